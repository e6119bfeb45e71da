import { expect, test } from 'vitest';
import { lowestOf } from './resequencing.ts';

test('a row that shows behind later ones is found', async () => {
  const rows = new Map([['2', '8']]);
  const entryOf = (id: string) => ({ id, bytes: Buffer.from(rows.get(id)) });
  const browser = {
    list: async (_: number, after = '0') =>
      [...rows.keys()]
        .sort()
        .filter((id) => id > after)
        .map(entryOf),
    get: async (id: string) => (rows.has(id) ? entryOf(id) : undefined),
    remove: async (id: string) => rows.delete(id),
  };
  const lowest = lowestOf({ browser, size: async () => rows.size }, String);
  expect((await lowest()).number).toBe(8n);
  rows.set('1', '7');
  expect((await lowest()).number).toBe(7n);
  rows.delete('1');
  expect((await lowest()).number).toBe(8n);
});
