import { errorText } from '../diagnostics/error-text.ts';
import type { Log } from '../diagnostics/log.ts';
import { formatProblem } from '../diagnostics/problems.ts';
import type { Activity } from '../engine/compile.ts';
import type { Stop } from '../engine/transport.ts';

const RETRY_MS = 5000;

/** Keeps the wanted listeners, pollers and timers running. One whose key is still wanted is never restarted. */
export class Activities {
  readonly #log: Log;
  readonly #running = new Map<string, Stop>();
  /** Why each could not start, so that a retry that fails alike is not logged again. */
  readonly #failures = new Map<string, string>();
  #wanted = new Map<string, Activity>();
  #work: Promise<unknown> = Promise.resolve();
  #retry: NodeJS.Timeout | undefined;

  constructor(log: Log) {
    this.#log = log;
  }

  /** Stops the others at once; starts the new ones when those have stopped, as they may want the same port. */
  async keep(activities: readonly Activity[]): Promise<void> {
    this.#wanted = new Map(activities.map((activity) => [activity.key, activity]));
    const stopping = this.#stopUnwanted();
    this.#work = Promise.all([this.#work, stopping]).then(() => this.#startWanted());
    await this.#work;
  }

  /** Why its latest start failed, while it is being tried again. */
  failureOf({ key }: Activity): string | undefined {
    return this.#failures.get(key);
  }

  #stopUnwanted(): Promise<unknown> {
    const unwanted = [...this.#running].filter(([key]) => !this.#wanted.has(key));
    return Promise.all(
      unwanted.map(async ([key, stop]) => {
        this.#running.delete(key);
        try {
          await stop();
        } catch (error) {
          this.#log.warn(`A listener did not stop cleanly: ${errorText(error)}`);
        }
      }),
    );
  }

  async #startWanted(): Promise<void> {
    clearTimeout(this.#retry);
    await Promise.all(
      [...this.#wanted.values()].filter(({ key }) => !this.#running.has(key)).map((activity) => this.#start(activity)),
    );
    // What is wanted may have changed while they started.
    await this.#stopUnwanted();
    for (const key of this.#failures.keys()) if (!this.#wanted.has(key)) this.#failures.delete(key);
    if (this.#failures.size)
      this.#retry = setTimeout(() => void this.keep([...this.#wanted.values()]), RETRY_MS).unref();
  }

  async #start({ key, start, at }: Activity): Promise<void> {
    try {
      this.#running.set(key, await start());
      this.#failures.delete(key);
    } catch (error) {
      const message = errorText(error);
      const hint = `It is tried again every ${RETRY_MS / 1000} seconds.`;
      if (this.#failures.get(key) !== message)
        this.#log.error(formatProblem({ ...at, severity: 'error', code: 'start-failed', message, hint }));
      this.#failures.set(key, message);
    }
  }
}
