import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';

// Import this module on first use: the daemon must not load its libraries at the start.

/** Rows may differ in length and end in any line break. Blank lines are skipped. */
export function readCsv(text: string, separator = ','): string[][] {
  return parse(text, {
    delimiter: separator,
    record_delimiter: ['\r\n', '\n', '\r'],
    bom: true,
    relax_column_count: true,
    relax_quotes: true,
    skip_empty_lines: true,
  });
}

/** Each row ends in a line feed. With `quotes`, a cell is quoted when it needs to be. */
export function writeCsv(rows: readonly (readonly string[])[], separator = ',', quotes = true): string {
  if (!quotes) return rows.map((row) => `${row.join(separator)}\n`).join('');
  return stringify(rows as string[][], { delimiter: separator, quoted_match: /\r/ });
}
