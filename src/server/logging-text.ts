import type { LogFields, LogLevel } from '../diagnostics/log.ts';

export interface LogRecord {
  readonly level: LogLevel;
  readonly category: string;
  readonly text: string;
  readonly fields: LogFields | undefined;
}

const COLOURS: Record<LogLevel, number> = { trace: 90, debug: 90, info: 32, warn: 33, error: 31, fatal: 31 };

/** Controls other than the tab and line feed, the Unicode line separators, and marks that reorder text. */
const UNSAFE = /[^\P{Cc}\t\n]|[\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Upstream's line: `[2026-01-31 09:05:00,123]  INFO {LogMediator} - {proxy:Orders} text`. */
export function textLine({ level, category, text, fields = {} }: LogRecord, coloured: boolean): string {
  const { artifact, ...details } = fields;
  // The log mediator's text is the user's own design, down to whether it shows the message id.
  const suffix = category === 'LogMediator' ? '' : detailsText(details);
  const body = `{${category === 'root' ? 'myelin' : category}} - ${artifact ? `{${artifact}} ` : ''}${text}${suffix}`;
  const label = level.toUpperCase().padStart(5);
  return `[${timestamp(new Date())}] ${coloured ? `\x1b[${COLOURS[level]}m${label}\x1b[0m` : label} ${harmless(body)}\n`;
}

function detailsText(details: Record<string, unknown>): string {
  const given = Object.entries(details).filter(([, value]) => value !== undefined);
  const pairs = given.map(([name, value]) => `${name}=${value instanceof Error ? value.message : String(value)}`);
  return pairs.length ? ` (${pairs.join(', ')})` : '';
}

/** Further lines are indented, so that no text can pass for a record of its own. */
function harmless(text: string): string {
  return text
    .replaceAll('\r\n', '\n')
    .replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)
    .replaceAll('\n', '\n  ');
}

function timestamp(now: Date): string {
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString();
  return `${local.slice(0, 10)} ${local.slice(11, 19)},${local.slice(20, 23)}`;
}
