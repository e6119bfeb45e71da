import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { errorText } from '../diagnostics/error-text.ts';
import { type Problems, startOf } from '../diagnostics/problems.ts';
import { byteOrderMark, decodeUserFile, firstStrayByte, placeAfter, wideCharsetOf } from '../platform/charset.ts';
import { parseXmlSource, XmlError } from '../xml/reader.ts';
import type { XmlElement } from '../xml/tree.ts';

/** The bytes of a file that need not exist. One that exists and cannot be read is an error. */
export function readOptionalFile(file: string, problems: Problems): Buffer | undefined {
  try {
    return readFileSync(file);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'ENOENT' && code !== 'ENOTDIR') problems.error('unreadable', startOf(file), errorText(error));
    return undefined;
  }
}

export function readOptionalText(file: string, problems: Problems): string {
  const bytes = readOptionalFile(file, problems);
  return bytes ? userText(file, bytes, problems) : '';
}

/** The text of a file with `#` or `!` comments. Where a value depends on a guess at the encoding, that is reported. */
export function userText(file: string, bytes: Buffer, problems: Problems): string {
  const text = decodeUserFile(bytes);
  if (warnOfStrayBytes(file, bytes, problems) || !isReadAsLatin(bytes)) return text;
  const values = text.replace(/^[ \t]*[#!].*/gm, '');
  const place = placeOf(/\P{ASCII}/u, values);
  if (!warnOfOtherScript(file, values, problems) && place) {
    const hint = 'If it is in another encoding, save it as UTF-8.';
    problems.info('note', { file, ...place, column: 1 }, 'this file is not UTF-8, so it is read as Latin-1', hint);
  }
  return text;
}

const DECLARES_OTHER_CHARSET = /^<\?xml[^>]*encoding\s*=\s*["'](?!utf)/i;

/** The root of an XML file, whose nodes know their places. Undefined, and reported, when it is not well-formed. */
export function parseRoot(file: string, bytes: Buffer, problems: Problems): XmlElement | undefined {
  try {
    const { root } = parseXmlSource(bytes, file);
    const isDeclared = DECLARES_OTHER_CHARSET.test(bytes.toString('latin1', 0, 200));
    if (!isDeclared && !warnOfStrayBytes(file, bytes, problems) && isReadAsLatin(bytes))
      warnOfOtherScript(file, decodeUserFile(bytes), problems);
    return root;
  } catch (error) {
    const at = error instanceof XmlError ? { file, line: error.line, column: error.column } : startOf(file);
    problems.error('malformed', at, `the file is not well-formed XML: ${errorText(error)}`);
    return undefined;
  }
}

function isReadAsLatin(bytes: Buffer): boolean {
  return !isUtf8(bytes) && !byteOrderMark(bytes) && !wideCharsetOf(bytes);
}

/** Says whether the file mixes UTF-8 with another encoding. */
function warnOfStrayBytes(file: string, bytes: Buffer, problems: Problems): boolean {
  const place = firstStrayByte(bytes);
  const text = 'this byte is not UTF-8, unlike other characters in the file, so it is read as Latin-1';
  if (place)
    problems.warn('malformed', { file, ...place }, text, 'Type the character again, and save the file as UTF-8.');
  return place !== undefined;
}

/** Western words seldom have three accented letters in a row. Words in GBK, Shift JIS or windows-1251 turn into that. */
function warnOfOtherScript(file: string, text: string, problems: Problems): boolean {
  const place = placeOf(/\P{ASCII}{3}|(?:\P{ASCII}[@-~]){3}\P{ASCII}/u, text);
  const cause = 'this text is not UTF-8 and does not look like Latin-1, as which it is read';
  if (place) problems.warn('malformed', { file, ...place }, cause, 'Save the file as UTF-8.');
  return place !== undefined;
}

function placeOf(pattern: RegExp, text: string): { line: number; column: number } | undefined {
  const index = text.search(pattern);
  return index < 0 ? undefined : placeAfter(text.slice(0, index));
}
