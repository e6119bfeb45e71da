import type { Log, LogFields } from '../../diagnostics/log.ts';

const REPORT_EVERY_MS = 10_000;

/** Counts what a listener drops, such as `A datagram`. A flood of those must not become a flood of log lines. */
export function dropReporter(what: string, log: Log, fields?: LogFields): (reason: string) => void {
  let dropped = 0;
  let reportedAt = -Infinity;
  return (reason) => {
    dropped++;
    if (performance.now() - reportedAt < REPORT_EVERY_MS) return;
    reportedAt = performance.now();
    log.warn(`${what} was dropped, ${dropped} so far: ${reason}`, fields);
  };
}
