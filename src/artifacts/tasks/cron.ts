import { errorText } from '../../diagnostics/error-text.ts';
import type { Position } from '../../diagnostics/problems.ts';
import type { Scope } from '../../engine/scope.ts';

/** The first tick after a time, in ms since 1970; undefined when there is none. */
export type NextTick = (after: number) => number | undefined;

const MONTHS = ['JAN', 'FEB', 'MAR', 'APR', 'MAY', 'JUN', 'JUL', 'AUG', 'SEP', 'OCT', 'NOV', 'DEC'];
const WEEKDAYS = ['SUN', 'MON', 'TUE', 'WED', 'THU', 'FRI', 'SAT'];

interface FieldRange {
  readonly name: string;
  readonly least: number;
  readonly most: number;
  readonly words?: readonly string[];
}

const FIELDS: readonly FieldRange[] = [
  { name: 'second', least: 0, most: 59 },
  { name: 'minute', least: 0, most: 59 },
  { name: 'hour', least: 0, most: 23 },
  { name: 'day', least: 1, most: 31 },
  { name: 'month', least: 1, most: 12, words: MONTHS },
  { name: 'weekday', least: 1, most: 7, words: WEEKDAYS },
  { name: 'year', least: 1970, most: 2199 },
];
const [DAY, WEEKDAY] = [3, 5];
/** Enough days for `L-30` in a pattern that also names one month. */
const MAX_DAYS_SKIPPED = 3000;

/** Reads a Quartz expression, in this machine's time zone. Rejects with an Error that says what is wrong. */
export async function compileCron(expression: string): Promise<NextTick> {
  const fields = expression.trim().toUpperCase().split(/\s+/);
  if (fields.length !== 6 && fields.length !== 7)
    throw new Error(
      `it has ${fields.length} fields, and needs 6 or 7: second, minute, hour, day, month, weekday and year`,
    );
  if (![fields[DAY], fields[WEEKDAY]].some((field) => field === '?' || field === '*'))
    throw new Error('it names both a day and a weekday; write ? for one of them');
  const beforeLast = /^L-([12]?\d|30)$/.exec(fields[DAY]!)?.[1];
  if (beforeLast !== undefined) fields[DAY] = '*';
  const { Cron } = await import('croner');
  const cron = new Cron(fields.map(spellOut).join(' '), { alternativeWeekdays: true });
  const next: NextTick = (after) => cron.nextRun(new Date(after))?.getTime();
  return beforeLast === undefined ? next : daysBeforeLast(Number(beforeLast), next);
}

/** Quartz's ranges may wrap (`22-2`) and count their steps from the start; croner's do neither, so it gets lists. */
function spellOut(text: string, index: number): string {
  const field = FIELDS[index]!;
  if (text === '*' || (text === '?' && (index === DAY || index === WEEKDAY))) return '*';
  if (index === DAY && /^(?:L|LW|\d+W)$/.test(text)) return text;
  if (index === WEEKDAY && text === 'L') return '7';
  const [, weekday, which] = (index === WEEKDAY && /^(\d|[A-Z]{3})(L|#[1-5])$/.exec(text)) || [];
  if (weekday) return `${numberOf(weekday, field)}${which}`;
  return [...new Set(text.split(',').flatMap((item) => valuesOf(item, field)))].join(',');
}

function valuesOf(item: string, field: FieldRange): number[] {
  const [isMatch, from, to, step] = /^(\*|\w*)(?:-(\w+))?(?:\/(\d+))?$/.exec(item) ?? [];
  if (!isMatch || Number(step) === 0) throw new Error(`"${item}" is not a valid ${field.name}`);
  const { least, most } = field;
  const isAll = from === '*' || (from === '' && to === undefined);
  const first = isAll ? least : numberOf(from!, field);
  const last = to === undefined ? (isAll || step ? most : first) : numberOf(to, field);
  const size = most - least + 1;
  const count = Math.floor(((last - first + size) % size) / Number(step ?? 1)) + 1;
  return Array.from({ length: count }, (_, index) => least + ((first - least + index * Number(step ?? 1)) % size));
}

function numberOf(text: string, { name, least, most, words = [] }: FieldRange): number {
  const value = /^\d+$/.test(text) ? Number(text) : words.indexOf(text) + 1 || Number.NaN;
  if (!(value >= least && value <= most)) throw new Error(`"${text}" is not a ${name} from ${least} to ${most}`);
  return value;
}

function daysBeforeLast(days: number, next: NextTick): NextTick {
  return (after) => {
    let tick = next(after);
    for (let skipped = 0; tick !== undefined && skipped < MAX_DAYS_SKIPPED; skipped++) {
      const date = new Date(tick);
      const [year, month, day] = [date.getFullYear(), date.getMonth(), date.getDate()];
      if (new Date(year, month + 1, 0).getDate() - day === days) return tick;
      tick = next(new Date(year, month, day + 1).getTime() - 1);
    }
    return undefined;
  };
}

/** Undefined, and reported, when the expression is not valid. */
export async function cronOrReport(expression: string, at: Position, scope: Scope): Promise<NextTick | undefined> {
  try {
    const next = await compileCron(expression);
    if (next(Date.now()) === undefined)
      scope.warn('no-effect', `"${expression}" names no time in the future`, undefined, at);
    return next;
  } catch (error) {
    const text = `"${expression}" is not a valid cron expression: ${errorText(error)}`;
    return scope.error('invalid-value', text, 'For every five minutes, write "0 0/5 * * * ?".', at);
  }
}
