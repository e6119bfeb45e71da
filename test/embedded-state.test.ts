import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { expect, test } from 'vitest';
import { settingsOf } from './support/settings.ts';
import { eventually, openNode, testStateContract } from './support/state-contract.ts';

testStateContract(() => undefined);

test('volatile state answers at once and touches no file', () => {
  const { settings, home } = settingsOf('');
  const state = openNode(settings);
  expect(state.admit('key', { maximum: 1, unitTime: 1000, prohibitTime: 0 })).toBe(true);
  expect(state.takeSlot('key', 1)).toHaveProperty('release');
  expect(state.cache('cache').get('key')).toBeUndefined();
  expect(existsSync(join(home, 'data'))).toBe(false);
});

test('a full memory queue refuses, naming its limit, until there is room', async () => {
  const queue = openNode(settingsOf('limits.queue_bytes = "2 KB"').settings).queue('q', { durable: false });
  const id = await queue.push(Buffer.alloc(1500));
  await expect(queue.push(Buffer.alloc(1500))).rejects.toThrow('[limits] queue_bytes');
  await queue.acknowledge(id);
  expect(await queue.push(Buffer.alloc(1500))).toBe(id + 1);
});

test('past its bytes, a cache drops what was used least', () => {
  const cache = openNode(settingsOf('limits.cache_bytes = "3 KB"').settings).cache('c');
  for (const key of ['a', 'b']) cache.set(key, Buffer.alloc(1000), 60_000);
  cache.get('a');
  cache.set('c', Buffer.alloc(1000), 60_000);
  cache.set('huge', Buffer.alloc(5000), 60_000);
  expect(['a', 'b', 'c', 'huge'].filter((key) => cache.get(key))).toEqual(['a', 'c']);
});

test('exclusive work that fails is started again', async () => {
  let attempts = 0;
  openNode(settingsOf('').settings).runExclusively('task', () => {
    if (++attempts === 1) throw new Error('not yet');
  });
  await eventually(() => expect(attempts).toBe(2));
});

test('data of a later format is refused', async () => {
  const { settings, home } = settingsOf('');
  const root = open({ path: join(home, 'data/state'), overlappingSync: false });
  await root.openDB({ name: 'about' }).put('format', 2);
  await root.close();
  await expect(openNode(settings).values('v').get('key')).rejects.toThrow('has format 2');
});
