const DAY = 86_400_000;
const WEEK = 7 * DAY;
/** 1 January 1970 was a Thursday; days count from Sunday as 0. */
const EPOCH_WEEKDAY = 4;

interface ScheduleTimes {
  /** Milliseconds after midnight. */
  readonly startTime: number;
  readonly endTime: number;
  /** With both days, a session lasts a week at most; without, a day. */
  readonly startDay?: number | undefined;
  readonly endDay?: number | undefined;
  /** The days on which a daily session starts. */
  readonly weekdays?: readonly number[] | undefined;
  readonly timeZone?: string | undefined;
}

export interface Schedule {
  isOpen(time: number): boolean;
  /** Grows by one at each start time. Sequence numbers belong to one period. */
  period(time: number): number;
}

export const NON_STOP: Schedule = { isOpen: () => true, period: () => 0 };

const modulo = (value: number, divisor: number): number => ((value % divisor) + divisor) % divisor;

/** Maps an instant to what a clock in that zone shows, as if that were UTC. Throws a RangeError for an unknown zone. */
function wallClock(timeZone: string | undefined): (time: number) => number {
  if (timeZone === undefined || timeZone === 'UTC' || timeZone === 'GMT') return (time) => time;
  const offsetOf = (text: string): number | undefined => {
    const [, sign, hours, minutes = 0] = /^(?:GMT|UTC)([+-])(\d\d?):?(\d\d)?$/.exec(text) ?? [];
    return (sign && Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000) || undefined;
  };
  if (/^(GMT|UTC)[+-]\d\d?(:?\d\d)?$/.test(timeZone)) return (time) => time + (offsetOf(timeZone) ?? 0);
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  let known = { minute: Number.NaN, offset: 0 };
  return (time) => {
    const minute = Math.floor(time / 60_000);
    if (minute !== known.minute) known = { minute, offset: offsetOf(format.format(time).split(' ').at(-1)!) ?? 0 };
    return time + known.offset;
  };
}

export function createSchedule({ startTime, endTime, startDay, endDay, weekdays, timeZone }: ScheduleTimes): Schedule {
  const clock = wallClock(timeZone);
  const isWeekly = startDay !== undefined && endDay !== undefined;
  const cycle = isWeekly ? WEEK : DAY;
  const start = startTime + (isWeekly ? (startDay - EPOCH_WEEKDAY) * DAY : 0);
  const end = endTime + (isWeekly ? (endDay - EPOCH_WEEKDAY) * DAY : 0);
  const length = modulo(end - start, cycle) || cycle;
  const period = (time: number): number => Math.floor((clock(time) - start) / cycle);
  const startsThatDay = (time: number): boolean => weekdays?.includes(modulo(period(time) + EPOCH_WEEKDAY, 7)) ?? true;
  // The end time's own second still belongs to the session, so that 23:59:59 leaves no hole.
  return { period, isOpen: (time) => modulo(clock(time) - start, cycle) < length + 1000 && startsThatDay(time) };
}
