import type { Log } from '../../diagnostics/log.ts';

const DRAIN_MS = 30_000;

export interface QueueLimits {
  readonly queueRecords: number;
  readonly queueBytes: number;
  /** How long shutdown waits for a writer. Default: 30 s. */
  readonly drainTime?: number;
}

/** What became of the records of one process. */
export class Tally {
  written = 0;
  dropped = 0;
  /** A user's writer threw. */
  failed = 0;
  readonly #log: Log;
  readonly #frequency: number;

  constructor(log: Log, dropFrequency: number) {
    this.#log = log;
    this.#frequency = dropFrequency;
  }

  drop(records: number, messageId: string): void {
    const warnings = Math.floor(this.dropped / this.#frequency);
    this.dropped += records;
    if (Math.floor(this.dropped / this.#frequency) === warnings) return;
    this.#log.warn(`${this.dropped} capture records have been dropped, the latest of message ${messageId}`, {
      messageId,
    });
  }
}

/** False when the time ran out first. */
export async function drainWithin(work: Promise<unknown>, { drainTime = DRAIN_MS }: QueueLimits): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<boolean>((resolve) => {
    timer = setTimeout(resolve, drainTime, false);
  });
  return Promise.race([work.then(() => true), timeout]).finally(() => clearTimeout(timer));
}
