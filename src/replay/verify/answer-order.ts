import { type Cancel, startTimer } from '../../engine/outside.ts';
import { NEVER_EXPIRED } from '../capture/tape.ts';
import type { Call } from '../capture.ts';

// Answers cost no time offline, so a time limit need only outlast the mediation of those that beat it.
const LEAST_WAIT_MS = 1000;
const MOST_WAIT_MS = 10_000;

interface Waiting {
  /** Undefined for a call that the capture lacks. */
  readonly call: Call | undefined;
  give(): void;
}

const orderOf = ({ call }: Waiting): number => call?.order ?? -1;

/** Gives answers in the order in which they came, among themselves and against time limits, since an aggregate shows it. */
export class AnswerOrder {
  readonly #waiting: Waiting[] = [];
  /** For each limit that is running: whether an answer comes too late for it. */
  readonly #limits = new Set<(call: Call) => boolean>();
  /** When the latest answer came, from the capture's start. */
  #now = 0;
  #isScheduled = false;

  add(call: Call | undefined, give: () => void): void {
    this.#waiting.push({ call, give });
    this.#schedule();
  }

  /** `expiredAfter` counts the calls that beat this limit in the capture; one that is new goes by their durations. */
  limit(milliseconds: number, expiredAfter: number | undefined, expire: () => void): Cancel {
    const due = this.#now + milliseconds;
    const isLate = ({ order, start, duration }: Call): boolean =>
      expiredAfter === undefined ? start + duration > due : expiredAfter !== NEVER_EXPIRED && order >= expiredAfter;
    const wait = expiredAfter === NEVER_EXPIRED ? MOST_WAIT_MS : Math.max(milliseconds, LEAST_WAIT_MS);
    const stopTimer = startTimer(Math.min(wait, MOST_WAIT_MS), () => {
      this.#now = Math.max(this.#now, due);
      cancel();
      expire();
    });
    const cancel = (): void => {
      stopTimer();
      this.#limits.delete(isLate);
      this.#schedule();
    };
    this.#limits.add(isLate);
    return cancel;
  }

  #schedule(): void {
    if (this.#isScheduled || this.#waiting.length === 0) return;
    this.#isScheduled = true;
    setImmediate(this.#giveNext);
  }

  readonly #giveNext = (): void => {
    const waiting = this.#waiting;
    this.#isScheduled = false;
    let first = 0;
    for (let i = 1; i < waiting.length; i++) if (orderOf(waiting[i]!) < orderOf(waiting[first]!)) first = i;
    const { call, give } = waiting[first]!;
    if (call) {
      for (const isLate of this.#limits) if (isLate(call)) return;
      this.#now = Math.max(this.#now, call.start + call.duration);
    }
    waiting.splice(first, 1);
    this.#schedule();
    give();
  };
}
