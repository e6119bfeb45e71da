import { CHUNKED, type Head, UNTIL_CLOSE } from './head.ts';
import { CR, isControl, isToken, LF, ProtocolError } from './syntax.ts';

export interface SizeLimits {
  readonly maxHeadBytes: number;
  readonly maxBodyBytes?: number | undefined;
  /** While gathered bodies take up this much, further ones stream. */
  readonly maxGatheredBytes?: number | undefined;
}

const HEAD = 0;
const BODY = 1;
const CHUNK_SIZE = 2;
const CHUNK_DATA = 3;
const CHUNK_END = 4;
const TRAILER = 5;
const DONE = 6;

const MAX_CHUNK_LINE = 4096;
const TOKEN = "[!#$%&'*+.^_`|~0-9A-Za-z-]+";
const CHUNK_LINE = new RegExp(`^0*([0-9A-Fa-f]{1,13})(?:;${TOKEN}(?:=(?:${TOKEN}|"(?:[^"\\\\]|\\\\.)*"))?)*$`);

/**
 * Finds the head and the body of one HTTP/1.1 message after another, however the bytes are split. Strict: a line ends
 * in CRLF and nothing else. It keeps no reference to its input once `takeBody` has been called.
 */
export class MessageParser<H extends Head> {
  /** Set once the head is whole. */
  head: H | undefined;
  readonly #readHead: (text: string) => H;
  readonly #maxHeadBytes: number;
  readonly #maxBodyBytes: number | undefined;
  #bodyBytes = 0;
  #state = HEAD;
  /** The head or line so far, when it spans reads. */
  #text = '';
  #afterCr = false;
  #lineIsEmpty = true;
  #remaining = 0;
  #trailerBytes = 0;
  #piece: Buffer | undefined;
  #pieces: Buffer[] | undefined;

  constructor(readHead: (text: string) => H, limits: SizeLimits) {
    this.#readHead = readHead;
    this.#maxHeadBytes = limits.maxHeadBytes;
    this.#maxBodyBytes = limits.maxBodyBytes;
  }

  get done(): boolean {
    return this.#state === DONE;
  }

  /** Whether any byte of a message has come. */
  get started(): boolean {
    return this.#state !== HEAD || this.#text !== '';
  }

  /** Makes ready for the next message. */
  reset(): void {
    this.head = undefined;
    this.#state = HEAD;
    this.#trailerBytes = this.#bodyBytes = 0;
  }

  /** Reads to the end of the chunk or of the message, and returns where it stopped. Throws `ProtocolError`. */
  feed(chunk: Buffer, from: number): number {
    let at = from;
    while (at < chunk.length && this.#state !== DONE) {
      if (this.#state === HEAD) at = this.#feedHead(chunk, at);
      else if (this.#state === BODY || this.#state === CHUNK_DATA) at = this.#feedData(chunk, at);
      else at = this.#feedLine(chunk, at);
    }
    return at;
  }

  /** The peer has closed its side, which is how some responses end. */
  endOfInput(): void {
    if (this.head?.length === UNTIL_CLOSE) this.#state = DONE;
  }

  /** The body bytes found since the last call. They may be a view of the input. */
  takeBody(): Buffer | undefined {
    const body = this.#pieces === undefined ? this.#piece : Buffer.concat(this.#pieces);
    this.#piece = this.#pieces = undefined;
    return body;
  }

  #feedHead(chunk: Buffer, from: number): number {
    let start = from;
    // Old clients send an empty line after a body.
    if (this.#text === '') while (chunk[start] === CR || chunk[start] === LF) start++;
    const found = this.#scan(chunk, start, true);
    const end = found < 0 ? chunk.length : found;
    if (this.#text.length + end - start > this.#maxHeadBytes) {
      throw new ProtocolError(`the head is larger than ${this.#maxHeadBytes} bytes ([limits] head_bytes)`, 431);
    }
    const text = this.#text + chunk.toString('latin1', start, end);
    this.#text = found < 0 ? text : '';
    if (found >= 0) this.#begin(this.#readHead(text.slice(0, -2)));
    return end;
  }

  #begin(head: H): void {
    this.head = head;
    if (head.length > 0) this.#announce(head.length);
    this.#remaining = head.length === UNTIL_CLOSE ? Number.POSITIVE_INFINITY : head.length;
    if (head.length === CHUNKED) this.#state = CHUNK_SIZE;
    else this.#state = head.length === 0 ? DONE : BODY;
  }

  #announce(bytes: number): void {
    if (this.#maxBodyBytes === undefined) return;
    this.#bodyBytes += bytes;
    if (this.#bodyBytes <= this.#maxBodyBytes) return;
    throw new ProtocolError(
      `the body is larger than ${this.#maxBodyBytes} bytes ([transport.http] max_message_size_bytes)`,
      413,
    );
  }

  /** The offset after the next line, or after the next empty line; -1 when the chunk ends first. */
  #scan(chunk: Buffer, from: number, toEmptyLine: boolean): number {
    const size = chunk.length;
    let at = from;
    while (at < size) {
      if (this.#afterCr) {
        if (chunk[at++] !== LF) throw new ProtocolError('a carriage return is not followed by a line feed');
        const found = this.#lineIsEmpty || !toEmptyLine;
        this.#afterCr = false;
        this.#lineIsEmpty = true;
        if (found) return at;
      }
      const start = at;
      while (at < size && !isControl(chunk[at]!)) at++;
      if (at > start) this.#lineIsEmpty = false;
      if (at === size) break;
      if (chunk[at] === LF) throw new ProtocolError('a line ends in a line feed without a carriage return');
      if (chunk[at++] !== CR) throw new ProtocolError('a control character stands outside the body');
      this.#afterCr = true;
    }
    return -1;
  }

  #feedData(chunk: Buffer, from: number): number {
    const end = Math.min(chunk.length, from + this.#remaining);
    const piece = from === 0 && end === chunk.length ? chunk : chunk.subarray(from, end);
    if (this.#piece === undefined) this.#piece = piece;
    else if (this.#pieces === undefined) this.#pieces = [this.#piece, piece];
    else this.#pieces.push(piece);
    this.#remaining -= end - from;
    if (this.#remaining === 0) this.#state = this.#state === BODY ? DONE : CHUNK_END;
    return end;
  }

  #feedLine(chunk: Buffer, from: number): number {
    if (this.#state === CHUNK_END && this.#text === '' && chunk[from] !== CR) {
      throw new ProtocolError('a chunk is longer than its stated size');
    }
    const found = this.#scan(chunk, from, false);
    const end = found < 0 ? chunk.length : found;
    if (this.#state === TRAILER) {
      this.#trailerBytes += end - from;
      if (this.#trailerBytes > this.#maxHeadBytes) throw new ProtocolError('the trailers are too large', 431);
    } else if (this.#text.length + end - from > MAX_CHUNK_LINE) {
      throw new ProtocolError('the size line of a chunk is too long');
    }
    const text = this.#text + chunk.toString('latin1', from, end);
    this.#text = found < 0 ? text : '';
    if (found >= 0) this.#line(text.slice(0, -2));
    return end;
  }

  #line(line: string): void {
    if (this.#state === CHUNK_END) {
      this.#state = CHUNK_SIZE;
    } else if (this.#state === CHUNK_SIZE) {
      const size = CHUNK_LINE.exec(line);
      if (size === null) throw new ProtocolError('the size line of a chunk is malformed');
      this.#remaining = Number.parseInt(size[1]!, 16);
      this.#announce(this.#remaining);
      this.#state = this.#remaining === 0 ? TRAILER : CHUNK_DATA;
    } else if (line === '') {
      this.#state = DONE;
    } else if (!isToken(line.slice(0, Math.max(0, line.indexOf(':'))))) {
      throw new ProtocolError('a trailer line is malformed');
    }
  }
}
