import type { Readable } from 'node:stream';
import { Fault } from './fault.ts';

/** Content that is a stream, which can be had once. */
export class OneShot {
  /** It has gone to a transport, which now closes it. */
  isTaken = false;
  readonly #stream: Readable;

  constructor(stream: Readable) {
    this.#stream = stream;
  }

  /** To be read here; its owner still closes it. */
  unsent(): Readable {
    if (this.isTaken) throw new Fault('The body was streamed to an earlier destination and is gone');
    return this.#stream;
  }

  take(): Readable {
    const stream = this.unsent();
    this.isTaken = true;
    return stream;
  }

  /** Closes it, unless a transport took it. Whoever keeps this function keeps none of the bytes that were collected. */
  readonly discard = (): void => {
    if (!this.isTaken) this.#stream.destroy();
  };
}
