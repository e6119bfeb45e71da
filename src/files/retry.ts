import { setTimeout as sleep } from 'node:timers/promises';
import { isFileError } from './file-system.ts';

export interface Retries {
  /** In all, the first included. */
  readonly attempts: number;
  readonly pauseMs: number;
}

/** Returns early, without an error, when the signal aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(Math.min(ms, 2 ** 31 - 1), undefined, signal && { signal }).catch(() => {});
}

/** Tries again while the server is unreachable and `mayRepeat` agrees. */
export async function withRetries<T>(
  { attempts, pauseMs }: Retries,
  work: () => Promise<T>,
  signal?: AbortSignal,
  mayRepeat: () => boolean = () => true,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (attempt >= attempts || !isFileError(error, 'unreachable') || !mayRepeat()) throw error;
      await pause(pauseMs, signal);
      if (signal?.aborted) throw error;
    }
  }
}
