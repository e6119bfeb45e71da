import { type FileHandle, mkdir, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { applyRetention, newSegmentName, type Retention, SEGMENT_HEAD, segmentHead } from './segments.ts';

export interface SegmentOptions extends Retention {
  readonly folder: string;
  readonly segmentBytes: number;
}

const HOUR = 3_600_000;
/** Retention deletes whole segments, so one segment is at most this share of either limit. */
const SHARE = 1 / 4;

interface OpenSegment {
  readonly path: string;
  readonly handle: FileHandle;
  readonly closesAt: number;
  size: number;
}

/** The segment that one process appends to. Its methods must not overlap. */
export class SegmentFile {
  readonly segmentBytes: number;
  readonly #options: SegmentOptions;
  readonly #marker: number;
  #current: OpenSegment | undefined;

  constructor(options: SegmentOptions, marker: number) {
    this.#options = options;
    this.#marker = marker;
    this.segmentBytes = Math.min(options.segmentBytes, Math.ceil(options.maxBytes * SHARE));
  }

  /** `time` is when the first of the records ended. After a failure, the next call starts a new segment. */
  async append(records: Buffer, time: number): Promise<void> {
    if (await this.#isSpent(records.length)) await this.close();
    const isNew = this.#current === undefined;
    try {
      this.#current ??= await this.#open(time);
      if (isNew) await writeAll(this.#current, segmentHead(this.#marker));
      await writeAll(this.#current, records);
    } catch (error) {
      const failed = this.#current;
      await this.close().catch(() => {});
      if (failed && failed.size <= SEGMENT_HEAD) await rm(failed.path, { force: true });
      throw error;
    }
  }

  async tidy(): Promise<void> {
    if (await this.#isSpent(0)) await this.close();
    await applyRetention(this.#options.folder, this.#options, this.#current?.path);
  }

  async close(): Promise<void> {
    const current = this.#current;
    this.#current = undefined;
    await current?.handle.close();
  }

  async #isSpent(more: number): Promise<boolean> {
    const current = this.#current;
    if (!current) return false;
    if (current.size + more > this.segmentBytes || Date.now() >= current.closesAt) return true;
    // Retention in another worker, or the user, may have deleted it.
    return (await current.handle.stat()).nlink === 0;
  }

  async #open(time: number): Promise<OpenSegment> {
    const { folder, maxAge, maxBytes } = this.#options;
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await applyRetention(folder, { maxAge, maxBytes: maxBytes - this.segmentBytes }, undefined);
    const path = join(folder, newSegmentName(time));
    const handle = await open(path, 'ax', 0o600);
    return { path, handle, size: 0, closesAt: Date.now() + Math.min(HOUR, maxAge * SHARE) };
  }
}

async function writeAll(segment: OpenSegment, bytes: Buffer): Promise<void> {
  for (let at = 0; at < bytes.length; ) {
    const { bytesWritten } = await segment.handle.write(bytes, at);
    at += bytesWritten;
    segment.size += bytesWritten;
  }
}
