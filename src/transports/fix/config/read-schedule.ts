import { createSchedule, NON_STOP, type Schedule } from '../session/schedule.ts';
import type { CfgKeys } from './cfg-keys.ts';

const DAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];

function dayOf(text: string): number | undefined {
  const name = text.trim().toLowerCase();
  const day = DAYS.findIndex((each) => name.length >= 2 && each.startsWith(name));
  return day < 0 ? undefined : day;
}

function daysOf(text: string): number[] | undefined {
  const days = text.split(',').map(dayOf);
  return days.every((day) => day !== undefined) ? days : undefined;
}

function timeOf(text: string): { time: number; zone: string | undefined } | undefined {
  const [, hours, minutes, seconds, zone] = /^([01]?\d|2[0-3]):([0-5]\d):([0-5]\d)(?:\s+(\S+))?$/.exec(text) ?? [];
  if (hours === undefined) return undefined;
  return { time: ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000, zone };
}

export function readSchedule(keys: CfgKeys): Schedule {
  if (keys.flag('NonStopSession', false)) return NON_STOP;
  const { problems } = keys;
  const [start, end] = ['StartTime', 'EndTime'].map((key) => keys.parsed(key, 'a time such as 08:30:00', timeOf));
  const [startDay, endDay] = ['StartDay', 'EndDay'].map((key) => keys.parsed(key, 'a day such as Monday', dayOf));
  const weekdays = keys.parsed('Weekdays', 'days such as Mon,Tue', daysOf);
  for (const pair of [
    ['StartTime', 'EndTime'],
    ['StartDay', 'EndDay'],
  ]) {
    if (pair.some((key) => keys.text(key))) for (const key of pair) keys.required(key);
  }
  if (weekdays && startDay !== undefined) {
    problems.error('conflict', keys.at('Weekdays'), 'Weekdays cannot be used together with StartDay and EndDay');
  }
  if (start?.zone && end?.zone && start.zone !== end.zone) {
    problems.error('unsupported', keys.at('EndTime'), 'StartTime and EndTime are in different zones', 'Use one zone.');
  }
  const local = keys.flag('UseLocalTime', false) ? new Intl.DateTimeFormat().resolvedOptions().timeZone : undefined;
  const timeZone = start?.zone ?? end?.zone ?? keys.text('TimeZone') ?? local;
  try {
    return createSchedule({
      startTime: start?.time ?? 0,
      endTime: end?.time ?? 0,
      startDay,
      endDay,
      weekdays,
      timeZone,
    });
  } catch {
    const at = keys.at(start?.zone ? 'StartTime' : end?.zone ? 'EndTime' : 'TimeZone');
    problems.error('invalid-value', at, `"${timeZone}" is not a time zone`, 'Write one such as America/New_York.');
    return NON_STOP;
  }
}
