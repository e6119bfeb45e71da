import { metricsSection } from '../../settings/sections/telemetry.ts';
import { type Call, Refusal, Reply, type Route } from '../api/route.ts';
import { areMetricsOn } from '../telemetry/metrics-switch.ts';

async function scrape({ admin, logins, request }: Call): Promise<Reply> {
  const { settings } = admin.runtime;
  if (!areMetricsOn(settings)) throw new Refusal(404, 'Metrics are off; set [admin] metrics = true');
  const { needsLogin, needsAdmin } = settings.section(metricsSection);
  const user = needsLogin || needsAdmin ? await logins.byPassword(request) : undefined;
  if (needsAdmin && !user?.isAdmin) throw new Refusal(403, 'Only an administrator may read the metrics');
  const registry = await (await import('../telemetry/prometheus.ts')).collectMetrics(admin);
  return new Reply(200, await registry.metrics(), { 'Content-Type': registry.contentType });
}

export const metricsRoutes: readonly Route[] = [
  { method: 'GET', path: '/metric-service/metrics', access: 'open', protocols: 'metricsProtocols', handle: scrape },
];
