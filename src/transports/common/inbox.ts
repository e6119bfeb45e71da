import { setMaxListeners } from 'node:events';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Log, LogFields } from '../../diagnostics/log.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { MessageSource } from '../../engine/transport.ts';
import { pause } from '../../platform/pause.ts';
import { Slots } from '../../platform/slots.ts';
import { type BrokerMessage, type Failure, mediate } from './mediate.ts';
import { type BackOff, DEFAULT_BACK_OFF, delayAfter } from './reconnect.ts';

const DEFAULT_REDELIVERIES = 6;
/** The longest pause between attempts while a back end is down. */
const OUTAGE_PAUSE_MS = 10_000;

export interface ConsumerRules {
  /** How many messages may be unacknowledged at once. */
  readonly prefetch: number;
  /** How many flows run at once. */
  readonly concurrency: number;
  /** A flow that waits for a non-blocking send no longer counts towards `concurrency`. */
  readonly yieldsOnSend: boolean;
  /** Undefined: the default, which spares messages while a back end is down. */
  readonly maxRedeliveries: number | undefined;
  readonly redeliveryDelay: BackOff;
  /** Stops for a while after so many failures in a row. */
  readonly suspension?: { readonly after: number; readonly ms: number } | undefined;
  readonly reconnect: BackOff;
}

/** A message that a broker waits to hear the fate of. */
export interface Delivery extends BrokerMessage {
  /** Left unacknowledged, it is delivered again on a later connection. */
  readonly comesBack: boolean;
  acknowledge(): void;
  /** Settles a failure by a rule of the transport's own, or cuts its redeliveries short. Undefined where it has none. */
  takeOver?(failure: Failure, closing: AbortSignal): Promise<void> | 'give up' | undefined;
  /** Puts the message where failed ones are kept, and says where that is. */
  giveUp(failure: Failure): Promise<string>;
}

/** Sees the deliveries of one connection through mediation, redelivery and settlement. */
export class Inbox {
  readonly #runtime: Runtime;
  readonly #source: MessageSource;
  readonly #rules: ConsumerRules;
  readonly #log: Log;
  readonly #fields: LogFields;
  readonly #turns: Slots;
  readonly #closing = new AbortController();
  readonly #held = new Set<Promise<void>>();
  #onRoom: (() => void) | undefined;
  #successes = 0;
  #failuresInARow = 0;
  #suspension: Promise<void> | undefined;

  constructor(runtime: Runtime, source: MessageSource, rules: ConsumerRules, fields: LogFields) {
    this.#runtime = runtime;
    this.#source = source;
    this.#rules = rules;
    this.#log = runtime.log.category(source.protocol);
    this.#fields = fields;
    // The prefetch bounds how many wait.
    this.#turns = new Slots(rules.concurrency, Infinity);
    setMaxListeners(0, this.#closing.signal);
  }

  /** Resolves once there is room for another, for protocols in which only not reading holds the broker back. */
  take(delivery: Delivery): Promise<void> | undefined {
    if (this.#closing.signal.aborted) return undefined;
    const seeing: Promise<void> = this.#seeThrough(delivery)
      .catch((error) => this.#log.error(`A message was left with the broker: ${errorText(error)}`, this.#fields))
      .then(() => {
        this.#held.delete(seeing);
        this.#onRoom?.();
      });
    this.#held.add(seeing);
    if (this.#held.size < this.#rules.prefetch) return undefined;
    return new Promise((resolve) => {
      this.#onRoom = resolve;
    });
  }

  /** Waits for the flows that run. Messages that only wait go back to the broker, if it will deliver them again. */
  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all(this.#held);
  }

  async #seeThrough(delivery: Delivery): Promise<void> {
    const { signal } = this.#closing;
    const { maxRedeliveries, redeliveryDelay } = this.#rules;
    let successes = this.#successes;
    for (let attempt = 1, strikes = 0; ; attempt++) {
      const failure = await this.#attempt(delivery, attempt);
      if (failure === 'not tried') return;
      if (!failure) return delivery.acknowledge();
      const settling = delivery.takeOver?.(failure, signal);
      if (settling) return settling === 'give up' ? this.#giveUp(delivery, failure, attempt) : settling;
      // While nothing gets through, the back end is to blame and not this message.
      const isOutage = failure.kind === 'unreachable' && maxRedeliveries === undefined && successes === this.#successes;
      successes = this.#successes;
      if (!isOutage) strikes++;
      const isLast = strikes > (maxRedeliveries ?? DEFAULT_REDELIVERIES) || (signal.aborted && !delivery.comesBack);
      if (isLast || failure.kind === 'unreadable') return this.#giveUp(delivery, failure, attempt);
      const first = Math.max(redeliveryDelay.initialMs, 1);
      const growing = { initialMs: first, factor: 2, maxMs: Math.max(first, OUTAGE_PAUSE_MS) };
      await pause(isOutage ? delayAfter(growing, attempt) : delayAfter(redeliveryDelay, strikes), signal);
    }
  }

  #attempt(delivery: Delivery, attempt: number): Promise<Failure | 'not tried' | undefined> {
    return new Promise((resolve, reject) => {
      const turn = async (endTurn: () => void): Promise<void> => {
        if (this.#suspension) await this.#suspension;
        if (this.#closing.signal.aborted && delivery.comesBack) return resolve('not tried');
        const onSend = this.#rules.yieldsOnSend ? endTurn : undefined;
        const failure = await mediate(this.#runtime, this.#source, delivery, attempt, onSend);
        this.#count(failure);
        resolve(failure);
      };
      void this.#turns.run(() => new Promise<void>((endTurn) => void turn(endTurn).catch(reject).then(endTurn)));
    });
  }

  #count(failure: Failure | undefined): void {
    const { suspension } = this.#rules;
    if (!failure) this.#successes++;
    this.#failuresInARow = failure ? this.#failuresInARow + 1 : 0;
    if (!suspension || this.#failuresInARow < suspension.after) return;
    this.#log.warn(`Suspended for ${suspension.ms} ms after ${this.#failuresInARow} failures in a row`, this.#fields);
    this.#failuresInARow = 0;
    this.#suspension = pause(suspension.ms, this.#closing.signal);
  }

  async #giveUp(delivery: Delivery, failure: Failure, attempts: number): Promise<void> {
    const { signal } = this.#closing;
    const what = `A message failed ${attempts === 1 ? 'once' : `${attempts} times`}`;
    for (let tries = 1; ; tries++) {
      try {
        const place = await delivery.giveUp(failure);
        return this.#log.error(`${what} and went to ${place}: ${failure.reason}`, this.#fields);
      } catch (error) {
        this.#log.error(`${what} and cannot be set aside: ${errorText(error)}`, this.#fields);
      }
      await pause(delayAfter(DEFAULT_BACK_OFF, tries), signal);
      if (signal.aborted) return;
    }
  }
}
