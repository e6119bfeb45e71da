import { errorText } from '../../diagnostics/error-text.ts';
import {
  type Delivery,
  MESSAGE_PROCESSORS,
  MESSAGE_STORES,
  type MessageStore,
  type StoreConsumer,
} from '../../engine/message-store.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { pause } from '../../platform/pause.ts';
import type { Control } from '../tasks/control.ts';
import type { NextTick } from '../tasks/cron.ts';

/** What the work on a message may ask of the processor that runs it. */
export interface Turn {
  /** Aborts when the processor is undeployed or loses its lease. */
  readonly signal: AbortSignal;
  /** False when the processor was stopped or switched off meanwhile. */
  wait(time: number): Promise<boolean>;
  /** Switches the processor off. The message stays in its store. */
  deactivate(reason: string): Promise<void>;
}

/** What sets one class of processor apart. */
export interface Strategy {
  /** How many messages it takes at each tick. */
  readonly batch: number;
  /** How many it may work on at once. With 1, the next tick waits. */
  readonly maxRunning: number;
  /** After a message, the next one follows at once. */
  readonly drains?: boolean;
  consume?(store: MessageStore): StoreConsumer;
  /** Acknowledges the message, unless it is to stay. Rejects when a store fails. */
  process(delivery: Delivery, turn: Turn): Promise<void>;
}

export interface Pace {
  readonly storeName: string;
  readonly interval: number;
  /** When set, each of its ticks starts a run that lasts until the store is empty. */
  readonly cron: NextTick | undefined;
  readonly storeAttempts: number;
  readonly storeRetryInterval: number;
}

/** How soon a switch or a trigger from another worker or node is noticed. */
const CONTROL_MS = 250;
/** However short the interval, an empty store is not asked more often. */
const IDLE_MS = 50;

/** A processor's time as the holder of its lease. It keeps the lease while it is off, or the next node would try again. */
export class ProcessorRun implements Turn {
  readonly signal: AbortSignal;
  readonly #pace: Pace;
  readonly #strategy: Strategy;
  readonly #control: Control;
  readonly #runtime: Runtime;
  readonly #running = new Set<Promise<void>>();
  #open: { readonly store: MessageStore; readonly consumer: StoreConsumer } | undefined;
  /** A message was left in the store, so the consumer must start again from the head. */
  #mustRewind = false;
  #storeError: unknown;
  #failures = 0;
  #isOn = false;
  #isTriggered = false;
  #checkedAt = Number.NEGATIVE_INFINITY;

  constructor(pace: Pace, strategy: Strategy, control: Control, runtime: Runtime, signal: AbortSignal) {
    this.#pace = pace;
    this.#strategy = strategy;
    this.#control = control;
    this.#runtime = runtime;
    this.signal = signal;
  }

  async run(): Promise<void> {
    try {
      if (this.#pace.cron) await this.#idle(this.#untilCron());
      while (!this.signal.aborted) await this.#idle(await this.#tick());
    } finally {
      await this.#release();
    }
  }

  async wait(time: number): Promise<boolean> {
    const wasOn = this.#isOn;
    await this.#sleep(time, () => wasOn && !this.#isOn);
    return !this.signal.aborted && this.#isOn;
  }

  async deactivate(reason: string): Promise<void> {
    this.#runtime.log.error(`The ${this.#control.name} is deactivated: ${reason}`);
    await this.#control.switchOn(false);
    this.#isOn = false;
  }

  /** Does what is due, and gives the time until the next tick. */
  async #tick(): Promise<number> {
    const { interval, cron } = this.#pace;
    await this.#check();
    const isWanted = this.#isOn || this.#isTriggered;
    this.#isTriggered = false;
    if (!isWanted) {
      await this.#release();
      return cron ? this.#untilCron() : CONTROL_MS;
    }
    const startedAt = performance.now();
    try {
      const count = await this.#round();
      if (this.#failures) this.#runtime.log.info(`The ${this.#control.name} works again`);
      this.#failures = 0;
      if (count === 0) return cron && this.#running.size === 0 ? this.#untilCron() : Math.max(interval, IDLE_MS);
      return this.#strategy.drains ? 0 : interval - (performance.now() - startedAt);
    } catch (error) {
      return this.#storeFailed(error);
    }
  }

  async #storeFailed(error: unknown): Promise<number> {
    const { storeAttempts, storeRetryInterval } = this.#pace;
    await this.#release();
    if (this.#failures++ === 0) this.#runtime.log.warn(`The ${this.#control.name} is waiting: ${errorText(error)}`);
    if (this.#failures >= storeAttempts) {
      this.#failures = 0;
      await this.deactivate(`its store failed ${storeAttempts} times: ${errorText(error)}`);
    }
    return Math.max(storeRetryInterval, IDLE_MS);
  }

  /** Two processors of one store take turns, so that they never hold the same message. */
  async #round(): Promise<number> {
    const { configuration, state } = this.#runtime;
    const { storeName } = this.#pace;
    const store = configuration.find(MESSAGE_STORES, storeName);
    if (!store) throw new Error(`there is no message store "${storeName}"`);
    const peers = [...configuration.all(MESSAGE_PROCESSORS).values()].filter((peer) => peer.storeName === storeName);
    if (peers.length < 2) return this.#takeAndProcess(store);
    const lease = await state.takeLease(`message store "${storeName}"`);
    try {
      return lease ? await this.#takeAndProcess(store) : 0;
    } finally {
      await Promise.all(this.#running);
      await lease?.release();
    }
  }

  async #takeAndProcess(store: MessageStore): Promise<number> {
    const { batch, maxRunning } = this.#strategy;
    this.#throwStoreError();
    if (this.#mustRewind || this.#open?.store !== store) await this.#release();
    this.#open ??= { store, consumer: this.#strategy.consume?.(store) ?? store.backing.consume() };
    const deliveries = await this.#open.consumer.take(Math.min(batch, maxRunning - this.#running.size));
    if (this.signal.aborted) return 0;
    for (const delivery of deliveries) this.#start(delivery);
    while (this.#running.size >= maxRunning) await Promise.race(this.#running);
    this.#throwStoreError();
    return deliveries.length;
  }

  #start(delivery: Delivery): void {
    let isAcknowledged = false;
    const acknowledge = async (): Promise<void> => {
      await delivery.acknowledge();
      isAcknowledged = true;
    };
    const work = this.#strategy
      .process({ bytes: delivery.bytes, acknowledge }, this)
      .catch((error: unknown) => {
        this.#storeError = error;
      })
      .then(() => {
        this.#mustRewind ||= !isAcknowledged;
        this.#running.delete(work);
      });
    this.#running.add(work);
  }

  #throwStoreError(): void {
    const error = this.#storeError;
    this.#storeError = undefined;
    if (error) throw error;
  }

  async #release(): Promise<void> {
    await Promise.all(this.#running);
    await this.#open?.consumer.close();
    this.#open = undefined;
    this.#mustRewind = false;
  }

  #untilCron(): number {
    return (this.#pace.cron!(Date.now()) ?? Number.POSITIVE_INFINITY) - Date.now();
  }

  async #idle(time: number): Promise<void> {
    await this.#sleep(time, () => this.#isTriggered);
  }

  async #sleep(time: number, isOver: () => boolean): Promise<void> {
    const end = performance.now() + time;
    // Work on a store in memory never waits, and would keep the event loop from everything else.
    if (time <= 0) await new Promise(setImmediate);
    while (!this.signal.aborted && !isOver() && performance.now() < end) {
      await pause(Math.min(Math.ceil(end - performance.now()), CONTROL_MS), this.signal);
      await this.#check();
    }
    await this.#check();
  }

  /** While the cluster's store is away, the last answer stands: the lease ends the run if that lasts. */
  async #check(): Promise<void> {
    if (performance.now() - this.#checkedAt < CONTROL_MS - IDLE_MS) return;
    this.#checkedAt = performance.now();
    try {
      this.#isOn = await this.#control.isOn();
      if (!(await this.#control.read('trigger'))) return;
      await this.#control.delete('trigger');
      this.#isTriggered = true;
    } catch {
      // The store logs its own outage.
    }
  }
}
