import { setTimeout as sleep } from 'node:timers/promises';
import type { MessageStore, Scheduled } from '../engine/message-store.ts';

// Each is undefined when it is not known in time: one broker or database that is down must not fail a whole list or scrape.

const PATIENCE_MS = 2000;

export function sizeOf({ backing }: MessageStore): Promise<number | undefined> {
  return inTime(backing.size());
}

export function isSwitchedOn(scheduled: Scheduled): Promise<boolean | undefined> {
  return inTime(scheduled.isOn());
}

function inTime<T>(answer: Promise<T>): Promise<T | undefined> {
  return Promise.race([answer.catch(() => undefined), sleep(PATIENCE_MS, undefined, { ref: false })]);
}
