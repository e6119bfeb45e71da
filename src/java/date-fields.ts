/** A date and time as a clock on the wall shows it. */
export interface DateFields {
  year: number;
  /** From 1. */
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  millisecond: number;
}

export class DatePatternError extends Error {
  override readonly name = 'DatePatternError';
}

export const DAY_MS = 86_400_000;
export const MONTHS: readonly string[] =
  'January February March April May June July August September October November December'.split(' ');
export const WEEKDAYS: readonly string[] = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

/** Minutes east of Greenwich, for the abbreviations that dates in mail and logs carry. */
const ABBREVIATIONS: ReadonlyMap<string, number> = new Map(
  Object.entries({
    ...{ EST: -300, EDT: -240, CST: -360, CDT: -300, MST: -420, MDT: -360, PST: -480, PDT: -420 },
    ...{ WET: 0, WEST: 60, BST: 60, CET: 60, CEST: 120, EET: 120, EEST: 180, IST: 330, JST: 540, AEST: 600 },
  }),
);

/** The instant at which a clock in UTC shows these fields. Fields out of range roll over. */
export function wallTime({ year, month, day, hour, minute, second, millisecond }: DateFields): number {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.setUTCHours(hour, minute, second, millisecond);
}

/** In minutes, for `Z`, `UTC`, `+05:30`, `GMT-8`, `PST` and the like; undefined for a region. */
export function fixedOffset(zone: string): number | undefined {
  const found = /^(?:Z|UTC?|GMT)?(?:([+-])(\d\d?)(?::?(\d\d))?)?$/.exec(zone);
  if (!found) return ABBREVIATIONS.get(zone);
  const minutes = Number(found[2] ?? 0) * 60 + Number(found[3] ?? 0);
  return found[1] === '-' ? -minutes : minutes;
}

const formats = new Map<string, Intl.DateTimeFormat>();

/** The zone's name at an instant. No zone means that of this process. */
export function zoneName(epochMs: number, zone: string | undefined, style: 'short' | 'long' | 'longOffset'): string {
  const key = `${style} ${zone}`;
  let format = formats.get(key);
  if (!format) {
    try {
      format = new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: style });
    } catch {
      throw new DatePatternError(`the time zone "${zone}" is not known`);
    }
    if (formats.size >= 256) formats.clear();
    formats.set(key, format);
  }
  return format.formatToParts(epochMs).find((part) => part.type === 'timeZoneName')!.value;
}

/** Minutes east of Greenwich at an instant. */
export function offsetAt(epochMs: number, zone: string | undefined): number {
  if (zone === undefined) return -new Date(epochMs).getTimezoneOffset();
  return fixedOffset(zone) ?? fixedOffset(zoneName(epochMs, zone, 'longOffset').slice(0, 9)) ?? 0;
}

/** The instant at which the zone's clocks show this wall time; a time that the clocks skip moves forward. */
export function instantOf(wall: number, zone: string | undefined): number {
  const [before, after] = [offsetAt(wall - DAY_MS, zone), offsetAt(wall + DAY_MS, zone)];
  const later = wall - after * 60_000;
  return offsetAt(later, zone) === after ? later : wall - before * 60_000;
}
