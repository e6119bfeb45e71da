import type { FixMessage } from '../codec/message.ts';

const MAX_WAITING = 20_000;

/** The message was neither sent nor stored, so another route may be tried. */
export class UnavailableError extends Error {}

/** The message itself is at fault, and no route would take it. */
export class OversizedError extends Error {}

export interface SendOptions {
  /** While the peer is away, the message may go into the store, from where a resend delivers it. */
  readonly mayStore: boolean;
  /** Asked of a message that has waited for a Logon: one that its sender has given up on is not sent after all. */
  readonly isAbandoned?: (() => boolean) | undefined;
  readonly onNumbered?: ((seqNum: number) => void) | undefined;
}

type Append = (message: FixMessage, options: SendOptions) => Promise<void>;

interface Waiter {
  readonly message: FixMessage;
  readonly options: SendOptions;
  readonly deadline: number;
  readonly resolve: (outcome: Promise<void>) => void;
}

/** Holds sends, in order and for a limited time, until their session has logged on. */
export class WaitingRoom {
  lastFailure: string | undefined;
  readonly #session: string;
  readonly #patience: number;
  readonly #append: Append;
  readonly #waiters: Waiter[] = [];

  constructor(session: string, patience: number, append: Append) {
    this.#session = session;
    this.#patience = patience;
    this.#append = append;
  }

  get isEmpty(): boolean {
    return this.#waiters.length === 0;
  }

  add(message: FixMessage, options: SendOptions): Promise<void> {
    if (this.#waiters.length >= MAX_WAITING) return this.#refusal(`is not logged on, and ${MAX_WAITING} sends wait`);
    return new Promise((resolve) =>
      this.#waiters.push({ message, options, deadline: Date.now() + this.#patience, resolve }),
    );
  }

  admitAll(): void {
    this.lastFailure = undefined;
    for (const waiter of this.#waiters.splice(0)) this.#admit(waiter);
  }

  expire(now: number): void {
    // Once one message has gone into the store, those behind it have nothing to gain by waiting.
    let isStoring = false;
    let count = 0;
    for (const waiter of this.#waiters) {
      const { mayStore } = waiter.options;
      if (waiter.deadline > now && !(isStoring && mayStore)) break;
      count++;
      isStoring ||= mayStore;
      const why = `did not log on within ${this.#patience / 1000} s${this.lastFailure ? `: ${this.lastFailure}` : ''}`;
      if (mayStore) this.#admit(waiter);
      else waiter.resolve(this.#refusal(why));
    }
    if (count > 0) this.#waiters.splice(0, count);
  }

  clear(why: string): void {
    for (const { resolve } of this.#waiters.splice(0)) resolve(this.#refusal(why));
  }

  #admit({ message, options, resolve }: Waiter): void {
    resolve(options.isAbandoned?.() ? this.#refusal('logged on too late') : this.#append(message, options));
  }

  #refusal(why: string): Promise<never> {
    return Promise.reject(new UnavailableError(`The FIX session ${this.#session} ${why}`));
  }
}
