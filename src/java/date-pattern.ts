import { memoize } from '../platform/memoize.ts';
import { DatePatternError, instantOf, wallTime } from './date-fields.ts';
import { dateReader, type ReadDate } from './date-reader.ts';
import { type DateDialect, type DateToken, tokenize } from './date-tokens.ts';
import { writeDate } from './date-writer.ts';

/** A Java date pattern, in English. A zone is a region such as `Europe/Oslo` or an offset; none means the process's. */
export class DatePattern {
  readonly #source: string;
  readonly #dialect: DateDialect;
  readonly #tokens: readonly DateToken[];
  #reader: ((text: string) => ReadDate | undefined) | undefined;

  constructor(source: string, dialect: DateDialect) {
    this.#source = source;
    this.#dialect = dialect;
    this.#tokens = tokenize(source, dialect);
  }

  format(epochMs: number, zone?: string): string {
    if (Number.isNaN(new Date(epochMs).getTime())) throw new DatePatternError(`${epochMs} is not a time`);
    return writeDate(this.#tokens, epochMs, zone, this.#dialect);
  }

  /** The instant, and the zone if the text names one; `zone` serves when it does not. Throws if the text does not fit. */
  parse(text: string, zone?: string): { epochMs: number; zone: string | undefined } {
    this.#reader ??= dateReader(this.#tokens, this.#dialect);
    const date = this.#reader(text);
    const wall = date ? wallTime(date.fields) : Number.NaN;
    if (!date || Number.isNaN(wall))
      throw new DatePatternError(`"${text}" is not a date of the form "${this.#source}"`);
    return { epochMs: instantOf(wall, date.zone ?? zone), zone: date.zone };
  }
}

const compilers: Readonly<Record<DateDialect, (source: string) => DatePattern>> = {
  simple: memoize((source) => new DatePattern(source, 'simple')),
  time: memoize((source) => new DatePattern(source, 'time')),
};

/** Cached. Throws a DatePatternError. */
export function compileDatePattern(source: string, dialect: DateDialect = 'simple'): DatePattern {
  return compilers[dialect](source);
}

/** As SimpleDateFormat.format. */
export function formatDate(epochMs: number, pattern: string, zone?: string): string {
  return compileDatePattern(pattern).format(epochMs, zone);
}

/** As SimpleDateFormat.parse, giving milliseconds since 1970. */
export function parseDate(text: string, pattern: string, zone?: string): number {
  return compileDatePattern(pattern).parse(text, zone).epochMs;
}
