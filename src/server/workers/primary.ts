import cluster, { type Worker as WorkerProcess } from 'node:cluster';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import { type Answer, answerOf, type BroadcastOptions } from '../../engine/workers.ts';
import { LONGEST_TIMER_MS } from '../../platform/pause.ts';
import { serverSection } from '../../settings/sections/server.ts';
import type { Settings } from '../../settings/settings.ts';
import { EmbeddedStore } from '../../state/embedded-store.ts';
import { StoreTenant } from '../../state/store-tenant.ts';
import { Channel } from './channel.ts';
import { closeStrandedConnections } from './hand-over.ts';
import { type Command, type PrimaryCalls, WORKER_VARIABLE, type WorkerCalls } from './protocol.ts';

/** The place of one worker, and of those that replace it. */
interface Seat {
  readonly index: number;
  process?: WorkerProcess | undefined;
  /** Set once the worker takes commands. */
  channel?: Channel<WorkerCalls> | undefined;
  hasServed: boolean;
  restartDelay: number;
  restart?: NodeJS.Timeout;
}

const FIRST_RESTART_MS = 100;
const LAST_RESTART_MS = 10_000;
const ANSWER_TIMEOUT_MS = 30_000;
/** A worker keeps to the shutdown timeout itself. This much later, it is stuck. */
const EXIT_GRACE_MS = 5000;
const MAX_REMEMBERED = 100_000;

/** Starts the workers, holds the state that they share, and replaces those that die. It serves no traffic itself. */
export class Primary {
  readonly #log: Log;
  readonly #store: EmbeddedStore;
  readonly #seats: readonly Seat[];
  readonly #shutdownTimeout: number;
  readonly #remembered = new Map<string, Command>();
  #starting!: { resolve(): void; reject(error: Error): void };
  /** By seat, once the daemon is stopping. */
  #dismissals: Promise<boolean>[] | undefined;

  private constructor(settings: Settings, log: Log) {
    const { workers, gracefulShutdownTimeout } = settings.section(serverSection);
    this.#log = log.category('workers');
    this.#store = new EmbeddedStore(settings);
    this.#shutdownTimeout = gracefulShutdownTimeout;
    this.#seats = Array.from({ length: workers }, (_, index) => ({ index, hasServed: false, restartDelay: 0 }));
  }

  /** Resolves when every worker serves. Rejects, with nothing left running, when one cannot start. */
  static async start(settings: Settings, log: Log): Promise<Primary> {
    const primary = new Primary(settings, log);
    cluster.setupPrimary({ serialization: 'advanced' });
    try {
      await new Promise<void>((resolve, reject) => {
        primary.#starting = { resolve, reject };
        for (const seat of primary.#seats) primary.#fill(seat);
      });
    } catch (error) {
      await primary.stop();
      throw error;
    }
    return primary;
  }

  /** Has every worker finish its messages and exit. False when one of them could not. */
  async stop(): Promise<boolean> {
    this.#dismissals ??= this.#seats.map((seat) => this.#dismiss(seat));
    const drained = await Promise.all(this.#dismissals);
    await this.#store.close();
    return drained.every(Boolean);
  }

  #fill(seat: Seat): void {
    const worker = cluster.fork({ [WORKER_VARIABLE]: `${seat.index}/${this.#seats.length}` });
    const startedAt = Date.now();
    const tenant = new StoreTenant(this.#store);
    const calls: PrimaryCalls = {
      store: (operation, args) => tenant.call(operation, args),
      broadcast: (command, options) => this.#broadcast(command, options),
      outlastOthers: () => Promise.all(this.#dismissals?.filter((_, index) => index !== seat.index) ?? []),
      join: () => {
        seat.channel = channel;
        return [...this.#remembered.values()];
      },
      ready: () => {
        seat.hasServed = true;
        this.#log.info(`Worker ${seat.index} is serving, as process ${worker.process.pid}`);
        if (this.#seats.every(({ hasServed }) => hasServed)) this.#starting.resolve();
      },
      failed: (reason) => {
        if (seat.hasServed) this.#log.error(`Worker ${seat.index} cannot start: ${reason}`);
        else this.#starting.reject(new Error(reason));
      },
    };
    const channel = new Channel<WorkerCalls>(worker, calls);
    const leave = (cause: string): void => {
      if (seat.process !== worker) return;
      channel.close(`the worker ${cause}`);
      tenant.leave();
      seat.process = seat.channel = undefined;
      if (Date.now() - startedAt > LAST_RESTART_MS) seat.restartDelay = 0;
      if (!this.#dismissals) this.#replace(seat, cause);
    };
    seat.process = worker;
    closeStrandedConnections(worker.process);
    worker.once('exit', (status, signal) => leave(`ended with ${signal ?? `status ${status}`}`));
    worker.on('error', (error) => {
      if (worker.process.pid === undefined) leave(`could not be started: ${errorText(error)}`);
    });
  }

  #replace(seat: Seat, cause: string): void {
    if (!seat.hasServed) {
      this.#starting.reject(new Error(`worker ${seat.index} ${cause} while starting`));
      return;
    }
    seat.restartDelay = Math.min(Math.max(seat.restartDelay * 2, FIRST_RESTART_MS), LAST_RESTART_MS);
    this.#log.error(`Worker ${seat.index} ${cause}; another starts in ${seat.restartDelay} ms`);
    seat.restart = setTimeout(() => this.#fill(seat), seat.restartDelay);
  }

  async #dismiss({ process: worker, channel, restart }: Seat): Promise<boolean> {
    clearTimeout(restart);
    if (worker?.process.pid === undefined) return true;
    const exited = new Promise((resolve) => worker.once('exit', resolve));
    // One that has not joined yet has taken no message.
    const patience = channel ? Math.min(this.#shutdownTimeout + EXIT_GRACE_MS, LONGEST_TIMER_MS) : 0;
    const timer = setTimeout(() => worker.process.kill('SIGKILL'), patience);
    channel?.call('stop').catch(() => undefined);
    const status = await exited;
    clearTimeout(timer);
    return status === 0 || !channel;
  }

  #broadcast(command: Command, { rememberAs, only, timeout }: BroadcastOptions): Promise<Answer<unknown>[]> {
    if (rememberAs !== undefined) {
      this.#remembered.delete(rememberAs);
      this.#remembered.set(rememberAs, command);
      if (this.#remembered.size > MAX_REMEMBERED) this.#remembered.delete(this.#remembered.keys().next().value!);
    }
    const seats = this.#seats.filter(({ index }) => index === (only ?? index));
    return Promise.all(seats.map((seat) => answerOf(seat.index, () => ask(seat, command, timeout))));
  }
}

function ask({ channel }: Seat, command: Command, timeout = ANSWER_TIMEOUT_MS): Promise<unknown> {
  if (!channel) throw new Error('the worker is starting');
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('the worker did not answer')), Math.min(timeout, LONGEST_TIMER_MS));
    channel
      .call('run', command)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}
