import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { ReplayDataWriter, ReplayMetadata, ReplayRecord } from '../../engine/extensions/api.ts';
import { drainWithin, type QueueLimits, type Tally } from './queue-limits.ts';

export interface PoolOptions extends QueueLimits {
  readonly coreWorkers: number;
  readonly maxWorkers: number;
  readonly keepAlive: number;
}

/** The writes of one request, or a run of them. */
export interface Writes {
  readonly messageId: string;
  readonly metadata: Omit<ReplayMetadata, 'CHUNK_ORDER'>;
  readonly firstOrder: number;
  /** They belong to the queue from now on. */
  readonly chunks: readonly Buffer[];
}

interface Waiting {
  readonly writes: Writes;
  taken: number;
  next: Waiting | undefined;
}

/** Stands between traffic and a user's writer. A worker is one call of `write` in progress, so none can quit. */
export class RecordQueue {
  readonly #writer: ReplayDataWriter;
  readonly #options: PoolOptions;
  readonly #tally: Tally;
  readonly #log: Log;
  #first: Waiting | undefined;
  #last: Waiting | undefined;
  #records = 0;
  #bytes = 0;
  #busy = 0;
  #grownUntil = 0;
  #isScheduled = false;
  #onIdle: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  constructor(writer: ReplayDataWriter, options: PoolOptions, tally: Tally, log: Log) {
    this.#writer = writer;
    this.#options = options;
    this.#tally = tally;
    this.#log = log;
  }

  /** Takes all of the writes or none, and never runs the writer itself. */
  offer(writes: Writes): boolean {
    const { queueRecords, queueBytes } = this.#options;
    const { chunks } = writes;
    const bytes = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
    if (this.#closing || this.#records + chunks.length > queueRecords || this.#bytes + bytes > queueBytes) {
      this.drop(writes);
      return false;
    }
    const waiting = { writes, taken: 0, next: undefined };
    if (this.#first) this.#last!.next = waiting;
    else this.#first = waiting;
    this.#last = waiting;
    this.#records += chunks.length;
    this.#bytes += bytes;
    this.#schedule();
    return true;
  }

  drop({ chunks, messageId }: Writes): void {
    this.#tally.drop(chunks.length, messageId);
  }

  /** Refuses new records, drains the queue and closes the writer; once, however often it is called. */
  close(): Promise<void> {
    this.#closing ??= this.#drain();
    return this.#closing;
  }

  async #drain(): Promise<void> {
    const idle = new Promise<void>((resolve) => {
      this.#onIdle = resolve;
    });
    this.#schedule();
    if (!(await drainWithin(idle, this.#options))) {
      this.#log.warn(`The writer did not take ${this.#records + this.#busy} records in time, and they are abandoned`);
      this.#tally.dropped += this.#records;
      this.#first = undefined;
    }
    const closing = (async () => this.#writer.close())().catch((error) =>
      this.#log.error(`The writer's close() failed: ${errorText(error)}`),
    );
    const drainTime = Math.min(this.#options.drainTime ?? 5000, 5000);
    if (!(await drainWithin(closing, { ...this.#options, drainTime }))) this.#log.warn("The writer's close() hangs");
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(() => {
      this.#isScheduled = false;
      this.#dispatch();
    });
  }

  /** A writer that never waits gets a few milliseconds at a time, so that traffic has its turns. */
  #dispatch(): void {
    const until = performance.now() + 5;
    while (this.#first && this.#busy < this.#poolSize()) {
      this.#write(this.#take(this.#first));
      if (performance.now() > until) {
        this.#schedule();
        return;
      }
    }
    if (!this.#first && this.#busy === 0) this.#onIdle?.();
  }

  #poolSize(): number {
    const { coreWorkers, maxWorkers, keepAlive, queueRecords, queueBytes } = this.#options;
    const now = performance.now();
    const isPressed = this.#records * 2 >= queueRecords || this.#bytes * 2 >= queueBytes;
    if (!isPressed && now >= this.#grownUntil) return coreWorkers;
    if (this.#busy >= coreWorkers) this.#grownUntil = now + keepAlive;
    return maxWorkers;
  }

  #take(waiting: Waiting): ReplayRecord {
    const { messageId, metadata, firstOrder, chunks } = waiting.writes;
    const bytes = chunks[waiting.taken]!;
    const CHUNK_ORDER = firstOrder + waiting.taken++;
    if (waiting.taken === chunks.length) this.#first = waiting.next;
    this.#records--;
    this.#bytes -= bytes.length;
    return Object.freeze({
      messageId,
      metadata: Object.freeze({ ...metadata, CHUNK_ORDER }) as ReplayMetadata,
      get data(): Buffer {
        return Buffer.from(bytes);
      },
    });
  }

  #write(record: ReplayRecord): void {
    const { messageId } = record;
    const written = (): void => void this.#tally.written++;
    const failed = (error: unknown): void => {
      this.#tally.failed++;
      this.#log.error(`The writer lost a record of message ${messageId}: ${errorText(error)}`, { messageId });
    };
    try {
      const result = this.#writer.write(record);
      if (result === undefined) {
        written();
        return;
      }
      this.#busy++;
      void Promise.resolve(result)
        .then(written, failed)
        .then(() => this.#release());
    } catch (error) {
      failed(error);
    }
  }

  #release(): void {
    this.#busy--;
    this.#schedule();
  }
}
