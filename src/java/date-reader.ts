import { type DateFields, fixedOffset, MONTHS, WEEKDAYS, wallTime } from './date-fields.ts';
import type { DateDialect, DateLetters, DateToken } from './date-tokens.ts';

export interface ReadDate {
  readonly fields: DateFields;
  /** The zone or offset that the text names. */
  readonly zone: string | undefined;
}

const ZONE = '(?:GMT|UTC?)?[+-]\\d\\d?(?::?\\d\\d)?|[a-z]+(?:/[\\w+-]+)*';
const names = (all: readonly string[]): string => [...all, ...all.map((name) => name.slice(0, 3))].join('|');

/**
 * The `simple` dialect is lenient, as in Java: the 32nd rolls over and text may follow. The `time` dialect is not.
 * The result gives undefined for a text that does not fit.
 */
export function dateReader(tokens: readonly DateToken[], dialect: DateDialect): (text: string) => ReadDate | undefined {
  const groups: DateLetters[] = [];
  const pattern = new RegExp(`^${source(tokens, dialect, groups)}${dialect === 'time' ? '$' : ''}`, 'i');
  return (text) => {
    const found = pattern.exec(text);
    if (!found) return undefined;
    const parts = new Map<string, string>();
    for (const [i, { letter, count }] of groups.entries()) {
      const part = found[i + 1];
      if (part === undefined) continue;
      const isShortYear = /y/i.test(letter) && count <= 2 && part.length === 2;
      parts.set('zZXxOV'.includes(letter) ? 'z' : letter, isShortYear ? fullYear(Number(part), dialect) : part);
    }
    const fields = fieldsOf(parts);
    const zone = parts.get('z');
    if (zone !== undefined && !zone.includes('/') && fixedOffset(zone) === undefined) return undefined;
    return dialect === 'simple' || isReal(fields, parts.has('D')) ? { fields, zone } : undefined;
  };
}

function source(tokens: readonly DateToken[], dialect: DateDialect, groups: DateLetters[]): string {
  const parts = tokens.map((token, i) => {
    if (typeof token === 'string') return token.replace(/[^\w\s]/g, '\\$&');
    if (Array.isArray(token)) return `(?:${source(token, dialect, groups)})?`;
    groups.push(token);
    const words = wordsOf(token);
    if (words) return `(${words})`;
    const next = tokens[i + 1];
    const abuts = typeof next === 'object' && !Array.isArray(next) && !wordsOf(next);
    if (abuts || (dialect === 'time' && (token.count > 1 || token.letter === 'f'))) return `(\\d{${token.count}})`;
    return dialect === 'simple' ? '[ \\t]?(\\d+)' : '(\\d+)';
  });
  return parts.join('');
}

function wordsOf({ letter, count }: DateLetters): string | undefined {
  if (letter === 'M' && count > 2) return names(MONTHS);
  if (letter === 'E' || (letter === 'e' && count > 2)) return names(WEEKDAYS);
  if (letter === 'a') return 'AM|PM';
  if (letter === 'G') return 'AD|Anno Domini';
  return 'zZXxOV'.includes(letter) ? ZONE : undefined;
}

/** SimpleDateFormat takes the century that ends twenty years from now. */
function fullYear(twoDigits: number, dialect: DateDialect): string {
  const last = dialect === 'time' ? 2099 : new Date().getFullYear() + 19;
  return String(last - ((last - twoDigits) % 100));
}

function fieldsOf(parts: ReadonlyMap<string, string>): DateFields {
  const number = (letters: string, fallback: number): number =>
    Number([...letters].map((letter) => parts.get(letter)).find((part) => part !== undefined) ?? fallback);
  const monthName = parts.get('M')?.toLowerCase() ?? 'jan';
  const afternoon = parts.get('a')?.toUpperCase() === 'PM' ? 12 : 0;
  const clockHour = number('hK', 0);
  const fraction = parts.get('f')?.padEnd(3, '0').slice(0, 3);
  return {
    year: number('yY', 1970),
    month: MONTHS.findIndex((name) => name.toLowerCase().startsWith(monthName)) + 1 || number('M', 1),
    day: number('dD', 1),
    hour: parts.has('k') ? number('k', 0) % 24 : number('H', (clockHour === 12 ? 0 : clockHour) + afternoon),
    minute: number('m', 0),
    second: number('s', 0),
    millisecond: Number(fraction ?? number('S', Math.floor(number('n', 0) / 1e6))),
  };
}

function isReal(fields: DateFields, byDayOfYear: boolean): boolean {
  const date = new Date(wallTime(fields));
  const dayExists = byDayOfYear || (date.getUTCMonth() + 1 === fields.month && date.getUTCDate() === fields.day);
  return (
    dayExists && date.getUTCFullYear() === fields.year && fields.hour < 24 && fields.minute < 60 && fields.second < 60
  );
}
