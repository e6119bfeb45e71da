import { randomInt } from 'node:crypto';
import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import { drainWithin, type QueueLimits, type Tally } from '../capture/queue-limits.ts';
import type { Capture } from '../capture.ts';
import { RecordEncoder } from './record.ts';
import { SegmentFile, type SegmentOptions } from './segment-file.ts';

export interface StoreOptions extends SegmentOptions, QueueLimits {
  readonly pollInterval: number;
  /** Called at the end of each pause, for captures that were held back during it. */
  beforeWrite?(): void;
}

const BATCH_BYTES = 1024 * 1024;
const MAX_SPARE_BATCHES = 2;
const TIDY_MS = 60_000;
const RETRY_MS = 1000;

/** Records that go to the disk in one write. */
interface Batch {
  readonly bytes: Buffer;
  readonly time: number;
  size: number;
  count: number;
  lastId: string;
}

/** The built-in writer. A capture is encoded at once, so that the queue holds bytes and none of a flow's objects. */
export class StoreWriter {
  readonly #options: StoreOptions;
  readonly #tally: Tally;
  readonly #log: Log;
  readonly #marker = randomInt(2 ** 32);
  readonly #file: SegmentFile;
  readonly #batchBytes: number;
  readonly #full: Batch[] = [];
  readonly #spare: Buffer[] = [];
  readonly #tidier: NodeJS.Timeout;
  #filling: Batch | undefined;
  #queuedRecords = 0;
  #queuedBytes = 0;
  #timer: NodeJS.Timeout | undefined;
  #work: Promise<void> = Promise.resolve();
  #isTidyDue = false;
  #failingUntil = 0;
  #closing: Promise<void> | undefined;

  constructor(options: StoreOptions, tally: Tally, log: Log) {
    this.#options = options;
    this.#tally = tally;
    this.#log = log;
    this.#file = new SegmentFile(options, this.#marker);
    this.#batchBytes = Math.min(BATCH_BYTES, this.#file.segmentBytes, Math.ceil(options.queueBytes / 4));
    this.#tidier = setInterval(() => this.#tidy(), Math.min(TIDY_MS, options.maxAge / 4)).unref();
    this.#tidy();
  }

  /** It has written lately, and writes again when the poll interval is over. */
  get isPausing(): boolean {
    return this.#timer !== undefined;
  }

  /** Never waits. */
  append(capture: Capture, record: RecordEncoder = new RecordEncoder(capture)): void {
    const { queueRecords, queueBytes, pollInterval } = this.#options;
    const { maxSize } = record;
    if (this.#closing || this.#queuedRecords >= queueRecords || this.#queuedBytes + maxSize > queueBytes) {
      this.#tally.drop(1, capture.id);
      return;
    }
    if (this.#filling && this.#filling.size + maxSize > this.#filling.bytes.length) this.#flush();
    this.#filling ??= this.#newBatch(maxSize, capture.time + capture.duration);
    const batch = this.#filling;
    const end = record.write(batch.bytes, batch.size, this.#marker);
    this.#queuedBytes += end - batch.size;
    this.#queuedRecords++;
    batch.size = end;
    batch.lastId = capture.id;
    if (++batch.count >= queueRecords / 4) this.#flush();
    else if (!this.#timer) this.#flushAndPause(pollInterval);
  }

  /** Refuses new captures, and writes those that wait. */
  close(): Promise<void> {
    this.#closing ??= this.#drain();
    return this.#closing;
  }

  async #drain(): Promise<void> {
    clearInterval(this.#tidier);
    clearTimeout(this.#timer);
    this.#flush();
    this.#enqueue(() => this.#file.close());
    if (await drainWithin(this.#work, this.#options)) return;
    this.#log.warn(`The store did not take ${this.#queuedRecords} captures in time, and they are abandoned`);
    this.#full.length = 0;
  }

  /** The first capture after a quiet time goes at once; those that follow share a write. */
  #flushAndPause(pause: number): void {
    const resume = (): void => {
      this.#options.beforeWrite?.();
      this.#flushAndPause(pause);
    };
    this.#timer = this.#filling && setTimeout(resume, pause).unref();
    this.#flush();
  }

  #newBatch(least: number, time: number): Batch {
    const bytes = least > this.#batchBytes ? undefined : this.#spare.pop();
    const fresh = (): Buffer => Buffer.allocUnsafeSlow(Math.max(least, this.#batchBytes));
    return { bytes: bytes ?? fresh(), time, size: 0, count: 0, lastId: '' };
  }

  #flush(): void {
    const batch = this.#filling;
    if (!batch) return;
    this.#filling = undefined;
    // Behind a slow disk, a batch that is mostly empty must not hold more memory than it is counted for.
    if (this.#full.length > MAX_SPARE_BATCHES && batch.size < batch.bytes.length / 2) {
      this.#full.push({ ...batch, bytes: Buffer.from(batch.bytes.subarray(0, batch.size)) });
      this.#recycle(batch);
    } else {
      this.#full.push(batch);
    }
    this.#enqueue(() => this.#writeNext());
  }

  async #writeNext(): Promise<void> {
    const batch = this.#full.shift();
    if (!batch) return;
    if (await this.#write(batch)) this.#tally.written += batch.count;
    else this.#tally.drop(batch.count, batch.lastId);
    this.#queuedRecords -= batch.count;
    this.#queuedBytes -= batch.size;
    this.#recycle(batch);
  }

  async #write({ bytes, size, time }: Batch): Promise<boolean> {
    if (performance.now() < this.#failingUntil) return false;
    try {
      await this.#file.append(bytes.subarray(0, size), time);
      if (this.#failingUntil > 0) this.#log.info('The store takes captures again');
      this.#failingUntil = 0;
      return true;
    } catch (error) {
      if (this.#failingUntil === 0) {
        this.#log.error(`Captures are dropped until ${this.#options.folder} can be written: ${errorText(error)}`);
      }
      this.#failingUntil = performance.now() + RETRY_MS;
      return false;
    }
  }

  #recycle({ bytes }: Batch): void {
    if (bytes.length === this.#batchBytes && this.#spare.length < MAX_SPARE_BATCHES) this.#spare.push(bytes);
  }

  #tidy(): void {
    if (this.#isTidyDue) return;
    this.#isTidyDue = true;
    this.#enqueue(() => {
      this.#isTidyDue = false;
      return this.#file.tidy();
    });
  }

  #enqueue(task: () => Promise<void>): void {
    this.#work = this.#work.then(task).catch((error) => this.#log.warn(`The store failed: ${errorText(error)}`));
  }
}
