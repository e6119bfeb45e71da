import { once } from 'node:events';
import type { Runtime } from '../../engine/runtime.ts';
import { pause } from '../../platform/pause.ts';
import { clusterSection } from '../../settings/sections/cluster.ts';
import { serverSection } from '../../settings/sections/server.ts';
import type { Control } from './control.ts';

export interface Schedule {
  first(now: number): number | undefined;
  /** The first tick after `now`, on the grid that `tick` is on. */
  next(tick: number, now: number): number | undefined;
  readonly count: number;
}

interface Progress {
  readonly fired: number;
  /** Undefined when there are no more ticks. */
  readonly tick?: number | undefined;
}

/** Progress outlives the node that made it by this many lease times, which is long enough for another to take over. */
const LEASES_KEPT = 6;
const CLAIM_MS = 60_000;
/** The wall clock may be set, so it is read at least this often. */
const LONGEST_PAUSE_MS = 10_000;

export function intervalSchedule(interval: number, count: number): Schedule {
  return {
    first: (now) => now,
    next: (tick, now) => tick + (Math.max(Math.floor((now - tick) / interval), 0) + 1) * interval,
    count,
  };
}

/** Fires on a schedule. In a cluster, the node that takes over goes on from where the last one was. */
export class Ticker {
  readonly #schedule: Schedule;
  readonly #control: Control;
  readonly #runtime: Runtime;
  /** Undefined outside a cluster. */
  readonly #leaseTime: number | undefined;
  #progress: Progress | undefined;

  constructor(schedule: Schedule, control: Control, runtime: Runtime) {
    const { url, leaseTime } = runtime.settings.section(clusterSection);
    this.#schedule = schedule;
    this.#control = control;
    this.#runtime = runtime;
    this.#leaseTime = url ? leaseTime : undefined;
  }

  async run(fire: () => Promise<void>, signal: AbortSignal): Promise<void> {
    const shared = this.#leaseTime ? await this.#control.read<Progress>('progress') : undefined;
    this.#progress = shared ?? this.#progress ?? { fired: 0, tick: this.#schedule.first(Date.now()) };
    while (!signal.aborted) {
      const { fired, tick } = this.#progress;
      const due = fired < this.#schedule.count ? tick : undefined;
      if (due !== undefined && due <= Date.now()) {
        if (await this.#advance(fired, due, signal)) await this.#waitFor(fire(), signal);
      } else {
        await this.#save();
        const wait = (due ?? Number.POSITIVE_INFINITY) - Date.now();
        await pause(Math.min(wait, this.#leaseTime ?? LONGEST_PAUSE_MS, LONGEST_PAUSE_MS), signal);
      }
    }
  }

  /** Moves past a tick, and says whether to fire for it. */
  async #advance(fired: number, tick: number, signal: AbortSignal): Promise<boolean> {
    const now = Date.now();
    const next = this.#schedule.next(tick, now);
    // A tick that was missed is made up for, unless the next one is nearer.
    const isWanted = (next === undefined || now - tick <= next - now) && (await this.#control.isOn());
    if (signal.aborted) return false;
    const isOurs = isWanted && (await this.#claim(tick));
    this.#progress = { fired: fired + (isWanted ? 1 : 0), tick: next };
    await this.#save();
    return isOurs;
  }

  /** A node that has lost its lease without knowing it yet must not fire the same tick as its successor. */
  async #claim(tick: number): Promise<boolean> {
    return !this.#leaseTime || this.#runtime.state.setIfAbsent(`${this.#control.name} ${tick}`, CLAIM_MS);
  }

  /** Once it is told to stop, it waits no longer than a shutdown does. */
  async #waitFor(firing: Promise<void>, signal: AbortSignal): Promise<void> {
    const saver = this.#leaseTime && setInterval(() => this.#save().catch(() => {}), this.#leaseTime);
    const { gracefulShutdown, gracefulShutdownTimeout } = this.#runtime.settings.section(serverSection);
    const ended = new AbortController();
    void firing.then(() => ended.abort());
    if (!signal.aborted) await once(signal, 'abort', { signal: ended.signal }).catch(() => {});
    await pause(gracefulShutdown ? gracefulShutdownTimeout : 0, ended.signal);
    clearInterval(saver);
  }

  async #save(): Promise<void> {
    if (this.#leaseTime) await this.#control.write('progress', this.#progress, this.#leaseTime * LEASES_KEPT);
  }
}
