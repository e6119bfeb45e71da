import { isUtf8 } from 'node:buffer';
import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import { byteOrderMark, decodeText } from '../../platform/charset.ts';
import type { Message } from '../message.ts';

// Import this module on first use: the daemon must not load its libraries at the start.

/** The payload's rows, which may differ in length and end in any line break. Blank lines are skipped. */
export function readCsv(message: Message, separator?: string): string[][] {
  const text = textOf(message);
  const declared = /^sep=(.)\r?\n/.exec(text);
  const parsed: string[][] = parse(text.slice(declared?.[0].length), {
    delimiter: separator ?? declared?.[1] ?? ',',
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
  });
  const rows = parsed.filter((row) => row.length > 1 || row[0]?.trim());
  const other = rows[0]?.length === 1 && separator === undefined && /[;\t]/.exec(rows[0][0]!)?.[0];
  if (other && rows.every((row) => row.some((cell) => cell.includes(other)))) {
    throw new Error(`the values are separated by ${other === ';' ? 'semicolons' : 'tabs'}, but commas were expected`);
  }
  return rows;
}

/** Spreadsheets often save in a code page; reading that as UTF-8 would spoil names without a word. */
function textOf(message: Message): string {
  const { payload } = message;
  if (payload.isEdited || (payload.kind !== 'text' && payload.kind !== 'binary')) {
    const { content } = message;
    return content?.localName === 'binary' ? decodeText(Buffer.from(content.text, 'base64')) : (content?.text ?? '');
  }
  const bytes = payload.bytes(message.readOptions);
  const charset = payload.charset ?? byteOrderMark(bytes)?.charset;
  if (!charset && !isUtf8(bytes)) throw new Error('the CSV is not UTF-8; name its charset in the content type');
  return decodeText(bytes, charset);
}

/** Each row ends in a line feed. With `quotes`, a cell is quoted when it needs to be. */
export function writeCsv(rows: readonly (readonly string[])[], separator = ',', quotes = true): string {
  if (!quotes) return rows.map((row) => `${row.join(separator)}\n`).join('');
  return stringify(rows as string[][], { delimiter: separator, quoted_match: /\r/ });
}
