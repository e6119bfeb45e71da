import type { Log } from '../../diagnostics/log.ts';
import { adminSection, METRIC_HANDLER } from '../../settings/sections/admin.ts';
import { generalSection } from '../../settings/sections/general.ts';
import { metricsSection } from '../../settings/sections/telemetry.ts';
import type { Settings } from '../../settings/settings.ts';

export function areMetricsOn(settings: Settings): boolean {
  const { handlers } = settings.section(generalSection);
  return settings.section(metricsSection).enable ?? handlers.some(({ className }) => className === METRIC_HANDLER);
}

export function checkMetricsSettings(settings: Settings, log: Log): void {
  if (areMetricsOn(settings) && !settings.section(adminSection).enable)
    log.warn('Metrics are switched on, but [admin] enable = false leaves no port to serve them on');
}
