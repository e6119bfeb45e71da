import { copyOfInts } from '../platform/int-array.ts';

/** What one validating pass learns about UTF-8 JSON: enough to step over any object or array at once. */
export interface JsonIndex {
  /** The offset of the top value. */
  readonly start: number;
  /** Two numbers for each object or array, in document order: its end offset, and the entry after its descendants. */
  readonly containers: Int32Array;
  /** Whether there is no white space between tokens. */
  readonly compact: boolean;
}

export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const BACKSLASH = 0x5c;
export const OPEN_ARRAY = 0x5b;
export const OPEN_OBJECT = 0x7b;
const COLON = 0x3a;
/** In ASCII each closing bracket is two after its opening one. */
const TO_CLOSER = 2;
const INVALID = -1;

function byteSet(characters: string): Uint8Array {
  const set = new Uint8Array(256);
  for (const byte of Buffer.from(characters)) set[byte] = 1;
  return set;
}

const SHORT_ESCAPE = byteSet('"\\/bfnrt');
const HEX_DIGIT = byteSet('0123456789abcdefABCDEF');
const ENDS_PLAIN_RUN = byteSet('"\\').fill(1, 0, 0x20);

/** Reading past the end gives 0, which no rule accepts; it also keeps V8's fast loads, which a read out of bounds loses. */
function byteAt(bytes: Uint8Array, at: number): number {
  return at < bytes.length ? bytes[at]! : 0;
}

/** Texts are indexed here and then copied out. An array that grew for each would take fresh pages from the system. */
let scratch = new Int32Array(4096);
const LARGEST_SCRATCH = 1024 * 1024;

function doubled(containers: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(containers.length * 2);
  larger.set(containers);
  if (larger.length <= LARGEST_SCRATCH) scratch = larger;
  return larger;
}

/** Undefined for exactly the texts that `parseJson` refuses; that reader then says why. */
export function scanJson(bytes: Uint8Array, maxDepth: number): JsonIndex | undefined {
  const hasBom = byteAt(bytes, 0) === 0xef && byteAt(bytes, 1) === 0xbb && byteAt(bytes, 2) === 0xbf;
  const start = skipSpace(bytes, hasBom ? 3 : 0);
  // While a container is open, its entry holds its parent's closer and entry instead: the stack costs nothing.
  let containers = scratch;
  let size = 0;
  let open = -1;
  let closer = 0;
  let depth = 0;
  let compact = true;
  let wantsKey = false;
  let at = start;
  for (;;) {
    let byte = byteAt(bytes, at);
    if (byte === QUOTE) {
      at = skipString(bytes, at);
      if (at === INVALID) return undefined;
      if (wantsKey) {
        if (byteAt(bytes, at) !== COLON) {
          compact = false;
          at = skipSpace(bytes, at);
          if (byteAt(bytes, at) !== COLON) return undefined;
        }
        at++;
        wantsKey = false;
        continue;
      }
    } else if (isSpace(byte)) {
      compact = false;
      at = skipSpace(bytes, at);
      continue;
    } else if (wantsKey) {
      return undefined;
    } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      if (++depth > maxDepth) return undefined;
      if (size === containers.length) containers = doubled(containers);
      containers[size] = closer;
      containers[size + 1] = open;
      open = size;
      size += 2;
      closer = byte + TO_CLOSER;
      at++;
      if (byteAt(bytes, skipSpace(bytes, at)) !== closer) {
        wantsKey = byte === OPEN_OBJECT;
        continue;
      }
    } else {
      at = skipLiteral(bytes, at);
      if (at === INVALID) return undefined;
    }
    // A value has ended: close containers until a comma asks for the next one.
    for (;;) {
      if (depth === 0) {
        if (skipSpace(bytes, at) < bytes.length) return undefined;
        return { start, containers: copyOfInts(containers, size), compact };
      }
      byte = byteAt(bytes, at++);
      if (byte === COMMA) break;
      if (byte === closer) {
        const entry = open;
        closer = containers[entry]!;
        open = containers[entry + 1]!;
        containers[entry] = at;
        containers[entry + 1] = size;
        depth--;
      } else if (isSpace(byte)) compact = false;
      else return undefined;
    }
    wantsKey = closer === OPEN_OBJECT + TO_CLOSER;
  }
}

export function isSpace(byte: number): boolean {
  return byte <= 0x20 && (byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09);
}

export function skipSpace(bytes: Uint8Array, from: number): number {
  let at = from;
  while (isSpace(byteAt(bytes, at))) at++;
  return at;
}

/** From an opening quote to just past the closing one. */
export function skipString(bytes: Uint8Array, from: number): number {
  const length = bytes.length;
  for (let at = from + 1; at < length; at++) {
    const byte = bytes[at]!;
    if (ENDS_PLAIN_RUN[byte] === 0) continue;
    if (byte === QUOTE) return at + 1;
    if (byte !== BACKSLASH || !isEscape(bytes, ++at)) break;
  }
  return INVALID;
}

function isEscape(bytes: Uint8Array, at: number): boolean {
  const letter = byteAt(bytes, at);
  if (letter !== 0x75) return SHORT_ESCAPE[letter] === 1;
  for (let i = 1; i <= 4; i++) if (HEX_DIGIT[byteAt(bytes, at + i)] === 0) return false;
  return true;
}

/** Past a number, `true`, `false` or `null`. */
export function skipLiteral(bytes: Uint8Array, from: number): number {
  const first = byteAt(bytes, from);
  if (first > 0x39) return skipWord(bytes, from, first === 0x74 ? 'true' : first === 0x66 ? 'false' : 'null');
  let at = first === 0x2d ? from + 1 : from;
  at = byteAt(bytes, at) === 0x30 ? at + 1 : skipDigits(bytes, at);
  if (at !== INVALID && byteAt(bytes, at) === 0x2e) at = skipDigits(bytes, at + 1);
  if (at === INVALID || (byteAt(bytes, at) | 0x20) !== 0x65) return at;
  const sign = byteAt(bytes, at + 1);
  return skipDigits(bytes, sign === 0x2b || sign === 0x2d ? at + 2 : at + 1);
}

function skipDigits(bytes: Uint8Array, from: number): number {
  let at = from;
  for (let byte = byteAt(bytes, at); byte >= 0x30 && byte <= 0x39; byte = byteAt(bytes, at)) at++;
  return at === from ? INVALID : at;
}

function skipWord(bytes: Uint8Array, from: number, word: string): number {
  for (let i = 0; i < word.length; i++) if (byteAt(bytes, from + i) !== word.charCodeAt(i)) return INVALID;
  return from + word.length;
}
