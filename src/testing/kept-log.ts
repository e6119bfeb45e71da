import type { Log, LogLevel } from '../diagnostics/log.ts';

const MOST_LINES = 200;

/** Keeps what a case logs, to be shown if it fails. */
export interface KeptLog extends Log {
  /** The lines since the last call. */
  take(): string[];
}

export function keptLog(): KeptLog {
  const lines: string[] = [];
  const keep =
    (level: LogLevel) =>
    (text: string): void => {
      if (lines.push(`${level}: ${text}`) > MOST_LINES) lines.shift();
    };
  const log: KeptLog = {
    trace: () => {},
    debug: () => {},
    info: keep('info'),
    warn: keep('warn'),
    error: keep('error'),
    fatal: keep('fatal'),
    isEnabled: (level) => level !== 'trace' && level !== 'debug',
    category: () => log,
    take: () => lines.splice(0),
  };
  return log;
}
