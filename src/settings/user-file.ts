import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { errorText } from '../diagnostics/error-text.ts';
import type { Problems } from '../diagnostics/problems.ts';
import { byteOrderMark, decodeUserFile, firstStrayByte, wideCharsetOf } from '../platform/charset.ts';
import { startOf } from './entries.ts';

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

/** Its text, or none. Where the encoding had to be guessed and a value depends on the guess, that is noted. */
export function readOptionalText(file: string, problems: Problems): string {
  const bytes = readOptionalFile(file, problems);
  if (!bytes) return '';
  const text = decodeUserFile(bytes);
  if (warnOfStrayBytes(file, bytes, problems) || isUtf8(bytes) || byteOrderMark(bytes) || wideCharsetOf(bytes))
    return text;
  const line = text.split(/\r\n?|\n/).findIndex((source) => /^(?!\s*[#!]).*\P{ASCII}/u.test(source)) + 1;
  const hint = 'If it is in another encoding, save it as UTF-8.';
  if (line > 0)
    problems.info('note', { file, line, column: 1 }, 'this file is not UTF-8, so it is read as Latin-1', hint);
  return text;
}

/** Says whether the file mixes UTF-8 with another encoding. */
export function warnOfStrayBytes(file: string, bytes: Buffer, problems: Problems): boolean {
  const place = firstStrayByte(bytes);
  const text = 'this byte is not UTF-8, unlike other characters in the file, so it is read as Latin-1';
  if (place)
    problems.warn('malformed', { file, ...place }, text, 'Type the character again, and save the file as UTF-8.');
  return place !== undefined;
}
