import type { Lease, State } from '../../engine/state.ts';
import { Fault } from '../../message/fault.ts';
import { pause } from '../../platform/pause.ts';

const LONGEST_LEASE_POLL_MS = 50;

export function encodeRecord(record: { readonly version: 1 }): Buffer {
  return Buffer.from(JSON.stringify(record));
}

export function decodeRecord<T extends { readonly version: 1 }>(bytes: Buffer | undefined): T | undefined {
  const record = bytes && (JSON.parse(bytes.toString()) as T);
  if (record && record.version !== 1) throw new Fault('A later release stored this sequence; upgrade Myelin');
  return record;
}

/** Waits until no other worker or node does work under this name. */
export async function exclusively<T>(state: State, name: string, work: (lease: Lease) => Promise<T>): Promise<T> {
  for (let wait = 1; ; wait = Math.min(wait * 2, LONGEST_LEASE_POLL_MS)) {
    const lease = await state.takeLease(name);
    if (lease) return work(lease).finally(() => lease.release());
    await pause(wait);
  }
}
