import type { Admin } from '../admin.ts';
import { endedWithin, newTally, percentile, type Tally } from '../telemetry/tally.ts';
import type { Load } from './api.ts';

const SAMPLE_MS = 2000;
const SAMPLES = 30;
const RATE_SAMPLES = 3;
const IDLE_MS = 5 * 60_000;

interface Sample {
  readonly time: number;
  readonly services: ReadonlyMap<string, Tally>;
}

const meters = new WeakMap<Admin, LoadMeter>();

/** Turns the counts, which only grow, into the last minute's figures. It samples only while the console is in use. */
export class LoadMeter {
  readonly #admin: Admin;
  #samples: Sample[] = [];
  #askedAt = 0;

  private constructor(admin: Admin) {
    this.#admin = admin;
  }

  static of(admin: Admin): LoadMeter {
    if (!meters.has(admin)) meters.set(admin, new LoadMeter(admin));
    return meters.get(admin)!;
  }

  /** Given the counts of this moment, gives the load of any services together, by their keys. */
  read(services: Sample['services']): (keys: readonly string[]) => Load {
    const now = { time: performance.now(), services };
    this.#askedAt = now.time;
    if (this.#samples.length === 0) {
      this.#samples = [now];
      this.#sampleLater();
    }
    const samples = [...this.#samples, now];
    return (keys) => loadOf(samples, keys);
  }

  #sampleLater(): void {
    const sample = async (): Promise<void> => {
      const isWanted = !this.#admin.isStopping && performance.now() - this.#askedAt < IDLE_MS;
      const counts = isWanted && (await this.#admin.counts.gather().catch(() => undefined));
      const next = counts && { time: performance.now(), services: counts.services };
      this.#samples = next ? [...this.#samples, next].slice(-SAMPLES) : [];
      if (next) this.#sampleLater();
    };
    setTimeout(sample, SAMPLE_MS).unref();
  }
}

/** What ended between two samples, in the buckets that every tally has. */
function between(from: Sample, to: Sample, keys: readonly string[]): Tally {
  const span = newTally({ type: '', name: '' });
  const bounds = [...span.bounds, Number.POSITIVE_INFINITY];
  for (const key of keys) {
    const [before, after] = [from.services.get(key), to.services.get(key)];
    if (!after) continue;
    span.errors += after.errors - (before?.errors ?? 0);
    span.maxTime = Math.max(span.maxTime, after.maxTime);
    for (const [index, count] of after.buckets.entries()) {
      const added = count - (before?.buckets[index] ?? 0);
      const bound = after.bounds[index] ?? Number.POSITIVE_INFINITY;
      if (added > 0) span.buckets[bounds.findIndex((own) => own >= bound)]! += added;
    }
  }
  return span;
}

function loadOf(samples: readonly Sample[], keys: readonly string[]): Load {
  const now = samples.at(-1)!;
  const recent = samples.at(-1 - RATE_SAMPLES) ?? samples[0]!;
  const minute = between(samples[0]!, now, keys);
  const messages = endedWithin(minute);
  const slots = samples.slice(1).map((sample, index) => between(samples[index]!, sample, keys));
  const history = slots.map((slot) => [endedWithin(slot), slot.errors] as const);
  return {
    rate: (1000 * endedWithin(between(recent, now, keys))) / Math.max(now.time - recent.time, 1000),
    messages,
    errors: minute.errors,
    median: messages ? percentile(minute, 0.5) : undefined,
    slow: messages ? percentile(minute, 0.95) : undefined,
    history: [...Array.from({ length: SAMPLES - history.length }, () => [0, 0] as const), ...history],
  };
}
