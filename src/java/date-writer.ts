import { DAY_MS, fixedOffset, MONTHS, offsetAt, WEEKDAYS, zoneName } from './date-fields.ts';
import type { DateDialect, DateLetters, DateToken } from './date-tokens.ts';

interface Moment {
  readonly epochMs: number;
  readonly zone: string | undefined;
  readonly offset: number;
  /** Its UTC fields are the zone's wall clock. */
  readonly wall: Date;
  readonly dialect: DateDialect;
}

export function writeDate(
  tokens: readonly DateToken[],
  epochMs: number,
  zone: string | undefined,
  dialect: DateDialect,
): string {
  const offset = offsetAt(epochMs, zone);
  return write(tokens, { epochMs, zone, offset, wall: new Date(epochMs + offset * 60_000), dialect });
}

function write(tokens: readonly DateToken[], moment: Moment): string {
  let text = '';
  for (const token of tokens) {
    text += typeof token === 'string' ? token : Array.isArray(token) ? write(token, moment) : field(token, moment);
  }
  return text;
}

const pad = (value: number, count: number): string => String(value).padStart(count, '0');
const dayOfYear = (wall: Date): number => (wall.getTime() - new Date(wall).setUTCMonth(0, 1)) / DAY_MS + 1;
const millisecondOfDay = (wall: Date): number => wall.getTime() - new Date(wall).setUTCHours(0, 0, 0, 0);
/** Weeks start on Sunday, as in the United States, and belong to the year of their Saturday. */
const endOfWeek = (wall: Date): Date => new Date(wall.getTime() + (6 - wall.getUTCDay()) * DAY_MS);

const NUMBERS: Readonly<Record<string, (wall: Date) => number>> = {
  y: (wall) => wall.getUTCFullYear(),
  Y: (wall) => endOfWeek(wall).getUTCFullYear(),
  M: (wall) => wall.getUTCMonth() + 1,
  Q: (wall) => Math.floor(wall.getUTCMonth() / 3) + 1,
  w: (wall) => Math.ceil(dayOfYear(endOfWeek(wall)) / 7),
  W: (wall) => Math.ceil((wall.getUTCDate() + 6 - wall.getUTCDay()) / 7),
  D: dayOfYear,
  d: (wall) => wall.getUTCDate(),
  F: (wall) => Math.ceil(wall.getUTCDate() / 7),
  u: (wall) => wall.getUTCDay() || 7,
  e: (wall) => wall.getUTCDay() + 1,
  H: (wall) => wall.getUTCHours(),
  k: (wall) => wall.getUTCHours() || 24,
  K: (wall) => wall.getUTCHours() % 12,
  h: (wall) => wall.getUTCHours() % 12 || 12,
  m: (wall) => wall.getUTCMinutes(),
  s: (wall) => wall.getUTCSeconds(),
  S: (wall) => wall.getUTCMilliseconds(),
  n: (wall) => wall.getUTCMilliseconds() * 1e6,
  A: millisecondOfDay,
  N: (wall) => millisecondOfDay(wall) * 1e6,
};

function field(token: DateLetters, moment: Moment): string {
  const { letter, count } = token;
  const { wall, dialect } = moment;
  const name = (full: string): string =>
    count < 4 ? full.slice(0, 3) : count > 4 && dialect === 'time' ? full[0]! : full;
  if (letter === 'M' && count > 2) return name(MONTHS[wall.getUTCMonth()]!);
  if (letter === 'E' || (letter === 'e' && count > 2)) return name(WEEKDAYS[wall.getUTCDay()]!);
  if (letter === 'a') return wall.getUTCHours() < 12 ? 'AM' : 'PM';
  if (letter === 'G') return count === 4 ? 'Anno Domini' : 'AD';
  if (letter === 'f') return pad(wall.getUTCMilliseconds(), 3).padEnd(count, '0').slice(0, count);
  const number = NUMBERS[letter]?.(wall);
  if (number === undefined) return zoneField(token, moment);
  if (letter === 'Q' && count > 2) return `Q${number}`;
  return pad(count === 2 && (letter === 'y' || letter === 'Y') ? number % 100 : number, count);
}

function zoneField({ letter, count }: DateLetters, { epochMs, zone, offset, dialect }: Moment): string {
  const sign = offset < 0 ? '-' : '+';
  const [hours, minutes] = [Math.floor(Math.abs(offset) / 60), Math.abs(offset) % 60];
  const numeric = (separator: string): string => sign + pad(hours, 2) + separator + pad(minutes, 2);
  const fromGmt = offset === 0 ? 'GMT' : `GMT${numeric(':')}`;
  if (letter === 'V') return zone ?? new Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (letter === 'z') {
    if (zone === undefined || fixedOffset(zone) === undefined)
      return zoneName(epochMs, zone, count < 4 ? 'short' : 'long');
    return /\d/.test(zone) ? fromGmt : zone;
  }
  if (letter === 'O') return count === 4 ? fromGmt : fromGmt.replace(/(?<=[+-])0|:00/g, '');
  if (letter === 'Z' && (dialect === 'simple' || count < 4)) return numeric('');
  if (letter === 'Z' && count === 4) return fromGmt;
  if (offset === 0 && letter !== 'x') return 'Z';
  if (count === 1 && (minutes === 0 || dialect === 'simple')) return sign + pad(hours, 2);
  return numeric(count === 3 || count === 5 ? ':' : '');
}
