import { once } from 'node:events';
import { errorText } from '../diagnostics/error-text.ts';
import type { Log } from '../diagnostics/log.ts';
import type { Eventually, Lease } from '../engine/state.ts';
import { pause } from '../platform/pause.ts';

interface Contest {
  readonly name: string;
  readonly log: Log;
  /** The ms between two attempts on the lease. */
  readonly retryTime: number;
  takeLease(): Promise<Lease | undefined>;
  work(signal: AbortSignal): Eventually<void>;
}

const PAUSE_AFTER_FAILURE_MS = 1000;

/** Contends for a lease until `stopped` aborts, and does the work whenever it holds it. Never rejects. */
export async function runExclusively(contest: Contest, stopped: AbortSignal): Promise<void> {
  while (!stopped.aborted) {
    // The store logs its own outage.
    const lease = await contest.takeLease().catch(() => undefined);
    const succeeded = !lease || stopped.aborted || (await workUnder(lease, contest, stopped));
    await lease?.release();
    await pause(succeeded ? contest.retryTime : PAUSE_AFTER_FAILURE_MS, stopped);
  }
}

async function workUnder(lease: Lease, { name, log, work }: Contest, stopped: AbortSignal): Promise<boolean> {
  const turn = new AbortController();
  const ended = once(turn.signal, 'abort');
  for (const cause of [lease.signal, stopped])
    cause.addEventListener('abort', () => turn.abort(), { signal: turn.signal });
  try {
    log.debug(`${name} now runs here`);
    await work(turn.signal);
    await ended;
    if (!stopped.aborted) log.warn(`${name} stopped here, because its lease was lost`);
    return true;
  } catch (error) {
    if (!turn.signal.aborted) log.error(`${name} failed: ${errorText(error)}`);
    return false;
  } finally {
    turn.abort();
  }
}
