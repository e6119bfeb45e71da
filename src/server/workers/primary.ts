import cluster, { type Worker as WorkerProcess } from 'node:cluster';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import { type Answer, answerOf } from '../../engine/workers.ts';
import { serverSection } from '../../settings/sections/server.ts';
import type { Settings } from '../../settings/settings.ts';
import { EmbeddedStore } from '../../state/embedded-store.ts';
import { StoreTenant } from '../../state/store-tenant.ts';
import { Channel } from './channel.ts';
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
  /** The daemon's exit status, once the last worker has gone. */
  readonly ended: Promise<number>;
  readonly #log: Log;
  readonly #store: EmbeddedStore;
  readonly #seats: readonly Seat[];
  readonly #shutdownTimeout: number;
  readonly #remembered = new Map<string, Command>();
  #end!: (status: number) => void;
  #status = 0;
  #isStopping = false;

  constructor(settings: Settings, log: Log) {
    const { workers, gracefulShutdownTimeout } = settings.section(serverSection);
    this.#log = log.category('workers');
    this.#store = new EmbeddedStore(settings);
    this.#shutdownTimeout = gracefulShutdownTimeout;
    this.#seats = Array.from({ length: workers }, (_, index) => ({ index, hasServed: false, restartDelay: 0 }));
    this.ended = new Promise((resolve) => {
      this.#end = resolve;
    });
    cluster.setupPrimary({ serialization: 'advanced' });
    for (const seat of this.#seats) this.#fill(seat);
  }

  /** Has every worker drain. A second call ends them at once. */
  stop(): void {
    if (this.#isStopping) {
      for (const { process } of this.#seats) process?.process.kill('SIGKILL');
      return;
    }
    this.#isStopping = true;
    setTimeout(() => this.stop(), Math.min(this.#shutdownTimeout + EXIT_GRACE_MS, 2 ** 31 - 1)).unref();
    for (const seat of this.#seats) {
      clearTimeout(seat.restart);
      this.#dismiss(seat);
    }
    void this.#endIfEmpty();
  }

  #fill(seat: Seat): void {
    const worker = cluster.fork({ [WORKER_VARIABLE]: `${seat.index}/${this.#seats.length}` });
    const startedAt = Date.now();
    const tenant = new StoreTenant(this.#store);
    const calls: PrimaryCalls = {
      store: (operation, args) => tenant.call(operation, args),
      broadcast: (command, rememberAs) => this.#broadcast(command, rememberAs),
      join: () => {
        seat.channel = channel;
        if (this.#isStopping) this.#dismiss(seat);
        return [...this.#remembered.values()];
      },
      ready: () => {
        seat.hasServed = true;
        this.#log.info(`Worker ${seat.index} is serving, as process ${worker.process.pid}`);
      },
    };
    const channel = new Channel<WorkerCalls>(worker, calls);
    const leave = (status: number | null, cause: string): void => {
      if (seat.process !== worker) return;
      channel.close(`the worker ${cause}`);
      tenant.leave();
      seat.process = seat.channel = undefined;
      if (Date.now() - startedAt > LAST_RESTART_MS) seat.restartDelay = 0;
      this.#vacated(seat, status, cause);
    };
    seat.process = worker;
    worker.once('exit', (status, signal) => leave(status, `ended with ${signal ?? `status ${status}`}`));
    worker.on('error', (error) => {
      if (worker.process.pid === undefined) leave(null, `could not be started: ${errorText(error)}`);
    });
  }

  #vacated(seat: Seat, status: number | null, cause: string): void {
    if (this.#isStopping) {
      if (status !== 0 && seat.hasServed) this.#status ||= status ?? 1;
      void this.#endIfEmpty();
    } else if (!seat.hasServed) {
      // What keeps a worker from ever starting, such as a port in use, would keep its replacement too.
      if (status === null) this.#log.error(`Worker ${seat.index} ${cause} while starting`);
      this.#status = status || 2;
      this.stop();
    } else {
      seat.restartDelay = Math.min(Math.max(seat.restartDelay * 2, FIRST_RESTART_MS), LAST_RESTART_MS);
      this.#log.error(`Worker ${seat.index} ${cause}; another starts in ${seat.restartDelay} ms`);
      seat.restart = setTimeout(() => this.#fill(seat), seat.restartDelay);
    }
  }

  /** A worker that has not joined yet is told when it does. */
  #dismiss({ channel }: Seat): void {
    channel?.call('stop').catch(() => undefined);
  }

  async #endIfEmpty(): Promise<void> {
    if (this.#seats.some((seat) => seat.process)) return;
    try {
      await this.#store.close();
    } finally {
      this.#end(this.#status);
    }
  }

  #broadcast(command: Command, rememberAs: string | undefined): Promise<Answer<unknown>[]> {
    if (rememberAs !== undefined) {
      this.#remembered.delete(rememberAs);
      this.#remembered.set(rememberAs, command);
      if (this.#remembered.size > MAX_REMEMBERED) this.#remembered.delete(this.#remembered.keys().next().value!);
    }
    return Promise.all(this.#seats.map((seat) => answerOf(seat.index, () => ask(seat, command))));
  }
}

function ask({ channel }: Seat, command: Command): Promise<unknown> {
  if (!channel) throw new Error('the worker is starting');
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('the worker did not answer')), ANSWER_TIMEOUT_MS);
    channel
      .call('run', command)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}
