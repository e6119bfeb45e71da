export type LogLevel = 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal';

export interface LogFields {
  /** Such as `proxy:Orders`. */
  readonly artifact?: string;
  readonly messageId?: string;
  readonly [name: string]: unknown;
}

/** A named source of log lines. Text is written as data: it cannot forge a line or drive a terminal. */
export interface Log extends Record<LogLevel, (text: string, fields?: LogFields) => void> {
  isEnabled(level: LogLevel): boolean;
  /** The log of one category, such as `http`, `wire` or `LogMediator`, whose level can be set on its own. */
  category(name: string): Log;
}

const discard = (): void => {};

export const silentLog: Log = {
  trace: discard,
  debug: discard,
  info: discard,
  warn: discard,
  error: discard,
  fatal: discard,
  isEnabled: () => false,
  category: () => silentLog,
};
