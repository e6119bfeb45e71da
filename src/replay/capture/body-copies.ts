import type { Readable } from 'node:stream';
import { LendingStream } from '../../platform/lending-stream.ts';
import type { Content } from '../capture.ts';

export type KeptBody = Pick<Content, 'body' | 'form'>;

export const MISSING: KeptBody = { body: undefined, form: 'missing' };

/** Bounds what the flows in progress hold for capture, each body and all together. */
export class BodyAllowance {
  readonly maxBody: number;
  #left: number;

  constructor(maxBody: number, total: number) {
    this.maxBody = maxBody;
    this.#left = total;
  }

  take(bytes: number): boolean {
    if (bytes > this.#left) return false;
    this.#left -= bytes;
    return true;
  }

  giveBack(bytes: number): void {
    this.#left += bytes;
  }
}

/** Keeps what passes through a stream, without reading from it: back-pressure and timing stay as they were. */
export class StreamCopy {
  readonly #allowance: BodyAllowance;
  #chunks: Buffer[] | undefined = [];
  #size = 0;
  #hasEnded: boolean;

  constructor(stream: Readable, allowance: BodyAllowance) {
    this.#allowance = allowance;
    if (stream instanceof LendingStream) stream.isShared = true;
    this.#hasEnded = (stream as { _readableState?: { ended?: boolean } })._readableState?.ended === true;
    const held: Buffer | null = stream.readableLength > 0 ? stream.read() : null;
    if (held) {
      stream.unshift(held);
      this.#add(held);
    }
    const push = stream.push;
    stream.push = (chunk: Buffer | string | null, encoding?: BufferEncoding): boolean => {
      if (chunk === null) this.#hasEnded = true;
      else if (this.#chunks) this.#add(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk);
      return push.call(stream, chunk, encoding);
    };
  }

  finish(): KeptBody {
    const body = this.#hasEnded && this.#chunks && Buffer.concat(this.#chunks);
    this.abandon();
    return body ? { body, form: 'streamed' } : MISSING;
  }

  abandon(): KeptBody {
    this.#allowance.giveBack(this.#size);
    this.#size = 0;
    this.#chunks = undefined;
    return MISSING;
  }

  #add(chunk: Buffer): void {
    if (this.#size + chunk.length > this.#allowance.maxBody || !this.#allowance.take(chunk.length)) {
      this.abandon();
      return;
    }
    this.#size += chunk.length;
    this.#chunks!.push(chunk);
  }
}
