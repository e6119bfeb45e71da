import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { silentLog } from '../../diagnostics/log.ts';
import { Tally } from './queue-limits.ts';
import { RecordQueue } from './record-queue.ts';

function hangingWriter(options = {}) {
  const calls = [];
  const writer = { write: () => new Promise(() => calls.push('write')), close: () => void calls.push('close') };
  const tally = new Tally(silentLog, 100);
  const limits = {
    queueRecords: 10,
    queueBytes: 100,
    coreWorkers: 2,
    maxWorkers: 3,
    keepAlive: 0,
    drainTime: 10,
    ...options,
  };
  const queue = new RecordQueue(writer, limits, tally, silentLog);
  const offer = (records: number, size = 1) =>
    queue.offer({ messageId: 'm', metadata: {}, firstOrder: 1, chunks: Array(records).fill(Buffer.alloc(size)) });
  return { queue, offer, calls, tally };
}

test('a request is taken whole or not at all, by count and by size', () => {
  const { offer, tally, calls } = hangingWriter();
  expect([offer(8), offer(3), offer(1, 93), offer(2)]).toEqual([true, false, false, true]);
  expect([tally.dropped, calls]).toEqual([4, []]);
});

test('the pool grows to its ceiling once the queue is half full', async () => {
  const { offer, calls } = hangingWriter();
  offer(4);
  await nextTurn();
  expect(calls).toHaveLength(2);
  offer(8);
  await nextTurn();
  expect(calls).toHaveLength(3);
});

test('shutdown refuses new records, and abandons a writer that hangs', async () => {
  const { queue, offer, calls, tally } = hangingWriter();
  offer(4);
  const closed = queue.close();
  expect(offer(1)).toBe(false);
  await Promise.all([closed, queue.close()]);
  expect([calls, tally.dropped]).toEqual([['write', 'write', 'close'], 3]);
});
