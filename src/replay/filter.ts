import { type Capture, mainRequest } from './capture.ts';

export interface FilterText {
  readonly service?: readonly string[] | undefined;
  readonly id?: readonly string[] | undefined;
  readonly status?: readonly string[] | undefined;
  readonly method?: readonly string[] | undefined;
  readonly since?: string | undefined;
  readonly until?: string | undefined;
}

const UNITS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** An id as the log shows it is taken too. */
export function bareId(id: string): string {
  return id.startsWith('urn:uuid:') ? id.slice('urn:uuid:'.length) : id;
}

export function statusOf({ client }: Capture): number | undefined {
  return client?.response?.status || undefined;
}

/** Throws an error that names the option at fault. */
export function compileFilter(text: FilterText, now: number = Date.now()): (capture: Capture) => boolean {
  const items = (given: readonly string[] | undefined): string[] | undefined =>
    given?.flatMap((item) => item.split(','));
  const services = items(text.service);
  const ids = items(text.id)?.map(bareId);
  const methods = items(text.method)?.map((method) => method.toUpperCase());
  const statuses = items(text.status)?.map(statusPattern);
  const since = text.since === undefined ? 0 : timeOf('--since', text.since, now);
  const until = text.until === undefined ? Number.POSITIVE_INFINITY : timeOf('--until', text.until, now);
  return (capture) =>
    capture.time >= since &&
    capture.time < until &&
    (services?.includes(capture.service) ?? true) &&
    (ids?.some((id) => capture.id.startsWith(id)) ?? true) &&
    (methods?.includes(mainRequest(capture).method) ?? true) &&
    (statuses?.some((pattern) => pattern.test(String(statusOf(capture)))) ?? true);
}

function statusPattern(text: string): RegExp {
  if (!/^[1-9][\dx]{2}$/i.test(text)) throw new Error(`--status needs a status such as 404 or 5xx, not "${text}"`);
  return new RegExp(`^${text.replace(/x/gi, '\\d')}$`);
}

function timeOf(option: string, text: string, now: number): number {
  const [, count, unit] = /^(\d+(?:\.\d+)?)([smhd])$/.exec(text) ?? [];
  if (unit) return now - Number(count) * UNITS[unit]!;
  const time = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(time))
    throw new Error(`${option} needs a time such as 2026-01-31T09:00Z, or an age such as 2h, not "${text}"`);
  return time;
}
