import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BodyBudget } from './body-budget.ts';
import { collectStream } from './content.ts';

test('a stream is collected whole, whatever length was stated for it', async () => {
  const chunks = fc.array(fc.uint8Array({ minLength: 1, maxLength: 40 }), { maxLength: 30 });
  const property = fc.asyncProperty(chunks, fc.integer({ min: -50, max: 50 }), async (arrays, error) => {
    const whole = Buffer.concat(arrays);
    for (const stated of [undefined, whole.length, Math.max(0, whole.length + error)]) {
      const stream = Readable.from(arrays.map((array) => Buffer.from(array)));
      expect(await collectStream(stream, 10_000, () => undefined, stated)).toEqual(whole);
    }
  });
  await fc.assert(property, { seed: 1 });
});

test.each([-1_000_000, 0, 1_000_000])(
  'a long stream is whole too, with %i bytes more stated than come',
  async (error) => {
    const chunks = Array.from({ length: 16 }, (_, i) => Buffer.alloc(250_000, i));
    const collected = await collectStream(Readable.from(chunks), 10_000_000, () => undefined, 4_000_000 + error);
    expect(collected.equals(Buffer.concat(chunks))).toBe(true);
  },
);

test('fewer are let in at a turn the larger they are, but always one', async () => {
  const budget = new BodyBudget(2 ** 30);
  const admitted = [];
  for (const kb of [5000, 300, 300, 300, 900]) budget.waitForTurn(kb * 1024).then(() => admitted.push(kb));
  await nextTurn();
  expect(admitted).toEqual([5000]);
  await nextTurn();
  expect(admitted).toEqual([5000, 300, 300, 300]);
});

test('a body that had its turn before it was read does not wait again', () => {
  const budget = new BodyBudget(10_000_000);
  const [excused, other] = [{}, {}];
  budget.excuse(excused);
  expect([budget.take(excused, 300_000), budget.take(other, 300_000)]).toEqual([undefined, expect.any(Promise)]);
});

test('large bodies are let in a few at a turn, in order, though none of them ever ends', async () => {
  const budget = new BodyBudget(2 ** 30);
  const holders = [{}, {}, {}, {}, {}];
  const admitted = [];
  for (const [index, holder] of holders.entries()) budget.take(holder, 300_000).then(() => admitted.push(index));
  expect(budget.take({}, 1000)).toBeUndefined();
  await nextTurn();
  expect(admitted).toEqual([0, 1]);
  await nextTurn();
  await nextTurn();
  expect(admitted).toEqual([0, 1, 2, 3, 4]);
  expect(budget.take(holders[0], 300_000)).toBeUndefined();
});
