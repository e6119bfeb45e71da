import { closeSync, fstatSync, openSync, readdirSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import type { Capture } from '../capture.ts';
import { decodeRecord, RECORD_HEAD } from './record.ts';
import { FORMAT_VERSION, MAGIC, SEGMENT_HEAD, segmentTime } from './segments.ts';

const READ_BYTES = 256 * 1024;

export type Warn = (text: string) => void;

/** One segment, as far as it was written when it was opened. */
class SegmentReader {
  readonly #path: string;
  readonly #file: number;
  readonly #size: number;
  #window = Buffer.alloc(0);
  #windowStart = 0;

  constructor(path: string) {
    this.#path = path;
    this.#file = openSync(path, 'r');
    this.#size = fstatSync(this.#file).size;
  }

  *captures(warn: Warn): Generator<Capture, void> {
    let skipped = 0;
    try {
      const marker = this.#marker(warn);
      for (let at = SEGMENT_HEAD; marker && at < this.#size; ) {
        const record = this.#recordAt(at, marker.readUInt32LE());
        const next = record ? at + RECORD_HEAD + record.length : this.#find(marker, at + 1);
        if (record) yield decodeRecord(record);
        else skipped += next - at;
        at = next;
      }
    } finally {
      closeSync(this.#file);
    }
    if (skipped > 0) warn(`${this.#path}: skipped ${skipped} bytes that are cut short or damaged`);
  }

  #marker(warn: Warn): Buffer | undefined {
    const head = this.#read(0, SEGMENT_HEAD);
    if (!head) return undefined;
    if (head.toString('latin1', 0, MAGIC.length) !== MAGIC) {
      warn(`${this.#path}: skipped, as it does not start like a segment`);
      return undefined;
    }
    const version = head.readUInt32LE(MAGIC.length);
    if (version === FORMAT_VERSION) return Buffer.from(head.subarray(-4));
    throw new Error(
      `${this.#path} has format ${version}, and this release reads format ${FORMAT_VERSION}; upgrade Myelin`,
    );
  }

  #recordAt(at: number, marker: number): Buffer | undefined {
    const head = this.#read(at, RECORD_HEAD);
    const record = head?.readUInt32LE(0) === marker && this.#read(at + RECORD_HEAD, head.readUInt32LE(4));
    return record && record.length > 0 && crc32(record) === head!.readUInt32LE(8) ? record : undefined;
  }

  #find(marker: Buffer, from: number): number {
    for (let at = from; at < this.#size; at += READ_BYTES / 2) {
      const found = this.#read(at, Math.min(READ_BYTES / 2 + marker.length, this.#size - at))?.indexOf(marker) ?? -1;
      if (found >= 0) return at + found;
    }
    return this.#size;
  }

  /** Each window is a new buffer, since captures keep views of it. */
  #read(at: number, length: number): Buffer | undefined {
    if (at + length > this.#size) return undefined;
    if (at < this.#windowStart || at + length > this.#windowStart + this.#window.length) {
      const window = Buffer.allocUnsafeSlow(Math.min(Math.max(length, READ_BYTES), this.#size - at));
      this.#window = window.subarray(0, readSync(this.#file, window, 0, window.length, at));
      this.#windowStart = at;
    }
    const bytes = this.#window.subarray(at - this.#windowStart, at - this.#windowStart + length);
    return bytes.length === length ? bytes : undefined;
  }
}

/** Nothing, if the segment is gone. */
export function* readSegment(path: string, warn: Warn): Generator<Capture, void> {
  yield* ifPresent(() => new SegmentReader(path), undefined)?.captures(warn) ?? [];
}

interface Cursor {
  readonly rest: Generator<Capture, void>;
  next: Capture;
}

const endOf = ({ next }: Cursor): number => next.time + next.duration;

/** The captures of all workers, in the order in which they ended. Only segments that overlap are open together. */
export function* readCaptures(folder: string, warn: Warn): Generator<Capture, void> {
  const waiting = ifPresent(() => readdirSync(folder), []).filter((name) => segmentTime(name) !== undefined);
  waiting.sort().reverse();
  const open: Cursor[] = [];
  try {
    while (open.length > 0 || waiting.length > 0) {
      let first = open[0];
      for (const cursor of open) if (endOf(cursor) < endOf(first!)) first = cursor;
      if (!first || (waiting.length > 0 && segmentTime(waiting.at(-1)!)! < endOf(first))) {
        const path = join(folder, waiting.pop()!);
        const rest = readSegment(path, warn);
        const next = rest.next().value;
        if (next) open.push({ rest, next });
        continue;
      }
      yield first.next;
      const next = first.rest.next().value;
      if (next) first.next = next;
      else open.splice(open.indexOf(first), 1);
    }
  } finally {
    for (const { rest } of open) rest.return();
  }
}

/** Retention may delete a segment at any moment. */
function ifPresent<T>(read: () => T, otherwise: T): T {
  try {
    return read();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return otherwise;
    throw error;
  }
}
