import { pause } from '../platform/pause.ts';
import { isFileError } from './file-system.ts';

export interface Retries {
  /** In all, the first included. */
  readonly attempts: number;
  readonly pauseMs: number;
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
