import { EventEmitter, once } from 'node:events';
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
  readonly stopRequested: Promise<unknown>;
  readonly #channel: Channel<PrimaryCalls>;
  readonly #events = new EventEmitter();
  readonly #started = once(this.#events, 'started');
  readonly #commands = new Map<string, (argument: never) => unknown>();
  /** A new command must not overtake the remembered ones, even when it comes in the same read. */
  #joined: Promise<unknown> = Promise.resolve();

  constructor(index: number, count: number) {
    this.count = count;
    this.index = index;
    this.stopRequested = once(this.#events, 'stop');
    const calls: WorkerCalls = {
      run: (command) => this.#joined.then(() => this.#run(command)),
      stop: () => void this.#events.emit('stop'),
    };
    this.#channel = new Channel({ send: process.send!.bind(process), on: process.on.bind(process) }, calls);
    this.store = forwardingStore((operation, args) => this.#channel.call('store', operation, args));
  }

  command<A, R>(name: string, run: (argument: A) => R | Promise<R>): Broadcast<A, R> {
    this.#commands.set(name, run);
    return (argument, options = {}) =>
      this.#channel.call('broadcast', { name, argument }, options) as Promise<Answer<R>[]>;
  }

  /**
   * Runs the remembered commands; those that are not declared yet follow once the worker has started.
   * One that fails has lost its subject, such as an endpoint that was removed since.
   */
  async catchUp(): Promise<void> {
    const begun = this.#channel.call('join').then((missed) => {
      const runs = missed.map((command) => this.#run(command).catch(() => undefined));
      return runs.filter((_, index) => this.#commands.has(missed[index]!.name));
    });
    this.#joined = begun;
    await Promise.all(await begun);
  }

  /** The others may still need the first worker's sessions to finish their messages. */
  async waitUntilUnneeded(): Promise<void> {
    if (this.index === 0) await this.#channel.call('outlastOthers');
  }

  announceReady(): Promise<void> {
    this.#events.emit('started');
    return this.#channel.call('ready');
  }

  announceFailure(reason: string): Promise<void> {
    return this.#channel.call('failed', reason);
  }

  async #run({ name, argument }: Command): Promise<unknown> {
    if (!this.#commands.has(name)) await this.#started;
    const run = this.#commands.get(name);
    if (!run) throw new Error(`this worker has no command "${name}"`);
    return run(argument as never);
  }
}
