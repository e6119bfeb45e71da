import { type Clock, type Observable, systemClock } from '../../message/host.ts';
import { systemNow, systemRandom } from '../../message/on-clock.ts';
import type { Plain, Stretch } from '../capture.ts';
import { failureOf } from '../describe.ts';
import { toPlain } from '../plain-values.ts';

// What a flow reads of time, chance and shared state is kept by stretch: the part of one message's way that lies
// between two calls. An edit that reads one value more, or branches that run in another order, then shift nothing else.

export const FIRST_STRETCH = '';

export function stretchAfterCall(index: number): string {
  return `c${index}`;
}

export function stretchOfCopy(parent: string, count: number): string {
  return `${parent}.${count}`;
}

export function timeLimitKey(milliseconds: number): string {
  return `limit ${milliseconds}`;
}

export const NEVER_EXPIRED = -1;

/** Within a stretch the time stands still for this long, so that it does not matter how often it is read. */
const TICK_MS = 20;
/** A flow that reads more is not verified. */
const MAX_ENTRIES = 100_000;

export class Tape {
  stretches: Record<string, Stretch> | undefined;
  #entries = 0;

  get isFull(): boolean {
    return this.#entries > MAX_ENTRIES;
  }

  /** The stretch, for one entry to be added to it. */
  at(key: string): Stretch {
    if (++this.#entries > MAX_ENTRIES) return {};
    this.stretches ??= {};
    this.stretches[key] ??= {};
    return this.stretches[key];
  }

  /** Drops observations. What is configuration rather than state must be read afresh by `verify`, and may be secret. */
  forget(isForgotten: (key: string) => boolean): void {
    for (const key in this.stretches) {
      const stretch = this.stretches[key]!;
      if (stretch.observed) stretch.observed = stretch.observed.filter(([name]) => !isForgotten(name));
    }
  }
}

export class RecordingClock implements Clock {
  stretch: string;
  readonly #tape: Tape;
  readonly #birth: string;
  #copies = 0;
  #time = 0;
  #id: string | undefined;

  constructor(tape: Tape, stretch: string) {
    this.#tape = tape;
    this.stretch = this.#birth = stretch;
  }

  /** The call of that index has ended. */
  resume(index: number): void {
    this.stretch = stretchAfterCall(index);
    this.#copies = this.#time = 0;
  }

  now(): number {
    const now = systemNow();
    if (Math.abs(now - this.#time) >= TICK_MS) this.#time = now;
    const stretch = this.#tape.at(this.stretch);
    stretch.times = appended(stretch.times, this.#time);
    return this.#time;
  }

  uuid(): string {
    const uuid = systemClock.uuid();
    const stretch = this.#tape.at(this.stretch);
    stretch.uuids = appended(stretch.uuids, uuid);
    return uuid;
  }

  random(): number {
    const random = systemRandom();
    const stretch = this.#tape.at(this.stretch);
    stretch.randoms = appended(stretch.randoms, random);
    return random;
  }

  /** That of the first message is the capture's id. */
  messageUuid(): string {
    if (this.#id !== undefined) return this.#id;
    this.#id = systemClock.uuid();
    if (this.#birth !== FIRST_STRETCH) this.#tape.at(this.#birth).id = this.#id;
    return this.#id;
  }

  fork(): Clock {
    return new RecordingClock(this.#tape, stretchOfCopy(this.stretch, this.#copies++));
  }

  /** The function that it returns takes the number of calls that had ended when the time was up. */
  noteTimeLimit(milliseconds: number): (endedCalls: number) => void {
    const observation: [string, Plain] = [timeLimitKey(milliseconds), NEVER_EXPIRED];
    const stretch = this.#tape.at(this.stretch);
    stretch.observed = appended(stretch.observed, observation);
    return (endedCalls) => {
      observation[1] = endedCalls;
    };
  }

  observe<T extends Observable | Promise<Observable>>(key: string, read: () => T, usual?: T): T {
    const result = read();
    if (usual !== undefined && result === usual) return result;
    const stretch = this.#tape.at(this.stretch);
    const note = (name: string, plain: Plain): void => {
      stretch.observed = appended(stretch.observed, [name, plain]);
    };
    if (!(result instanceof Promise)) {
      note(key, toPlain(result as Observable));
      return result;
    }
    const kept = (value: Observable): Observable => {
      note(LATER + key, toPlain(value));
      return value;
    };
    return result.then(kept, (error: unknown) => {
      note(FAILED + key, { ...failureOf(error) } as Plain);
      throw error;
    }) as T;
  }
}

/** These start the key of a value that was promised, and of a promise that was rejected. */
export const LATER = '~';
export const FAILED = '!';

function appended<T>(list: T[] | undefined, item: T): T[] {
  if (!list) return [item];
  list.push(item);
  return list;
}
