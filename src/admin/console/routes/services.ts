import { APIS, type Api } from '../../../artifacts/api/api.ts';
import type { CompiledArtifact } from '../../../engine/compile.ts';
import { servicesPath } from '../../../engine/listener-addresses.ts';
import { type ScheduledTask, TASKS } from '../../../engine/message-store.ts';
import { PROXIES, type ProxyService } from '../../../engine/service.ts';
import { placeOf } from '../../../engine/spec/index.ts';
import { version } from '../../../platform/version.ts';
import type { Admin } from '../../admin.ts';
import { type Call, Refusal, type Route } from '../../api/route.ts';
import { Repository } from '../../repository.ts';
import { isActive, scheduledOf, startFailureOf, typeOf } from '../../routes/artifact-view.ts';
import { isSwitchedOn } from '../../store-state.ts';
import type { WorkerState } from '../../telemetry/counts.ts';
import type { ArtifactRow, Overview } from '../api.ts';
import { Drawing, endpointDetail, shownPlace } from '../diagram.ts';
import { LoadMeter } from '../load-meter.ts';

const SERVICES = ['api', 'proxy', 'inboundEndpoint', 'task', 'messageProcessor'];

function deployed({ runtime }: Admin): CompiledArtifact[] {
  return runtime.configuration.artifacts.filter(({ value }) => value !== undefined);
}

function namedArtifact(admin: Admin, kind: string, name: string): CompiledArtifact {
  const found = deployed(admin).find((artifact) => typeOf(artifact) === kind && artifact.name === name);
  if (!found) throw new Refusal(404, `There is no ${kind} "${name}"`);
  return found;
}

function addressOf({ runtime }: Admin, artifact: CompiledArtifact): string {
  const { kind, name, value, definition } = artifact;
  if (kind === APIS) return (value as Api).prefix || '/';
  if (kind === PROXIES) {
    const isHttp = ['http', 'https'].some((transport) => (value as ProxyService).servesOn(transport));
    return isHttp
      ? `${servicesPath(runtime.settings)}/${name}`
      : ((definition.fields as { transports?: string }).transports ?? '');
  }
  if (kind === TASKS) {
    const { schedule } = value as ScheduledTask;
    return 'cron' in schedule ? schedule.cron : `every ${schedule.interval / 1000} s`;
  }
  if (definition.element === 'endpoint') return endpointDetail(runtime.catalog.endpoint.shape, definition.fields);
  return (definition.fields as { protocol?: string }).protocol ?? '';
}

async function stateOf(artifact: CompiledArtifact, workers: readonly WorkerState[]): Promise<ArtifactRow['state']> {
  const type = typeOf(artifact);
  if (type !== 'endpoint' && !SERVICES.includes(type)) return '';
  const scheduled = scheduledOf(artifact);
  const isOn = await (scheduled ? isSwitchedOn(scheduled) : isActive(artifact, workers));
  if (isOn !== false) return isOn ? 'active' : 'unknown';
  const isSuspended = type === 'endpoint' && workers.every(({ endpoints }) => endpoints.get(artifact.name) !== 'off');
  return isSuspended ? 'suspended' : 'stopped';
}

async function overview({ admin }: Call): Promise<Overview> {
  const { runtime, deployer } = admin;
  const [{ services, workers }] = await Promise.all([admin.counts.gather(), admin.traces('record')]);
  const loadOf = LoadMeter.of(admin).read(services);
  const rows = deployed(admin).map(async (artifact): Promise<ArtifactRow> => {
    const { name, definition, compilation } = artifact;
    const kind = typeOf(artifact);
    const isService = SERVICES.includes(kind) || (kind === 'sequence' && name === 'main');
    const startFailure = startFailureOf(admin, artifact);
    return {
      kind,
      name,
      noun: artifact.kind.noun,
      at: shownPlace(runtime, placeOf(definition)),
      address: addressOf(admin, artifact),
      state: startFailure ? 'not started' : await stateOf(artifact, workers),
      startFailure,
      isTraced: compilation.switches.trace,
      load: isService ? loadOf([`${kind} ${name}`]) : undefined,
    };
  });
  return {
    version: version(),
    workers: workers.length,
    total: loadOf([...services.keys()]),
    artifacts: (await Promise.all(rows)).sort((a, b) => a.noun.localeCompare(b.noun) || a.name.localeCompare(b.name)),
    faultyFiles: deployer.faulty.map(({ file }) => Repository.of(admin).shown(file)),
  };
}

async function switchTracing(call: Call): Promise<void> {
  const { admin } = call;
  const body = await call.json();
  const artifact = namedArtifact(admin, body.required('kind'), body.required('name'));
  const { isOn } = body.members;
  if (typeof isOn !== 'boolean') throw new Refusal(400, '"isOn" must be true or false');
  await admin.traces('record');
  await admin.switchboard.set(artifact, 'trace', isOn);
  call.audit(`Switched tracing ${isOn ? 'on' : 'off'} for ${artifact.kind.noun} "${artifact.name}"`);
}

export const serviceRoutes: readonly Route[] = [
  { method: 'GET', path: '/overview', handle: overview },
  { method: 'POST', path: '/tracing', handle: switchTracing },
  {
    method: 'GET',
    path: '/diagram',
    handle(call) {
      const { definition } = namedArtifact(call.admin, call.parameter('kind'), call.parameter('name'));
      return new Drawing(call.admin.runtime).of(definition);
    },
  },
];
