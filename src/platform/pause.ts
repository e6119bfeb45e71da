import { setTimeout as sleep } from 'node:timers/promises';

/** Node fires a longer timer at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Waits, and returns early, without an error, when the signal aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(Math.min(Math.max(ms, 0), LONGEST_TIMER_MS), undefined, signal && { signal }).catch(() => {});
}
