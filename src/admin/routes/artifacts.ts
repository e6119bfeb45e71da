import { APIS } from '../../artifacts/api/api.ts';
import type { CompiledArtifact } from '../../engine/compile.ts';
import type { MediatorDefinition } from '../../engine/define.ts';
import {
  ENDPOINT_TEMPLATES,
  ENDPOINTS,
  INBOUND_ENDPOINTS,
  LOCAL_ENTRIES,
  SEQUENCE_TEMPLATES,
  SEQUENCES,
  type SequenceTemplate,
} from '../../engine/kinds.ts';
import { MESSAGE_PROCESSORS, MESSAGE_STORES, TASKS } from '../../engine/message-store.ts';
import { PROXIES } from '../../engine/service.ts';
import { serverSection } from '../../settings/sections/server.ts';
import { type Call, listOf, Refusal, type Route, searched } from '../api/route.ts';
import { maskText, maskValue } from '../masking.ts';
import { mediatorName } from '../mediator-name.ts';
import { apiUrls, proxyUrls } from '../service-urls.ts';
import { sizeOf } from '../store-state.ts';
import type { Gathered } from '../telemetry/counts.ts';
import { isActive, startFailureOf, switchText } from './artifact-view.ts';
import { allOf, byName, containerOf, fileNameOf, listingRoute, named, writtenParameters, xmlOf } from './listing.ts';

// Upstream's routes, with its field names.

function fieldsOf({ definition }: CompiledArtifact): Record<string, unknown> {
  return definition.fields as Record<string, unknown>;
}

function switches(artifact: CompiledArtifact): object {
  return { stats: switchText(artifact, 'statistics'), tracing: switchText(artifact, 'trace') };
}

async function statusOf(artifact: CompiledArtifact): Promise<string> {
  return (await isActive(artifact, [])) ? 'active' : 'inactive';
}

const apis = listingRoute({
  path: 'apis',
  kind: APIS,
  selector: 'apiName',
  item(artifact, { admin }) {
    const urlList = apiUrls(artifact.value, admin.runtime);
    return { url: urlList[0] ?? '', urlList, tracing: switchText(artifact, 'trace') };
  },
  detail(artifact, { admin }) {
    const api = artifact.value;
    return {
      version: api.version ?? 'N/A',
      context: api.context,
      host: api.hostname ?? admin.runtime.settings.section(serverSection).hostname,
      port: api.port ?? -1,
      ...switches(artifact),
      resources: api.resources.map(({ methods, mapping }) => ({ methods, url: mapping ?? 'N/A' })),
    };
  },
});

const proxies = listingRoute({
  path: 'proxy-services',
  kind: PROXIES,
  selector: 'proxyServiceName',
  item({ name, value }, { admin }) {
    const [served] = proxyUrls(name, (scheme) => value.servesOn(scheme), admin.runtime);
    // Upstream gives the proxy of a file or a queue these addresses too.
    const url = served ?? proxyUrls(name, () => true, admin.runtime)[0];
    return { wsdl1_1: url ? `${url}?wsdl` : '', wsdl2_0: url ? `${url}?wsdl2` : '' };
  },
  detail: (artifact, { admin }) => ({
    ...switches(artifact),
    startFailure: startFailureOf(admin, artifact),
    eprs: proxyUrls(artifact.name, (scheme) => artifact.value.servesOn(scheme), admin.runtime),
    isRunning: artifact.compilation.isActive,
  }),
});

/** So that a list asks the workers once. */
const gathered = new WeakMap<Call, Promise<Gathered>>();

const endpoints = listingRoute({
  path: 'endpoints',
  kind: ENDPOINTS,
  selector: 'endpointName',
  async item(artifact, call) {
    if (!gathered.has(call)) gathered.set(call, call.admin.counts.gather());
    return { type: artifact.value.kind, isActive: await isActive(artifact, (await gathered.get(call)!).workers) };
  },
  detail(artifact) {
    const fields = fieldsOf(artifact);
    const { uri, uriTemplate, method, service, port } = (fields[artifact.value.kind] ?? fields) as Record<
      string,
      unknown
    >;
    const address =
      artifact.value.kind === 'wsdl' ? { wsdlUri: uri, serviceName: service, portName: port } : { address: uri };
    const own = Object.entries({ ...address, uriTemplate, method, template: fields.template });
    const texts = own.flatMap(([name, value]) => (typeof value === 'string' ? [[name, maskText(value)]] : []));
    return { ...Object.fromEntries(texts), ...switches(artifact) };
  },
});

const sequences = listingRoute({
  path: 'sequences',
  kind: SEQUENCES,
  selector: 'sequenceName',
  item: (artifact, call) => ({ container: containerOf(artifact, call), ...switches(artifact) }),
  detail: (artifact) => ({
    mediators: (fieldsOf(artifact).steps as MediatorDefinition[]).map(({ element }) => mediatorName(element)),
  }),
});

const inboundEndpoints = listingRoute({
  path: 'inbound-endpoints',
  kind: INBOUND_ENDPOINTS,
  selector: 'inboundEndpointName',
  item: async (artifact) => ({ protocol: fieldsOf(artifact).protocol, status: await statusOf(artifact) }),
  detail(artifact, { admin }) {
    const { sequence, onError, parameters } = fieldsOf(artifact);
    const written = (parameters as { all: unknown } | undefined)?.all ?? [];
    return {
      sequence,
      error: onError,
      ...switches(artifact),
      parameters: writtenParameters(written),
      startFailure: startFailureOf(admin, artifact),
    };
  },
});

const tasks = listingRoute({
  path: 'tasks',
  kind: TASKS,
  selector: 'taskName',
  item: async (artifact) => ({ status: await statusOf(artifact) }),
  detail: ({ value: { group, className, schedule }, definition }) => ({
    taskGroup: group,
    implementation: className,
    ...('cron' in schedule
      ? { triggerType: 'cron', cronExpression: schedule.cron, triggerCount: '-1', triggerInterval: '0' }
      : {
          triggerType: 'simple',
          triggerCount: String(schedule.count ?? -1),
          triggerInterval: String(schedule.interval),
        }),
    properties: byName(writtenParameters((definition.fields as { properties: unknown }).properties)),
  }),
});

const localEntries = listingRoute({
  path: 'local-entries',
  kind: LOCAL_ENTRIES,
  selector: 'name',
  item(artifact) {
    const { src, xml } = fieldsOf(artifact);
    return { type: src ? 'Source URL' : (xml as unknown[]).length ? 'Inline XML' : 'Inline Text' };
  },
  detail(artifact) {
    const { src, prose, description } = fieldsOf(artifact) as Record<string, string | undefined>;
    return {
      value: src ? maskText(src) : maskValue(artifact.name, artifact.value.text),
      description: prose ?? description,
    };
  },
});

const stores = listingRoute({
  path: 'message-stores',
  kind: MESSAGE_STORES,
  selector: 'name',
  item: async ({ value }) => ({ type: `${value.type}-message-store`, size: (await sizeOf(value)) ?? -1 }),
  detail: (artifact, call) => ({
    container: containerOf(artifact, call),
    file: fileNameOf(artifact),
    properties: byName(writtenParameters(fieldsOf(artifact).parameters)),
  }),
});

const PROCESSOR_TYPES = {
  sampling: 'Sampling-processor',
  forwarding: 'Scheduled-message-forwarding-processor',
  failover: 'Scheduled-failover-message-forwarding-processor',
  resequencing: 'Resequencing-processor',
};

const processors = listingRoute({
  path: 'message-processors',
  kind: MESSAGE_PROCESSORS,
  selector: 'name',
  item: async (artifact) => ({ type: PROCESSOR_TYPES[artifact.value.type], status: await statusOf(artifact) }),
  detail: (artifact, call) => ({
    messageStore: artifact.value.storeName,
    parameters: byName(writtenParameters(fieldsOf(artifact).parameters)),
    artifactContainer: containerOf(artifact, call),
    fileName: fileNameOf(artifact),
  }),
});

export function templateKind(type: string): typeof SEQUENCE_TEMPLATES | typeof ENDPOINT_TEMPLATES {
  if (type !== 'sequence' && type !== 'endpoint') throw new Refusal(400, '"type" must be "sequence" or "endpoint"');
  return type === 'sequence' ? SEQUENCE_TEMPLATES : ENDPOINT_TEMPLATES;
}

function templates(call: Call): unknown {
  const listed = (type: string): object[] =>
    searched(call, allOf<unknown>(call, templateKind(type)), ({ name }) => name).map(({ name }) => ({ name, type }));
  const name = call.query.get('name');
  if (name === null && !call.query.has('type')) {
    if (call.query.has('searchKey')) return listOf([...listed('sequence'), ...listed('endpoint')]);
    return { sequenceTemplateList: listed('sequence'), endpointTemplateList: listed('endpoint') };
  }
  const type = call.parameter('type');
  if (name === null) return listOf(listed(type));
  const artifact = named<Pick<SequenceTemplate, 'parameters'>>(call, templateKind(type), name);
  const parameters = artifact.value.parameters.map(({ name, isMandatory, defaultValue }) =>
    type === 'endpoint'
      ? name
      : { name, mandatory: isMandatory, defaultValue: defaultValue && maskValue(name, defaultValue) },
  );
  return { name, type, Parameters: parameters, ...switches(artifact), configuration: xmlOf(artifact, call) };
}

export const artifactRoutes: readonly Route[] = [
  apis,
  proxies,
  endpoints,
  sequences,
  inboundEndpoints,
  tasks,
  localEntries,
  stores,
  processors,
  { method: 'GET', path: '/management/templates', handle: templates },
];
