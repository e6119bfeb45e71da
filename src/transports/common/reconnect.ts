import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { Stop } from '../../engine/transport.ts';
import { pause } from '../../platform/pause.ts';

export interface BackOff {
  readonly initialMs: number;
  readonly factor: number;
  readonly maxMs: number;
}

export const DEFAULT_BACK_OFF: BackOff = { initialMs: 250, factor: 2, maxMs: 30_000 };

/** A connection that ends sooner than this counts as one more failure, so a peer that keeps dropping us is spared. */
const STEADY_MS = 5000;

/** The wait after so many failures in a row, counted from 1. */
export function delayAfter({ initialMs, factor, maxMs }: BackOff, failures: number): number {
  return Math.min(initialMs * factor ** Math.min(failures - 1, 64), maxMs);
}

interface Reconnecting {
  /** Names the peer in the log, without credentials: `RabbitMQ at mq:5672`. */
  readonly peer: string;
  readonly log: Log;
  /** Such as `proxy:Orders`. */
  readonly artifact?: string | undefined;
  readonly backOff?: BackOff | undefined;
}

/** One connection's life. It calls `connected` once it works, rejects when it is lost, and resolves once `signal` aborts. */
type Session = (signal: AbortSignal, connected: () => void) => Promise<void>;

/** Runs `session` again, with growing pauses, whenever it ends. Resolves after `signal` aborts, and never rejects. */
export async function keepConnected(options: Reconnecting, session: Session, signal: AbortSignal): Promise<void> {
  const { peer, log, artifact, backOff = DEFAULT_BACK_OFF } = options;
  const fields = artifact === undefined ? {} : { artifact };
  let failures = 0;
  while (!signal.aborted) {
    let connectedAt: number | undefined;
    let reason = 'the connection was closed';
    try {
      await session(signal, () => {
        connectedAt = performance.now();
        log.info(`Connected to ${peer}`, fields);
      });
    } catch (error) {
      reason = errorText(error);
    }
    if (signal.aborted) return;
    failures = connectedAt !== undefined && performance.now() - connectedAt > STEADY_MS ? 1 : failures + 1;
    const delay = Math.round(delayAfter(backOff, failures));
    const what = connectedAt === undefined ? 'Cannot connect to' : 'Lost the connection to';
    log.warn(`${what} ${peer}: ${reason}. Trying again in ${delay} ms`, fields);
    await pause(delay, signal);
  }
}

/** Starts work that goes on until its signal aborts. */
export function inBackground(work: (signal: AbortSignal) => Promise<void>): Stop {
  const stopping = new AbortController();
  const running = work(stopping.signal);
  return () => {
    stopping.abort();
    return running;
  };
}
