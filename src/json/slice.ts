import { parseJson } from './reader.ts';
import {
  BACKSLASH,
  COMMA,
  isSpace,
  type JsonIndex,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  skipLiteral,
  skipSpace,
  skipString,
} from './scanner.ts';
import type { JsonValue } from './value.ts';
import { writeJson } from './writer.ts';

/** One value inside scanned JSON, known by its offset. Nothing is decoded until it is asked for. */
export class JsonSlice {
  readonly #bytes: Buffer;
  readonly #index: JsonIndex;
  readonly #start: number;
  /** The index entry of this container, or for a scalar that of the next container. */
  readonly #entry: number;

  constructor(bytes: Buffer, index: JsonIndex, start: number, entry: number) {
    this.#bytes = bytes;
    this.#index = index;
    this.#start = start;
    this.#entry = entry;
  }

  get isContainer(): boolean {
    return isOpener(this.#bytes[this.#start]);
  }

  get isArray(): boolean {
    return this.#bytes[this.#start] === OPEN_ARRAY;
  }

  get byteLength(): number {
    return this.#end(this.#start, this.#entry) - this.#start;
  }

  get value(): JsonValue {
    return parseJson(this.#source(), { maxDepth: Number.POSITIVE_INFINITY });
  }

  /** A string without its quotes, anything else as compact JSON. */
  get text(): string {
    if (this.isContainer) return this.compactBytes.toString();
    return this.#bytes[this.#start] === QUOTE ? unquote(this.#source()) : this.#source();
  }

  /** Shares memory with the document when that is already spelt as `writeJson` would. */
  get compactBytes(): Buffer {
    const bytes = this.#bytes.subarray(this.#start, this.#end(this.#start, this.#entry));
    if (hasOptionalEscape(bytes)) return Buffer.from(writeJson(this.value));
    return this.#index.compact ? bytes : withoutSpace(bytes);
  }

  /** Looks at every key, since the last of a repeated one wins. */
  member(key: string): JsonSlice | undefined {
    const bytes = this.#bytes;
    if (bytes[this.#start] !== OPEN_OBJECT) return undefined;
    let found: JsonSlice | undefined;
    let entry = this.#entry + 2;
    for (let at = skipSpace(bytes, this.#start + 1); bytes[at] === QUOTE; ) {
      const keyEnd = skipString(bytes, at);
      const start = skipSpace(bytes, skipSpace(bytes, keyEnd) + 1);
      if (isKey(bytes, at, keyEnd, key)) found = new JsonSlice(bytes, this.#index, start, entry);
      at = this.#following(start, entry);
      if (isOpener(bytes[start])) entry = this.#index.containers[entry + 1]!;
    }
    return found;
  }

  item(position: number): JsonSlice | undefined {
    const bytes = this.#bytes;
    if (bytes[this.#start] !== OPEN_ARRAY) return undefined;
    const last = this.#end(this.#start, this.#entry) - 1;
    let entry = this.#entry + 2;
    for (let at = skipSpace(bytes, this.#start + 1), i = 0; at < last; i++) {
      if (i === position) return new JsonSlice(bytes, this.#index, at, entry);
      const isContainer = isOpener(bytes[at]);
      at = this.#following(at, entry);
      if (isContainer) entry = this.#index.containers[entry + 1]!;
    }
    return undefined;
  }

  /** The members of an object or, with empty keys, the items of an array. */
  *parts(): Generator<[key: string, value: JsonSlice]> {
    const bytes = this.#bytes;
    const last = this.#end(this.#start, this.#entry) - 1;
    let entry = this.#entry + 2;
    for (let at = skipSpace(bytes, this.#start + 1); at < last; ) {
      const keyEnd = this.isArray ? at : skipString(bytes, at);
      const start = this.isArray ? at : skipSpace(bytes, skipSpace(bytes, keyEnd) + 1);
      const key = this.isArray ? '' : unquote(bytes.toString('utf8', at, keyEnd));
      yield [key, new JsonSlice(bytes, this.#index, start, entry)];
      at = this.#following(start, entry);
      if (isOpener(bytes[start])) entry = this.#index.containers[entry + 1]!;
    }
  }

  #source(): string {
    return this.#bytes.toString('utf8', this.#start, this.#end(this.#start, this.#entry));
  }

  #end(start: number, entry: number): number {
    const first = this.#bytes[start];
    if (isOpener(first)) return this.#index.containers[entry]!;
    return first === QUOTE ? skipString(this.#bytes, start) : skipLiteral(this.#bytes, start);
  }

  /** The next member or item after the value at `start`, or else the closing bracket. */
  #following(start: number, entry: number): number {
    const at = skipSpace(this.#bytes, this.#end(start, entry));
    return this.#bytes[at] === COMMA ? skipSpace(this.#bytes, at + 1) : at;
  }
}

function isOpener(byte: number | undefined): boolean {
  return byte === OPEN_OBJECT || byte === OPEN_ARRAY;
}

function unquote(source: string): string {
  return source.includes('\\') ? (JSON.parse(source) as string) : source.slice(1, -1);
}

function isKey(bytes: Buffer, start: number, end: number, key: string): boolean {
  for (let at = start + 1, i = 0; at < end - 1; at++, i++) {
    const byte = bytes[at]!;
    if (byte === BACKSLASH || byte >= 0x80) return unquote(bytes.toString('utf8', start, end)) === key;
    if (i === key.length || byte !== key.charCodeAt(i)) return false;
  }
  return end - start - 2 === key.length;
}

function hasOptionalEscape(bytes: Buffer): boolean {
  for (let at = bytes.indexOf(BACKSLASH); at >= 0; at = bytes.indexOf(BACKSLASH, at + 2)) {
    if (bytes[at + 1] === 0x75 || bytes[at + 1] === 0x2f) return true;
  }
  return false;
}

function withoutSpace(bytes: Buffer): Buffer {
  const result = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  let inString = false;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]!;
    if (!inString && isSpace(byte)) continue;
    result[length++] = byte;
    if (byte === QUOTE) inString = !inString;
    else if (byte === BACKSLASH) result[length++] = bytes[++at]!;
  }
  return result.subarray(0, length);
}
