import { setTimeout as sleep } from 'node:timers/promises';
import type { MessageStore } from '../engine/message-store.ts';

const PATIENCE_MS = 2000;

/** Undefined when it is not known in time: one broker that is down must not fail a whole list or scrape. */
export function sizeOf({ backing }: MessageStore): Promise<number | undefined> {
  return Promise.race([backing.size().catch(() => undefined), sleep(PATIENCE_MS, undefined, { ref: false })]);
}
