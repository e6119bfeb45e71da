import { type QName, splitName } from '../names.ts';

function table(includes: (character: string) => boolean): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => (byte < 0x80 && includes(String.fromCharCode(byte)) ? 1 : 0));
}

// Each table holds 1 for the ASCII bytes of its class. None includes ">", so that a loop over
// any of them stops at the document's last ">" and needs no check for the end of the input.
export const NAME_START = table((c) => /[A-Za-z_]/.test(c));
export const NAME_PART = table((c) => /[\w.-]/.test(c));
export const SPACE = table((c) => ' \t\r\n'.includes(c));
export const PLAIN_TEXT = table((c) => (c >= ' ' || c === '\t' || c === '\n') && !'<>&'.includes(c));
export const PLAIN_VALUE = table((c) => (c >= ' ' || '\t\r\n'.includes(c)) && !'<>&"\''.includes(c));

export function sameBytes(a: Uint8Array, aStart: number, b: Uint8Array, bStart: number, length: number): boolean {
  for (let i = 0; i < length; i++) if (a[aStart + i] !== b[bStart + i]) return false;
  return true;
}

export function skipSpace(bytes: Uint8Array, start: number): number {
  let i = start;
  while (SPACE[bytes[i]!] === 1) i++;
  return i;
}

interface KnownName extends QName {
  readonly bytes: Uint8Array;
}

const SLOTS = 4096;
const LONGEST_KNOWN = 200;
const known: (KnownName | undefined)[] = new Array(SLOTS).fill(undefined);

/** The name (or prefix, or URI) in a range of bytes. Messages repeat their names, so recent ones are not decoded again. */
export function nameAt(bytes: Buffer, start: number, end: number): QName {
  const length = end - start;
  let hash = length;
  for (let i = start; i < end; i++) hash = (Math.imul(hash, 31) + bytes[i]!) | 0;
  const slot = (hash ^ (hash >>> 12)) & (SLOTS - 1);
  const found = known[slot];
  if (found?.bytes.length === length && sameBytes(found.bytes, 0, bytes, start, length)) return found;
  const parts = splitName(bytes.toString('utf8', start, end));
  if (length > LONGEST_KNOWN) return parts;
  const { name, prefix, localName } = parts;
  known[slot] = { name, prefix, localName, bytes: new Uint8Array(bytes.subarray(start, end)) };
  return known[slot];
}
