import type { Answer, Broadcast, Workers } from '../../engine/workers.ts';
import { forwardingStore, type Store } from '../../state/store.ts';
import { Channel } from './channel.ts';
import type { Command, PrimaryCalls, WorkerCalls } from './protocol.ts';

/** This process's link to its primary. */
export class Worker implements Workers {
  readonly count: number;
  readonly index: number;
  /** The primary's embedded state, which all workers share. */
  readonly store: Store;
  /** Resolves when the primary wants this worker to drain and exit. */
  readonly stopRequested: Promise<void>;
  readonly #channel: Channel<PrimaryCalls>;
  readonly #commands = new Map<string, (argument: never) => unknown>();

  constructor(index: number, count: number) {
    this.count = count;
    this.index = index;
    let stop!: () => void;
    this.stopRequested = new Promise((resolve) => {
      stop = resolve;
    });
    const calls: WorkerCalls = { run: (command) => this.#run(command), stop };
    this.#channel = new Channel({ send: process.send!.bind(process), on: process.on.bind(process) }, calls);
    this.store = forwardingStore((operation, args) => this.#channel.call('store', operation, args));
  }

  command<A, R>(name: string, run: (argument: A) => R | Promise<R>): Broadcast<A, R> {
    this.#commands.set(name, run);
    return (argument, options) =>
      this.#channel.call('broadcast', { name, argument }, options?.rememberAs) as Promise<Answer<R>[]>;
  }

  /** Runs the remembered commands. One that fails has lost its subject, such as an endpoint that was removed since. */
  async catchUp(): Promise<void> {
    const missed = await this.#channel.call('join');
    await Promise.allSettled(missed.map((command) => this.#run(command)));
  }

  announceReady(): Promise<void> {
    return this.#channel.call('ready');
  }

  async #run({ name, argument }: Command): Promise<unknown> {
    const run = this.#commands.get(name);
    if (!run) throw new Error(`this worker has no command "${name}"`);
    return run(argument as never);
  }
}
