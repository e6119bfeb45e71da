import { AggregatorRegistry, type Registry } from 'prom-client';
import { APIS } from '../../artifacts/api/api.ts';
import type { EndpointState } from '../../engine/endpoint.ts';
import { MESSAGE_PROCESSORS, MESSAGE_STORES } from '../../engine/message-store.ts';
import { version } from '../../platform/version.ts';
import { httpListenerSection } from '../../settings/sections/http.ts';
import { serverSection } from '../../settings/sections/server.ts';
import type { Admin } from '../admin.ts';
import { apiUrls } from '../service-urls.ts';
import { isSwitchedOn, sizeOf } from '../store-state.ts';
import { type Gathered, latencyBuckets } from './counts.ts';
import { endedWithin, type Tally } from './tally.ts';

type Labels = Record<string, string | number>;

interface Sample {
  readonly labels: Labels;
  readonly value: number;
  /** A histogram's `_bucket`, `_sum` or `_count`. */
  readonly suffix?: string;
}

/** Upstream's words for each type of service: in a metric's name, and in its labels. */
const SERVICE_TYPES = new Map([
  ['api', { stem: 'api', label: 'api' }],
  ['proxy', { stem: 'proxy', label: 'proxy' }],
  ['inboundEndpoint', { stem: 'inbound_endpoint', label: 'inbound-endpoint' }],
]);

const ENDPOINT_STATES: readonly EndpointState[] = ['active', 'timeout', 'suspended', 'off'];

/** The workers count without prom-client, which is only loaded, and only writes the text, for a scrape. */
export async function collectMetrics(admin: Admin): Promise<Registry> {
  const gathered = await admin.counts.gather();
  const metrics = [
    ...serviceMetrics(admin, gathered),
    ...serverMetrics(admin),
    ...statisticsMetrics(gathered),
    ...workerMetrics(gathered),
    ...deploymentMetrics(admin),
    ...(await queueMetrics(admin)),
  ];
  return AggregatorRegistry.aggregate([metrics]);
}

function metric(
  type: 'counter' | 'gauge' | 'histogram',
  name: string,
  help: string,
  samples: readonly Sample[],
): object {
  const values = samples.map(({ labels, value, suffix = '' }) => ({ labels, value, metricName: name + suffix }));
  return { type, name, help, values, aggregator: 'sum' };
}

function histogram(tally: Tally | undefined, labels: Labels, bounds: readonly number[]): Sample[] {
  const within = (seconds?: number): number => (tally ? endedWithin(tally, seconds && seconds * 1000) : 0);
  return [
    ...bounds.map((le) => ({ labels: { ...labels, le }, value: within(le), suffix: '_bucket' })),
    { labels: { ...labels, le: '+Inf' }, value: within(), suffix: '_bucket' },
    { labels, value: (tally?.totalTime ?? 0) / 1000, suffix: '_sum' },
    { labels, value: within(), suffix: '_count' },
  ];
}

/** A deployed service has its series from the start, so that its first error shows in a rate. */
function serviceMetrics({ runtime }: Admin, { services }: Gathered): object[] {
  const { configuration, settings } = runtime;
  return [...SERVICE_TYPES].flatMap(([type, { stem, label }]) => {
    const all = configuration.artifacts
      .filter(({ definition, value }) => definition.element === type && value !== undefined)
      .map(({ name }) => {
        const api = type === 'api' && configuration.find(APIS, name);
        const url = api && { invocation_url: apiUrls(api, runtime)[0] ?? api.context };
        return { labels: { service_name: name, service_type: label, ...url }, tally: services.get(`${type} ${name}`) };
      });
    const counts = (field: 'requests' | 'errors'): Sample[] =>
      all.map(({ labels, tally }) => ({ labels, value: tally?.[field] ?? 0 }));
    const bounds = latencyBuckets(settings).get(type)!;
    const latencies = all.flatMap(({ labels, tally }) => histogram(tally, labels, bounds));
    const prefix = `wso2_integration_${stem}`;
    return [
      metric('counter', `${prefix}_request_count_total`, 'Messages that entered the service.', counts('requests')),
      metric('counter', `${prefix}_request_count_error_total`, 'Messages that met a fault.', counts('errors')),
      metric('histogram', `${prefix}_latency_seconds`, 'From entering the service to the end of the flow.', latencies),
    ];
  });
}

function serverMetrics({ runtime: { settings }, counts }: Admin): object[] {
  const { hostname: host, offset } = settings.section(serverSection);
  const { port } = settings.section(httpListenerSection);
  const labels = { host, port: port && port + offset, java_home: '', java_version: '' };
  const deployed = [...counts.deployedAt].flatMap(([key, time]) => {
    const cut = key.indexOf(' ');
    const type = SERVICE_TYPES.get(key.slice(0, cut));
    return type ? { labels: { service_name: key.slice(cut + 1), service_type: type.label }, value: time / 1000 } : [];
  });
  return [
    metric('gauge', 'wso2_integration_server_up', 'When the server started, in epoch seconds.', [
      { labels, value: Math.round(performance.timeOrigin) / 1000 },
    ]),
    metric('gauge', 'wso2_integration_service_up', 'When it was deployed, in epoch seconds; 0 once removed.', deployed),
    metric('gauge', 'wso2_integration_server_version', 'The version, in the labels.', [
      { labels: { version: version(), update_level: '0' }, value: 1 },
    ]),
  ];
}

function statisticsMetrics({ parts, services, captures }: Gathered): object[] {
  const others = [...services].filter(([, { type }]) => !SERVICE_TYPES.has(type)).map(([, tally]) => tally);
  const wholes = [...parts.values()].filter(({ type, name, mediator }) => mediator || !services.has(`${type} ${name}`));
  const runs = [...others, ...wholes].map((tally) => {
    const { type, name, mediator } = tally;
    const place = mediator ? `${mediator.element}:${mediator.line}:${mediator.column}` : '';
    return { labels: { artifact_type: type, artifact_name: name, mediator: place }, tally };
  });
  const samples = (field: 'requests' | 'errors' | 'totalTime', divisor = 1): Sample[] =>
    runs.map(({ labels, tally }) => ({ labels, value: tally[field] / divisor }));
  const records = Object.entries(captures).map(([outcome, value]) => ({ labels: { outcome }, value }));
  return [
    metric('counter', 'myelin_runs_total', 'Runs of an artifact or mediator.', samples('requests')),
    metric('counter', 'myelin_run_errors_total', 'Runs that met a fault.', samples('errors')),
    metric('counter', 'myelin_run_seconds_total', 'The time that they took.', samples('totalTime', 1000)),
    metric('counter', 'myelin_capture_records_total', 'Capture records, by what became of them.', records),
  ];
}

function workerMetrics({ workers }: Gathered): object[] {
  const states = [...(workers[0]?.endpoints.keys() ?? [])].flatMap((endpoint) =>
    ENDPOINT_STATES.map((state) => ({
      labels: { endpoint, state },
      value: workers.filter(({ endpoints }) => endpoints.get(endpoint) === state).length,
    })),
  );
  const each = (field: 'residentBytes' | 'cpuSeconds'): Sample[] =>
    workers.map((worker) => ({ labels: { worker: worker.index }, value: worker[field] }));
  return [
    metric('gauge', 'myelin_endpoint_state', 'The workers in which a named endpoint has this state.', states),
    metric('gauge', 'myelin_workers', 'The workers that answered.', [{ labels: {}, value: workers.length }]),
    metric('gauge', 'process_resident_memory_bytes', "A worker's resident memory.", each('residentBytes')),
    metric('counter', 'process_cpu_seconds_total', "A worker's processor time.", each('cpuSeconds')),
  ];
}

function deploymentMetrics({ runtime, deployer }: Admin): object[] {
  const listening = runtime.configuration.artifacts.filter(({ compilation }) => compilation.activities.length > 0);
  const failing = listening.map((artifact) => ({
    labels: { artifact_type: artifact.definition.element, artifact_name: artifact.name },
    value: Number(deployer.startFailureOf(artifact) !== undefined),
  }));
  return [
    metric('gauge', 'myelin_faulty_files', 'Artifact files that have an error.', [
      { labels: {}, value: deployer.faulty.length },
    ]),
    metric('gauge', 'myelin_start_failing', '1 while its listener cannot start.', failing),
  ];
}

async function queueMetrics({ runtime: { configuration } }: Admin): Promise<object[]> {
  const depths = [...configuration.all(MESSAGE_STORES)].map(async ([store, value]) => ({
    labels: { store },
    value: await sizeOf(value),
  }));
  const switches = [...configuration.all(MESSAGE_PROCESSORS)].map(async ([processor, value]) => ({
    labels: { processor },
    value: await isSwitchedOn(value),
  }));
  const known = async (
    samples: Promise<{ labels: Labels; value: number | boolean | undefined }>[],
  ): Promise<Sample[]> =>
    (await Promise.all(samples)).flatMap(({ labels, value }) =>
      value === undefined ? [] : { labels, value: Number(value) },
    );
  return [
    metric('gauge', 'myelin_message_store_messages', 'The messages that wait in a store.', await known(depths)),
    metric('gauge', 'myelin_message_processor_active', '0 when it is off or has given up.', await known(switches)),
  ];
}
