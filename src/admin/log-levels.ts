import type { Log } from '../diagnostics/log.ts';
import type { Runtime } from '../engine/runtime.ts';
import type { Broadcast } from '../engine/workers.ts';

/** The part of the daemon's log that operators adjust. */
interface Adjustable {
  setLevel(category: string, level: string): void;
  levels(): Record<string, string>;
}

/** The log levels of all workers. */
export class LogLevels {
  readonly #log: Log & Partial<Adjustable>;
  readonly #set: Broadcast<[category: string, level: string], void>;

  constructor({ log, workers }: Runtime) {
    this.#log = log;
    this.#set = workers.command('admin log level', ([category, level]) => this.#log.setLevel?.(category, level));
  }

  /** By category. */
  all(): Map<string, string> {
    return new Map(Object.entries(this.#log.levels?.() ?? {}));
  }

  async set(category: string, level: string): Promise<void> {
    await this.#set([category, level], { rememberAs: `log level ${category}` });
  }
}
