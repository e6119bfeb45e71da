/** How a stream of bytes divides into messages. With `close`, it is one message. */
export type Framing =
  | { readonly kind: 'close' }
  | { readonly kind: 'delimiter'; readonly delimiter: Buffer }
  | { readonly kind: 'fixed'; readonly length: number }
  /** Each message follows its length, big-endian, in so many bytes. */
  | { readonly kind: 'prefix'; readonly width: number };

export const DELIMITER_TYPES = ['string', 'character', 'byte'] as const;

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', 0: '\0', '\\': '\\' };
const NOTHING = Buffer.alloc(0);

/** Parameters are trimmed, so white space is written `\n`, `\r` and `\t`. */
export function parseDelimiter(text: string, type: (typeof DELIMITER_TYPES)[number] = 'string'): Buffer {
  if (type === 'byte') {
    if (!/^(?:0x(?:[\da-f]{2})+[\s,]*)+$/i.test(text)) throw new Error(`"${text}" is not a byte, such as 0x1C`);
    return Buffer.from(text.replace(/0x|[\s,]/gi, ''), 'hex');
  }
  const plain = text.replace(/\\([nrt0\\])/g, (_, letter: string) => ESCAPES[letter]!);
  if (plain === '') throw new Error('the delimiter is empty');
  if (type === 'character' && [...plain].length > 1) throw new Error(`"${text}" is more than one character`);
  return Buffer.from(plain);
}

export function parsePrefixWidth(text: string): number {
  if (!/^[1-6]$/.test(text)) throw new Error(`"${text}" is not a number of bytes from 1 to 6`);
  return Number(text);
}

/** A fixed length wins over the others, as upstream. */
export function framingOf(length: number | undefined, width: number | undefined, delimiter?: Buffer): Framing {
  if (length !== undefined) return { kind: 'fixed', length };
  if (width !== undefined) return { kind: 'prefix', width };
  return delimiter ? { kind: 'delimiter', delimiter } : { kind: 'close' };
}

/** The bytes to write for one message. One that ends in the delimiter does not get a second. */
export function frame(message: Buffer, framing: Framing): Buffer {
  if (framing.kind === 'delimiter') {
    const isClosed = message.subarray(-framing.delimiter.length).equals(framing.delimiter);
    return isClosed ? message : Buffer.concat([message, framing.delimiter]);
  }
  if (framing.kind !== 'prefix') return message;
  if (message.length >= 256 ** framing.width) {
    throw new Error(`the length of a message of ${message.length} bytes does not fit in ${framing.width} bytes`);
  }
  const prefix = Buffer.alloc(framing.width);
  prefix.writeUIntBE(message.length, 0, framing.width);
  return Buffer.concat([prefix, message]);
}

/** Why the other side would not read these framed bytes as one message. */
export function flawOf(framed: Buffer, framing: Framing): string | undefined {
  if (framing.kind === 'fixed' && framed.length !== framing.length) {
    return `it has ${framed.length} bytes, and a record has ${framing.length}`;
  }
  const isSplit =
    framing.kind === 'delimiter' && framed.indexOf(framing.delimiter) < framed.length - framing.delimiter.length;
  return isSplit ? 'it holds the record delimiter' : undefined;
}

/** Cuts messages out of chunks, in time that grows linearly however small the chunks are. */
export class Deframer {
  readonly #framing: Framing;
  readonly #maxBytes: number;
  #buffer: Buffer = NOTHING;
  #start = 0;
  #end = 0;
  /** So many bytes after `#start` are known to begin no delimiter. */
  #searched = 0;

  constructor(framing: Framing, maxBytes: number) {
    this.#framing = framing;
    this.#maxBytes = maxBytes;
  }

  get isInMessage(): boolean {
    return this.#end > this.#start;
  }

  /** Throws, after the messages before it, at one that is too long. */
  *push(chunk: Buffer): Generator<Buffer> {
    this.#append(chunk);
    for (let message = this.#next(); message; message = this.#next()) if (message.length > 0) yield message;
    if (!this.isInMessage) [this.#buffer, this.#start, this.#end] = [NOTHING, 0, 0];
  }

  /** The message that the end of the stream completes, if any. Throws when it cuts one short. */
  end(): Buffer | undefined {
    const rest = this.#buffer.subarray(this.#start, this.#end);
    const { kind } = this.#framing;
    if (rest.length === 0) return undefined;
    if (kind === 'fixed' || kind === 'prefix') throw new Error(`the stream ended ${rest.length} bytes into a message`);
    this.#check(rest.length);
    // Such as the line end that a terminal adds after the last delimiter.
    return kind === 'delimiter' && /^[\r\n]*$/.test(rest.toString('latin1')) ? undefined : rest;
  }

  /** Never writes over a message that was handed out. */
  #append(chunk: Buffer): void {
    if (!this.isInMessage) {
      [this.#buffer, this.#start, this.#end] = [chunk, 0, chunk.length];
      return;
    }
    if (this.#end + chunk.length > this.#buffer.length) {
      const held = this.#end - this.#start;
      const larger = Buffer.allocUnsafe(2 * held + chunk.length);
      this.#buffer.copy(larger, 0, this.#start, this.#end);
      [this.#buffer, this.#start, this.#end] = [larger, 0, held];
    }
    this.#end += chunk.copy(this.#buffer, this.#end);
  }

  #next(): Buffer | undefined {
    const framing = this.#framing;
    const held = this.#buffer.subarray(this.#start, this.#end);
    switch (framing.kind) {
      case 'close':
        this.#check(held.length);
        return undefined;
      case 'fixed':
        return this.#take(held, 0, framing.length, 0);
      case 'prefix':
        if (held.length < framing.width) return undefined;
        return this.#take(held, framing.width, held.readUIntBE(0, framing.width), 0);
      case 'delimiter': {
        const index = held.indexOf(framing.delimiter, this.#searched);
        if (index >= 0) return this.#take(held, 0, index, framing.delimiter.length);
        this.#searched = Math.max(0, held.length - framing.delimiter.length + 1);
        this.#check(this.#searched);
        return undefined;
      }
    }
  }

  #take(held: Buffer, before: number, length: number, after: number): Buffer | undefined {
    this.#check(length);
    if (held.length < before + length + after) return undefined;
    this.#start += before + length + after;
    this.#searched = 0;
    return held.subarray(before, before + length);
  }

  #check(length: number): void {
    if (length <= this.#maxBytes) return;
    throw new RangeError(`a message is longer than the ${this.#maxBytes} bytes that limits.frame_bytes allows`);
  }
}
