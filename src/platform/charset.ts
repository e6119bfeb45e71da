import { isUtf8 } from 'node:buffer';
import type iconvLite from 'iconv-lite';
import { requireLibrary } from './require-library.ts';

class UnknownCharsetError extends Error {
  constructor(charset: string) {
    super(`the charset ${JSON.stringify(charset)} is not supported`);
  }
}

/** Java's names and aliases, without punctuation, for the charsets that are handled here or that iconv-lite spells differently. */
const ALIASES = new Map(
  Object.entries({
    'utf-8': 'utf8 unicode11utf8',
    'utf-16': 'utf16 unicode unicodebig ucs2',
    'utf-16be': 'utf16be xutf16be unicodebigunmarked iso10646ucs2',
    'utf-16le': 'utf16le xutf16le unicodelittleunmarked',
    'utf-16le-bom': 'xutf16lebom unicodelittle',
    'utf-32': 'utf32 ucs4 iso10646ucs4',
    'utf-32be': 'utf32be xutf32be',
    'utf-32le': 'utf32le xutf32le',
    'iso-8859-1': 'iso88591 88591 iso885911987 latin1 l1 cp819 ibm819 isoir100',
    'us-ascii': 'usascii ascii ascii7 646 iso646us ansix341968',
    shift_jis: 'windows31j ms932 xsjis',
    'euc-kr': 'ms949 xwindows949',
    gbk: 'ms936 xmswin936',
    big5: 'ms950 xwindows950',
    'windows-874': 'ms874 xwindows874',
    macintosh: 'macroman xmacroman',
  }).flatMap(([name, aliases]) => aliases.split(' ').map((alias): [string, string] => [alias, name])),
);
const OWN_NAMES = new Set(ALIASES.values());
/** iconv-lite also offers these, which are not charsets or (UTF-7) hide markup from filters. */
const NOT_CHARSETS = /^(base64|hex|binary|utf7|utf7imap|unicode11utf7|_.*)$/;

let loadedIconv: typeof iconvLite | undefined;

function iconv(): typeof iconvLite {
  loadedIconv ??= requireLibrary<typeof iconvLite>('iconv-lite');
  return loadedIconv;
}

/** One lower-case name per charset, such as `utf-8`. Throws for an unknown one. */
export function canonicalCharset(charset: string | undefined): string {
  if (charset === undefined || charset === 'UTF-8' || charset === 'utf-8') return 'utf-8';
  const bare = charset.toLowerCase().replace(/[^a-z0-9]/g, '');
  const name = ALIASES.get(bare) ?? bare;
  if (OWN_NAMES.has(name)) return name;
  if (NOT_CHARSETS.test(bare) || !iconv().encodingExists(name)) throw new UnknownCharsetError(charset);
  return name;
}

/** The charset that a leading byte order mark stands for, and the mark's length. */
export function byteOrderMark(bytes: Uint8Array): { charset: string; length: number } | undefined {
  const first = bytes[0];
  if (first === 0xef) return bytes[1] === 0xbb && bytes[2] === 0xbf ? { charset: 'utf-8', length: 3 } : undefined;
  if (first === 0xfe) return bytes[1] === 0xff ? { charset: 'utf-16be', length: 2 } : undefined;
  if (first === 0xff && bytes[1] === 0xfe) {
    return bytes[2] === 0 && bytes[3] === 0 ? { charset: 'utf-32le', length: 4 } : { charset: 'utf-16le', length: 2 };
  }
  const isUtf32 = first === 0 && bytes[1] === 0 && bytes[2] === 0xfe && bytes[3] === 0xff;
  return isUtf32 ? { charset: 'utf-32be', length: 4 } : undefined;
}

/** Recognises UTF-16 and UTF-32 with no byte order mark, in text whose first character is ASCII. */
export function wideCharsetOf(bytes: Uint8Array): string | undefined {
  if (bytes.length < 2) return undefined;
  if (bytes[0] === 0) return bytes[1] !== 0 ? 'utf-16be' : bytes[2] === 0 && bytes[3] ? 'utf-32be' : undefined;
  if (bytes[1] !== 0) return undefined;
  return bytes[2] === 0 && bytes[3] === 0 ? 'utf-32le' : 'utf-16le';
}

/** Markup in UTF-16 or UTF-32, marked or not, in which a search for ASCII bytes finds nothing. */
export function isWideMarkup(bytes: Uint8Array): boolean {
  return bytes[0] === 0 || bytes[1] === 0 || bytes[0]! >= 0xfe;
}

/** Decodes as Java does (UTF-16 and UTF-32 are big-endian unless marked), but drops a leading byte order mark. */
export function decodeText(bytes: Buffer, charset?: string): string {
  let name = canonicalCharset(charset);
  if (name === 'iso-8859-1') return bytes.toString('latin1');
  if (name === 'utf-16' || name === 'utf-32' || name === 'utf-16le-bom') {
    const littleEndian = bytes[0] === 0xff ? bytes[1] === 0xfe : name === 'utf-16le-bom' && bytes[0] !== 0xfe;
    name = `${name.slice(0, 6)}${littleEndian ? 'le' : 'be'}`;
  }
  const text = decodeExactly(bytes, name);
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

function decodeExactly(bytes: Buffer, name: string): string {
  if (name === 'utf-8') return bytes.toString();
  if (name !== 'utf-16le' && name !== 'utf-16be') return iconv().decode(bytes, name, { stripBOM: false });
  const whole = bytes.subarray(0, bytes.length & ~1);
  const text = (name === 'utf-16le' ? whole : Buffer.from(whole).swap16()).toString('utf16le');
  return whole.length === bytes.length ? text : `${text}\ufffd`;
}

/** Encodes as Java does: `UTF-16` is big-endian with a mark, and a character that the charset lacks becomes `?`. */
export function encodeText(text: string, charset?: string): Buffer {
  const name = canonicalCharset(charset);
  switch (name) {
    case 'utf-8':
      return Buffer.from(text);
    case 'iso-8859-1':
      return Buffer.from(text.replace(/[\u0100-\u{10ffff}]/gu, '?'), 'latin1');
    case 'us-ascii':
      return Buffer.from(text.replace(/[\u0080-\u{10ffff}]/gu, '?'), 'latin1');
    case 'utf-16':
      return Buffer.from(text && `\ufeff${text}`, 'utf16le').swap16();
    case 'utf-16be':
      return Buffer.from(text, 'utf16le').swap16();
    case 'utf-16le':
      return Buffer.from(text, 'utf16le');
    case 'utf-16le-bom':
      return Buffer.from(text && `\ufeff${text}`, 'utf16le');
    default:
      return iconv().encode(text, name === 'utf-32' ? 'utf-32be' : name);
  }
}

/** The text of a file that a user saved with any editor: marked or unmarked UTF-16, UTF-8, or else windows-1252. */
export function decodeUserFile(bytes: Buffer): string {
  const charset = byteOrderMark(bytes)?.charset ?? wideCharsetOf(bytes) ?? 'utf-8';
  return decodeText(charset === 'utf-8' ? repairedUtf8(bytes) : bytes, charset);
}

/** In bytes read as Latin-1: a well-formed UTF-8 sequence, or else (group 1) a byte that belongs to none. */
const SEQUENCE_OR_STRAY =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}|([\x80-\xff])/g;

/** Where the first stray byte is, in a file that is mostly UTF-8. Undefined for one that is wholly so, or hardly at all. */
export function firstStrayByte(bytes: Buffer): { line: number; column: number } | undefined {
  if (isUtf8(bytes) || wideCharsetOf(bytes) || (byteOrderMark(bytes)?.charset ?? 'utf-8') !== 'utf-8') return undefined;
  let first: number | undefined;
  // Latin-1 text has a well-formed sequence now and then by chance.
  let lead = 0;
  for (const { 1: stray, index } of bytes.toString('latin1').matchAll(SEQUENCE_OR_STRAY)) {
    if (stray) first ??= index;
    lead += stray ? -1 : 1;
  }
  if (lead < 0 && !byteOrderMark(bytes)) return undefined;
  return placeAfter(decodeText(bytes.subarray(0, first)));
}

/** The line and column, from 1, of whatever follows the text. */
export function placeAfter(text: string): { line: number; column: number } {
  let line = 1;
  let lineStart = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === 10 || (code === 13 && text.charCodeAt(i + 1) !== 10)) {
      line++;
      lineStart = i + 1;
    }
  }
  return { line, column: text.length - lineStart + 1 };
}

/** Reads as windows-1252 what should be UTF-8 and is not: the stray bytes if they are few, or else the whole. */
export function repairedUtf8(bytes: Buffer): Buffer {
  if (isUtf8(bytes)) return bytes;
  const recoded = (part: Buffer): Buffer => Buffer.from(decodeText(part, 'windows-1252'));
  if (!firstStrayByte(bytes)) return recoded(bytes);
  const repair = (found: string, stray?: string): string =>
    stray ? recoded(Buffer.from(stray, 'latin1')).toString('latin1') : found;
  return Buffer.from(bytes.toString('latin1').replace(SEQUENCE_OR_STRAY, repair), 'latin1');
}
