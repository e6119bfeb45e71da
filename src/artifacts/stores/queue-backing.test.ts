import { expect, test } from 'vitest';
import { browsingConsumers } from './queue-backing.ts';

/** A store whose one message has been delivered, and could not be removed. */
async function afterFailedRemoval() {
  const entries = new Map([['1', 'first']]);
  const entryOf = (id: string) => ({ id, bytes: Buffer.from(entries.get(id)) });
  let isFull = true;
  const consume = browsingConsumers({
    list: async (limit) => [...entries.keys()].slice(0, limit).map(entryOf),
    get: async (id) => (entries.has(id) ? entryOf(id) : undefined),
    remove: async (id) => (isFull ? Promise.reject(new Error('full')) : entries.delete(id)),
  });
  const [delivery] = await consume().take(1);
  await expect(delivery.acknowledge()).rejects.toThrow('full');
  await expect(consume().take(1)).rejects.toThrow('full');
  isFull = false;
  return { entries, next: async () => String((await consume().take(1))[0].bytes) };
}

test('a delivered message that could not be removed is not handed out again', async () => {
  const { entries, next } = await afterFailedRemoval();
  entries.set('2', 'second');
  expect([await next(), entries.size]).toEqual(['second', 1]);
});

test('another message that got its id meanwhile is', async () => {
  const { entries, next } = await afterFailedRemoval();
  entries.set('1', 'other');
  expect(await next()).toBe('other');
});
