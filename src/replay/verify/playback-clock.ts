import { createHash } from 'node:crypto';
import type { Clock, Observable } from '../../message/host.ts';
import { FAILED, FIRST_STRETCH, LATER, stretchAfterCall, stretchOfCopy } from '../capture/tape.ts';
import type { Capture, Failure, Stretch } from '../capture.ts';
import { errorOf } from '../describe.ts';
import { fromPlain } from '../plain-values.ts';

const READS_PER_MS = 10_000;
const NOTHING: Stretch = {};

/** Gives back what the capture's clock gave. What it never gave is made up, and is the same in every run. */
export class PlaybackClock implements Clock {
  stretch = FIRST_STRETCH;
  readonly #capture: Capture;
  readonly #birth: string;
  #tape = NOTHING;
  #time: number;
  #read = { times: 0, uuids: 0, randoms: 0, copies: 0 };
  #observed: Stretch['observed'];

  constructor(capture: Capture, stretch: string = FIRST_STRETCH, time: number = capture.time) {
    this.#capture = capture;
    this.#birth = stretch;
    this.#time = time;
    this.#enter(stretch);
  }

  /** The captured call of that index has been answered. */
  resume(index: number): void {
    const { start, duration } = this.#capture.calls[index]!;
    this.#time = this.#capture.time + start + duration;
    this.#enter(stretchAfterCall(index));
  }

  now(): number {
    const index = this.#read.times++;
    // It must not stand still for ever, as a script may be waiting for it in a loop.
    this.#time = this.#tape.times?.[index] ?? this.#time + Number(index % READS_PER_MS === READS_PER_MS - 1);
    return this.#time;
  }

  uuid(): string {
    const index = this.#read.uuids++;
    return this.#tape.uuids?.[index] ?? uuidOf(this.#digest(`${this.stretch} uuid ${index}`));
  }

  random(): number {
    const index = this.#read.randoms++;
    return this.#tape.randoms?.[index] ?? this.#digest(`${this.stretch} random ${index}`).readUIntBE(0, 6) / 2 ** 48;
  }

  messageUuid(): string {
    if (this.#birth === FIRST_STRETCH) return this.#capture.id;
    return this.#capture.details?.tape?.[this.#birth]?.id ?? uuidOf(this.#digest(`${this.#birth} id`));
  }

  fork(): Clock {
    return new PlaybackClock(this.#capture, stretchOfCopy(this.stretch, this.#read.copies++), this.#time);
  }

  observe<T extends Observable | Promise<Observable>>(key: string, read: () => T, usual?: T): T {
    const index =
      this.#observed?.findIndex(([other]) => other === key || other === LATER + key || other === FAILED + key) ?? -1;
    if (index < 0) return usual ?? read();
    const [found, plain] = this.#observed!.splice(index, 1)[0]!;
    if (found === FAILED + key) return Promise.reject(errorOf(plain as unknown as Failure)) as T;
    return (found === key ? fromPlain(plain) : Promise.resolve(fromPlain(plain))) as T;
  }

  #enter(stretch: string): void {
    this.stretch = stretch;
    this.#tape = this.#capture.details?.tape?.[stretch] ?? NOTHING;
    this.#read = { times: 0, uuids: 0, randoms: 0, copies: 0 };
    this.#observed = this.#tape.observed?.slice();
  }

  #digest(what: string): Buffer {
    return createHash('sha256').update(`${this.#capture.id} ${what}`).digest();
  }
}

function uuidOf(digest: Buffer): string {
  return digest.toString('hex').replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');
}
