import { randomBytes } from 'node:crypto';
import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { replaySection } from '../../settings/sections/replay.ts';
import type { Settings } from '../../settings/settings.ts';

// A segment is MAGIC, the format's version and a random marker, and then records. Each record starts with the marker,
// so a reader can find its way past damage, and no captured body can pose as a record.

export const MAGIC = 'MYELINCP';
export const FORMAT_VERSION = 1;
export const SEGMENT_HEAD = MAGIC.length + 8;

const NAME = /^(\d{13,})-\d+-[0-9a-f]+\.seg$/;

export function storeFolder(settings: Settings): string {
  return settings.section(replaySection).folder ?? settings.resolvePath('data/captures');
}

/** No two processes choose the same one, even on two machines. `time` is when its first capture ended. */
export function newSegmentName(time: number): string {
  return `${String(time).padStart(13, '0')}-${process.pid}-${randomBytes(4).toString('hex')}.seg`;
}

/** Undefined for a file that is not a segment. */
export function segmentTime(name: string): number | undefined {
  const digits = NAME.exec(name)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

export function segmentHead(marker: number): Buffer {
  const head = Buffer.alloc(SEGMENT_HEAD, MAGIC);
  head.writeUInt32LE(FORMAT_VERSION, MAGIC.length);
  head.writeUInt32LE(marker, MAGIC.length + 4);
  return head;
}

export interface Retention {
  readonly maxBytes: number;
  readonly maxAge: number;
}

/** Deletes the segments that were written to longest ago, whichever process wrote them, but never `current`. */
export async function applyRetention(folder: string, limits: Retention, current: string | undefined): Promise<void> {
  const segments: { path: string; size: number; mtimeMs: number }[] = [];
  for (const name of await readdir(folder).catch(() => [])) {
    const path = join(folder, name);
    // Another worker may be deleting it.
    const found = NAME.test(name) && (await stat(path).catch(() => undefined));
    if (found) segments.push({ path, size: found.size, mtimeMs: found.mtimeMs });
  }
  let total = segments.reduce((sum, { size }) => sum + size, 0);
  for (const { path, size, mtimeMs } of segments.sort(
    (a, b) => a.mtimeMs - b.mtimeMs || a.path.localeCompare(b.path),
  )) {
    if (total <= limits.maxBytes && mtimeMs >= Date.now() - limits.maxAge) break;
    if (path === current) continue;
    await rm(path, { force: true });
    total -= size;
  }
}
