import { expect, test } from 'vitest';
import type { SessionStore } from '../../src/transports/fix/stores/store.ts';

export const state = (nextSender: number, nextTarget = 1) => ({ nextSender, nextTarget, createdAt: 1_900_000_000_123 });
export const stored = (seqNum: number, padding = 0) => ({
  seqNum,
  text: `8=FIX\x01${seqNum}\n\0\xffS 1 1 1\n${'x'.repeat(padding)}`,
});

export async function readAll(store: SessionStore, first: number, last: number) {
  const messages = [];
  for await (const page of store.read(first, last)) messages.push(...page);
  return messages;
}

/** `opener` gives a function that opens one and the same store, empty at first. */
export function storeContract(opener: () => () => Promise<SessionStore>, isDurable: boolean): void {
  test('reads back any range, byte for byte', async () => {
    const store = await opener()();
    const all = Array.from({ length: 900 }, (_, i) => stored(2 * i + 1, i === 400 ? 600_000 : 900));
    for (let i = 0; i < all.length; i += 100) {
      await store.write({ isReset: false, messages: all.slice(i, i + 100), state: state(2 * i + 201) });
    }
    for (const [first, last] of [
      [1, 1800],
      [2, 2],
      [801, 801],
      [600, 1403],
      [1799, 5000],
    ] as const) {
      const wanted = all.filter(({ seqNum }) => seqNum >= first && seqNum <= last);
      expect(await readAll(store, first, last)).toEqual(wanted);
    }
    await store.close();
  });

  test('a reset forgets what came before it', async () => {
    const store = await opener()();
    await store.write({ isReset: false, messages: [stored(1), stored(2), stored(3)], state: state(4) });
    await store.write({ isReset: true, messages: [stored(2, 5)], state: state(3) });
    expect(await readAll(store, 1, 10)).toEqual([stored(2, 5)]);
    await store.close();
  });

  test.runIf(isDurable)('numbers and messages outlive the process', async () => {
    const open = opener();
    const first = await open();
    expect(first.initial).toBeUndefined();
    await first.write({ isReset: false, messages: [stored(1)], state: state(2, 5) });
    await first.write({ isReset: false, messages: [stored(2)], state: state(3, 9) });
    await first.close();
    const second = await open();
    expect(second.initial).toEqual(state(3, 9));
    await second.write({ isReset: false, messages: [stored(3)], state: state(4, 9) });
    expect(await readAll(second, 1, 3)).toEqual([stored(1), stored(2), stored(3)]);
    await second.close();
  });
}
