import type { EndpointState } from '../../engine/endpoint.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { ENDPOINTS } from '../../engine/kinds.ts';
import type { Subject, SubjectObserver } from '../../engine/observation.ts';
import type { Service } from '../../engine/service.ts';
import type { Broadcast } from '../../engine/workers.ts';
import { adminSection } from '../../settings/sections/admin.ts';
import { mediationSection } from '../../settings/sections/mediation.ts';
import { metricsSection } from '../../settings/sections/telemetry.ts';
import type { Settings } from '../../settings/settings.ts';
import type { Managed } from '../admin.ts';
import { areMetricsOn } from './metrics-switch.ts';
import { addTallies, newTally, recordEnd, type Tally } from './tally.ts';

const MAX_TALLIES = 20_000;

/** What only ever grows. */
interface Totals {
  readonly services: Map<string, Tally>;
  /** The mediators, sequences, templates and endpoints that have `statistics` on. */
  readonly parts: Map<string, Tally>;
  readonly captures: { written: number; dropped: number; failed: number };
}

/** How one worker is now. */
export interface WorkerState {
  readonly index: number;
  readonly endpoints: ReadonlyMap<string, EndpointState>;
  readonly residentBytes: number;
  readonly cpuSeconds: number;
}

export interface Gathered extends Totals {
  /** Those that answered. */
  readonly workers: readonly WorkerState[];
}

/** The upper bounds of the latency metrics, in seconds, by a service's type. */
export function latencyBuckets(settings: Settings): Map<string, number[]> {
  const { apiBuckets, proxyBuckets, inboundBuckets } = settings.section(metricsSection);
  const written = { api: apiBuckets, proxy: proxyBuckets, inboundEndpoint: inboundBuckets };
  return new Map(Object.entries(written).map(([type, bounds]) => [type, bounds.map(Number)]));
}

/** Counts in this worker, and gathers the counts of all. */
export class Counts {
  /** When each service was deployed, in epoch ms, by `TYPE NAME`; 0 once it has been removed. */
  readonly deployedAt = new Map<string, number>();
  readonly #server: Managed;
  readonly #own: Totals = emptyTotals();
  /** By type and name, to spare each message a key. */
  readonly #services = new Map<string, Map<string, Tally>>();
  readonly #parts = new WeakMap<Subject, Tally>();
  /** What the process that this one replaced had counted. */
  #inherited: Totals | undefined;
  /** The latest of each worker, which stands in while it is being replaced. */
  #latest: (Totals | undefined)[] = [];
  #hasReported = false;
  readonly #report: Broadcast<undefined, [Totals, WorkerState]>;
  readonly #keep: Broadcast<(Totals | undefined)[], void>;

  constructor(server: Managed) {
    const { workers, settings, observers } = server.runtime;
    this.#server = server;
    this.#report = workers.command('admin counts', () => [this.#totals(), this.#state()]);
    this.#keep = workers.command('admin keep counts', (latest) => this.#inherit(latest));
    const { statistics, statisticsForAll } = settings.section(mediationSection);
    const isWanted = statistics || !settings.isSet('mediation.flow.statistics.enable');
    observers.everywhere.statistics = isWanted && statisticsForAll;
    if (!settings.section(adminSection).enable) return;
    if (isWanted) observers.subjects.push(this.#countPart);
    this.#countServices();
    if (areMetricsOn(settings)) server.deployer.afterSwap.push(this.#noteDeployments());
  }

  /** The sums over all workers. They never fall when a worker is replaced, which Prometheus would take for a restart. */
  async gather(): Promise<Gathered> {
    const workers: WorkerState[] = [];
    for (const answer of await this.#report(undefined, { timeout: 5000 })) {
      if ('error' in answer) continue;
      this.#latest[answer.worker] = answer.value[0];
      workers.push(answer.value[1]);
    }
    if (this.#server.runtime.workers.count > 1) await this.#keep(this.#latest, { rememberAs: 'counts', only: 0 });
    return { ...sumOf(this.#latest), workers };
  }

  #inherit(latest: (Totals | undefined)[]): void {
    if (this.#hasReported) return;
    this.#latest = latest;
    this.#inherited = latest[this.#server.runtime.workers.index];
  }

  #totals(): Totals {
    this.#hasReported = true;
    const { written = 0, dropped = 0, failed = 0 } = this.#server.capture?.tally ?? {};
    return sumOf([{ ...this.#own, captures: { written, dropped, failed } }, this.#inherited]);
  }

  #state(): WorkerState {
    const { configuration, workers } = this.#server.runtime;
    const { user, system } = process.cpuUsage();
    return {
      index: workers.index,
      endpoints: new Map([...configuration.all(ENDPOINTS)].map(([name, { state }]) => [name, state])),
      residentBytes: process.memoryUsage.rss(),
      cpuSeconds: (user + system) / 1e6,
    };
  }

  #countServices(): void {
    this.#server.runtime.observers.services.push(({ flow }: FlowMessage, service: Service) => {
      const tally = this.#services.get(service.kind)?.get(service.name) ?? this.#addService(service);
      const start = performance.now();
      tally.requests++;
      flow.onEnd(() => recordEnd(tally, performance.now() - start, (flow.firstFault ?? flow.failure) !== undefined));
    });
  }

  #addService({ kind: type, name }: Service): Tally {
    const seconds = latencyBuckets(this.#server.runtime.settings).get(type) ?? [];
    const tally = newTally(
      { type, name },
      seconds.map((bound) => bound * 1000),
    );
    if (this.#own.services.size >= MAX_TALLIES) return tally;
    this.#own.services.set(`${type} ${name}`, tally);
    this.#services.set(type, (this.#services.get(type) ?? new Map<string, Tally>()).set(name, tally));
    return tally;
  }

  readonly #countPart: SubjectObserver = (subject, _message, { statistics }) => {
    if (!statistics) return undefined;
    const tally = this.#parts.get(subject) ?? this.#addPart(subject);
    const start = performance.now();
    tally.requests++;
    return (ending) => recordEnd(tally, performance.now() - start, 'error' in ending);
  };

  #addPart(subject: Subject): Tally {
    const { element, artifact, isWhole } = subject;
    const { line, column } = subject.at();
    const identity = {
      type: artifact.element,
      name: artifact.name,
      ...(!isWhole && { mediator: { element, line, column } }),
    };
    const key = JSON.stringify(identity);
    const { parts } = this.#own;
    const tally = parts.get(key) ?? newTally(identity);
    if (parts.size < MAX_TALLIES) parts.set(key, tally);
    this.#parts.set(subject, tally);
    return tally;
  }

  #noteDeployments(): () => void {
    const times = new WeakMap<object, number>();
    return () => {
      const { deployedAt } = this;
      if (deployedAt.size > MAX_TALLIES) deployedAt.clear();
      for (const key of deployedAt.keys()) deployedAt.set(key, 0);
      for (const artifact of this.#server.runtime.configuration.artifacts) {
        if (!times.has(artifact)) times.set(artifact, Date.now());
        if (artifact.value !== undefined)
          deployedAt.set(`${artifact.definition.element} ${artifact.name}`, times.get(artifact)!);
      }
    };
  }
}

function emptyTotals(): Totals {
  return { services: new Map(), parts: new Map(), captures: { written: 0, dropped: 0, failed: 0 } };
}

function sumOf(all: readonly (Totals | undefined)[]): Totals {
  const sum = emptyTotals();
  for (const totals of all) {
    if (!totals) continue;
    addTallies(sum.services, totals.services);
    addTallies(sum.parts, totals.parts);
    for (const outcome of ['written', 'dropped', 'failed'] as const) sum.captures[outcome] += totals.captures[outcome];
  }
  return sum;
}
