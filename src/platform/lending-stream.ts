import { Readable } from 'node:stream';
import { giveBack } from './block-pool.ts';

/** A stream whose chunks may be borrowed memory, which its reader can give back once it is done with them. */
export class LendingStream extends Readable {
  /** Set by whoever keeps chunks that another reads. */
  isShared = false;
}

/** The chunks that a reader has had from a stream. */
export class SpentChunks {
  readonly #stream: LendingStream | undefined;
  #chunks: Buffer[] = [];

  constructor(stream: Readable) {
    this.#stream = stream instanceof LendingStream ? stream : undefined;
  }

  /** To be called from the reader's `data` listener. */
  add(chunk: Buffer): void {
    if (this.#stream?.isShared === false && this.#stream.listenerCount('data') === 1) this.#chunks.push(chunk);
  }

  /** The reader has no more use for any of them, and has passed none on. */
  giveBack(): void {
    for (const chunk of this.#chunks) giveBack(chunk);
    this.#chunks = [];
  }
}
