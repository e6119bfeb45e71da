import { finished, type Readable } from 'node:stream';
import { errorText } from '../diagnostics/error-text.ts';
import { noteBody } from '../platform/collector.ts';
import { SpentChunks } from '../platform/lending-stream.ts';
import { ErrorCode, Fault } from './fault.ts';

/** Content that can be read more than once without being held in memory, such as a file. */
export type ContentOpener = () => Readable;

export function tooLarge(maxBytes: number): Fault {
  const text = `The body is larger than the ${maxBytes} bytes that limits.body_bytes allows to be parsed`;
  return new Fault(text, { code: ErrorCode.unparsable, status: 413, public: true });
}

/** Reads a stream to its end. `onBytes` may return a promise to pause the reading. */
export async function collectStream(
  stream: Readable,
  maxBytes: number,
  onBytes: (count: number) => Promise<void> | undefined,
  statedLength?: number,
): Promise<Buffer> {
  const collected = new Collected(stream, statedLength);
  if (await readUpTo(stream, maxBytes, onBytes, collected)) return collected.take();
  throw tooLarge(maxBytes);
}

/** Undefined for a stream that is longer than `maxBytes`, which gets back what was read from it. */
export async function collectShortStream(stream: Readable, maxBytes: number): Promise<Buffer | undefined> {
  const collected = new Collected(stream, undefined);
  if (await readUpTo(stream, maxBytes, () => undefined, collected)) return collected.take();
  stream.unshift(collected.take());
  return undefined;
}

/** A stated length is believed once this part of it has come, so that a mere claim reserves no memory. */
const PART_BEFORE_TRUST = 1 / 16;
/** Up to here, the buffer is made last, so that it is young when the message ends and costs the collector little. */
const MOST_JOINED_LAST = 2 * 1024 * 1024;

/** Chunks go straight into one buffer of the stated length where they can, so that a body is not held twice. */
class Collected {
  length = 0;
  readonly #stated: number;
  #whole: Buffer | undefined;
  readonly #chunks: Buffer[] = [];
  readonly #spent: SpentChunks;

  constructor(stream: Readable, statedLength: number | undefined) {
    this.#spent = new SpentChunks(stream);
    this.#stated = statedLength ?? 0;
  }

  add(chunk: Buffer): void {
    const start = this.length;
    this.length += chunk.length;
    this.#spent.add(chunk);
    noteBody(chunk.length);
    if (this.#whole && this.length <= this.#stated) {
      this.#whole.set(chunk, start);
      this.#spent.giveBack();
      return;
    }
    // A file may have grown since its length was taken.
    if (this.#whole) this.#chunks.push(this.#whole.subarray(0, start));
    this.#whole = undefined;
    this.#chunks.push(chunk);
    if (this.length >= this.#stated || this.length < Math.max(this.#stated * PART_BEFORE_TRUST, MOST_JOINED_LAST))
      return;
    this.#whole = Buffer.allocUnsafe(this.#stated);
    let at = 0;
    for (const earlier of this.#chunks.splice(0)) at += earlier.copy(this.#whole, at);
  }

  /** Lets go of the bytes, which the stream's listeners would otherwise keep for as long as the message lives. */
  take(): Buffer {
    const bytes = this.#whole?.subarray(0, this.length) ?? Buffer.concat(this.#chunks.splice(0));
    this.#whole = undefined;
    this.#spent.giveBack();
    return bytes;
  }
}

/** False for a longer stream, which is left open and paused: its owner may still have to answer on the same connection. */
function readUpTo(
  stream: Readable,
  maxBytes: number,
  onBytes: (count: number) => Promise<void> | undefined,
  collected: Collected,
): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const onData = (chunk: Buffer): void => {
      collected.add(chunk);
      if (collected.length > maxBytes) {
        stream.pause().off('data', onData);
        resolve(false);
        return;
      }
      const pause = onBytes(chunk.length);
      if (pause) stream.pause();
      void pause?.then(() => stream.resume());
    };
    finished(stream, (error) => {
      if (!error) return resolve(true);
      const text = `The body could not be read: ${errorText(error)}`;
      reject(error instanceof Fault ? error : new Fault(text, { code: ErrorCode.listenerRead, cause: error }));
    });
    stream.on('data', onData).resume();
  });
}
