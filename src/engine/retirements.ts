import { errorText } from '../diagnostics/error-text.ts';
import type { Log } from '../diagnostics/log.ts';

/** What has been replaced, and waits for the flows that may still use it. */
export class Retirements {
  readonly #log: Log;
  readonly #pending = new Set<() => Promise<void>>();

  constructor(log: Log) {
    this.#log = log;
  }

  /** Runs `dispose` once: when `unused` resolves, or at `flush` if that comes first. */
  add(unused: Promise<unknown>, dispose: () => Promise<void>): void {
    let disposing: Promise<void> | undefined;
    const run = (): Promise<void> => {
      disposing ??= dispose()
        .catch((error: unknown) => this.#log.warn(`Removing a replaced artifact failed: ${errorText(error)}`))
        .finally(() => this.#pending.delete(run));
      return disposing;
    };
    this.#pending.add(run);
    void unused.then(run);
  }

  /** For a server that is stopping, and waits for no more flows. */
  async flush(): Promise<void> {
    for (const run of this.#pending) await run();
  }
}
