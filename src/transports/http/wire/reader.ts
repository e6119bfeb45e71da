import type { Readable } from 'node:stream';
import { borrow } from '../../../platform/block-pool.ts';
import { LendingStream } from '../../../platform/lending-stream.ts';
import type { Head } from './head.ts';
import { MessageParser, type SizeLimits } from './parser.ts';
import { allocateBody, owned } from './read-memory.ts';

/** Whole, still arriving, or absent. */
export type Body = Buffer | Readable | undefined;

/** The connection that a body arrives on. */
export interface BodySource {
  pauseBody(): void;
  resumeBody(): void;
  /** Nobody wants the rest of the body. */
  abandonBody(): void;
}

/**
 * A body of a stated size up to this is gathered before it is handed on. One copy costs less than a stream does,
 * mediation stays synchronous, and the message can be sent again.
 */
const MAX_GATHERED_BODY = 256 * 1024;
/** In the whole process. A request's body counts until it has been answered. */
let gatheredTotal = 0;

const ignore = (): void => {};

class IncomingBody extends LendingStream {
  /** Unset once the connection has no more to do with this body. */
  source: BodySource | undefined;

  constructor(source: BodySource) {
    super({ highWaterMark: 64 * 1024 });
    this.source = source;
    // A peer may break off before anyone reads. A later reader still learns of it, from `errored`.
    this.on('error', ignore);
  }

  override _read(): void {
    this.source?.resumeBody();
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    const { source } = this;
    this.source = undefined;
    source?.abandonBody();
    callback(error);
  }
}

/** Turns the reads of a connection into messages: a head, with a body that is a Buffer or else a stream. */
export class MessageReader<H extends Head> {
  readonly #parser: MessageParser<H>;
  readonly #source: BodySource;
  readonly #maxGatheredTotal: number;
  #ready = false;
  #whole: Buffer | undefined;
  /** This reader's share of `gatheredTotal`. */
  #counted = 0;
  #gathered = 0;
  #stream: IncomingBody | undefined;

  constructor(readHead: (text: string) => H, limits: SizeLimits, source: BodySource) {
    this.#parser = new MessageParser(readHead, limits);
    this.#source = source;
    this.#maxGatheredTotal = limits.maxGatheredBytes ?? Number.POSITIVE_INFINITY;
  }

  get started(): boolean {
    return this.#parser.started;
  }

  get head(): H | undefined {
    return this.#parser.head;
  }

  /** Whether the message can be handed on. */
  get ready(): boolean {
    return this.#ready;
  }

  get body(): Body {
    return this.#stream ?? this.#whole;
  }

  /** Whether the last byte of the message has come. */
  get done(): boolean {
    return this.#parser.done;
  }

  /** Reads to the end of the chunk or of the message, and returns where it stopped. Throws `ProtocolError`. */
  feed(chunk: Buffer, from: number): number {
    const end = this.#parser.feed(chunk, from);
    if (this.#parser.head !== undefined) this.#take(this.#parser.head);
    return end;
  }

  endOfInput(): void {
    if (this.#parser.done) return;
    this.#parser.endOfInput();
    if (this.#parser.done) this.#take(this.#parser.head!);
  }

  reset(): void {
    this.#parser.reset();
    this.#forget();
    this.#ready = false;
    this.#whole = this.#stream = undefined;
  }

  /** The connection is over: whatever is missing of the message will never come. */
  fail(error?: Error): void {
    this.#forget();
    const stream = this.#stream;
    if (stream?.source === undefined) return;
    stream.source = undefined;
    stream.destroy(error);
  }

  #take(head: H): void {
    const piece = this.#parser.takeBody();
    const { done } = this.#parser;
    if (this.#stream !== undefined) {
      this.#push(this.#stream, piece, done);
    } else if (this.#counted > 0) {
      this.#gather(piece, done);
    } else if (done) {
      this.#whole = piece && owned(piece);
      this.#ready = true;
    } else if (head.length > 0 && head.length <= MAX_GATHERED_BODY && gatheredTotal < this.#maxGatheredTotal) {
      this.#whole = allocateBody(head.length);
      this.#counted = head.length;
      this.#gathered = 0;
      gatheredTotal += head.length;
      this.#gather(piece, false);
    } else {
      this.#stream = new IncomingBody(this.#source);
      this.#ready = true;
      this.#push(this.#stream, piece, false);
    }
  }

  #gather(piece: Buffer | undefined, done: boolean): void {
    if (piece !== undefined) {
      this.#whole!.set(piece, this.#gathered);
      this.#gathered += piece.length;
    }
    this.#ready = done;
  }

  #forget(): void {
    gatheredTotal -= this.#counted;
    this.#counted = 0;
  }

  #push(stream: IncomingBody, piece: Buffer | undefined, done: boolean): void {
    if (stream.destroyed) return;
    if (done) stream.source = undefined;
    const hasRoom = piece === undefined || stream.push(owned(piece, borrow));
    if (done) stream.push(null);
    else if (!hasRoom) stream.source?.pauseBody();
  }
}
