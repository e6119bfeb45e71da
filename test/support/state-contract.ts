import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { silentLog } from '../../src/diagnostics/log.ts';
import type { State } from '../../src/engine/state.ts';
import type { Settings } from '../../src/settings/settings.ts';
import { openState } from '../../src/state/open.ts';
import { settingsOf } from './settings.ts';

const HOUR = 3_600_000;
const ODD_NAME = `a:b\0'"{é}$1@${'x'.repeat(5000)}`;
const times = <T>(count: number, make: (index: number) => T) =>
  Promise.all(Array.from({ length: count }, (_, i) => make(i)));
export const eventually = <T>(check: () => T) => vi.waitFor(check, { timeout: 30_000, interval: 20 });

/** The settings of a cluster of its own in the store at `url`; of embedded state without one. */
export function clusterSettings(url: string | undefined, more = 'timeout = "30s"'): Settings {
  const cluster = `[cluster]\nurl = "${url}"\nname = "t${randomBytes(6).toString('hex')}"\n${more}`;
  return settingsOf(url ? cluster : '').settings;
}

export function openNode(settings: Settings, log = silentLog): State {
  const state = openState(settings, log);
  onTestFinished(() => state.close());
  return state;
}

/** What every back end must do. `a` and `b` are two nodes where there is a cluster store, and else the same one. */
export function testStateContract(url: () => string | undefined): void {
  function twoNodes() {
    const settings = clusterSettings(url());
    const a = openNode(settings);
    return { a, b: url() ? openNode(settings) : a, settings };
  }

  test('a window admits exactly its maximum from the first burst', async () => {
    const { a, b } = twoNodes();
    const rule = { maximum: 25, unitTime: HOUR, prohibitTime: 0 };
    const verdicts = await times(100, (i) => (i % 2 ? a : b).admit(ODD_NAME, rule));
    expect(verdicts.filter(Boolean)).toHaveLength(25);
    expect(await a.admit('other', rule)).toBe(true);
    expect(await a.admit('none', { ...rule, maximum: 0 })).toBe(false);
  });

  test('a window ends, and rejections do not prolong it', async () => {
    const { a } = twoNodes();
    const rule = { maximum: 1, unitTime: 100, prohibitTime: 0 };
    const started = Date.now();
    expect(await a.admit('key', rule)).toBe(true);
    await eventually(async () => expect(await a.admit('key', rule)).toBe(true));
    expect(Date.now() - started).toBeGreaterThanOrEqual(98);
  });

  test('a short prohibit period ends a long window, with a full new quota', async () => {
    const { a } = twoNodes();
    const rule = { maximum: 2, unitTime: HOUR, prohibitTime: 100 };
    expect([await a.admit('key', rule), await a.admit('key', rule), await a.admit('key', rule)]).toEqual([
      true,
      true,
      false,
    ]);
    await eventually(async () => expect(await a.admit('key', rule)).toBe(true));
    expect([await a.admit('key', rule), await a.admit('key', rule)]).toEqual([true, false]);
  });

  test('a long prohibit period outlasts its window', async () => {
    const { a } = twoNodes();
    const rule = { maximum: 1, unitTime: 100, prohibitTime: HOUR };
    await eventually(async () => expect(await a.admit('key', rule)).toBe(false));
    await a.setIfAbsent('clock', 150);
    await eventually(async () => expect(await a.setIfAbsent('clock', 1)).toBe(true));
    expect(await a.admit('key', rule)).toBe(false);
  });

  test('slots are limited, and each comes back once', async () => {
    const { a, b } = twoNodes();
    const slots = (await times(60, (i) => (i % 2 ? a : b).takeSlot(ODD_NAME, 10))).filter(Boolean);
    expect(slots).toHaveLength(10);
    slots[0]!.release();
    slots[0]!.release();
    await eventually(async () => expect(await a.takeSlot(ODD_NAME, 10)).toBeDefined());
    expect(await b.takeSlot(ODD_NAME, 10)).toBeUndefined();
  });

  test('a slot that was just released can be taken at once', async () => {
    const { a } = twoNodes();
    for (let round = 0; round < 20; round++) {
      const slot = await a.takeSlot('key', 1);
      expect(slot).toBeDefined();
      slot!.release();
    }
  });

  test('only the first caller sets a key', async () => {
    const { a, b } = twoNodes();
    expect((await times(20, (i) => (i % 2 ? a : b).setIfAbsent(ODD_NAME, HOUR))).filter(Boolean)).toHaveLength(1);
  });

  test('a cache keeps bytes until they expire or are removed', async () => {
    const { a, b } = twoNodes();
    const [cache, other, bytes] = [a.cache(ODD_NAME), a.cache('other'), randomBytes(300)];
    await times(4, (i) => cache.set(`key ${i}`, bytes, i === 0 ? 50 : HOUR));
    await other.set('key 1', Buffer.alloc(0), HOUR);
    expect(await b.cache(ODD_NAME).get('key 1')).toEqual(bytes);
    await eventually(async () => expect(await cache.get('key 0')).toBeUndefined());
    await cache.delete('key 1');
    expect([await cache.get('key 1'), await cache.get('key 2')]).toEqual([undefined, bytes]);
    await cache.clear();
    expect([await cache.get('key 2'), await other.get('key 1')]).toEqual([undefined, Buffer.alloc(0)]);
  });

  test('a full cache drops its oldest entries', async () => {
    const cache = twoNodes().a.cache('small', { maxEntries: 3 });
    for (let i = 0; i < 5; i++) await cache.set(`${i}`, Buffer.from(`${i}`), HOUR + i * 1000);
    expect(await times(5, async (i) => (await cache.get(`${i}`))?.toString())).toEqual([
      undefined,
      undefined,
      '2',
      '3',
      '4',
    ]);
  });

  test('values and durable queues outlive the process', async () => {
    const { a, settings } = twoNodes();
    const bytes = randomBytes(100_000);
    await a.values(ODD_NAME).set('gone', bytes);
    await a.values(ODD_NAME).delete('gone');
    await a.values('other').set('x', bytes);
    const writes = [a.values(ODD_NAME).set(ODD_NAME, bytes), a.queue(ODD_NAME, { durable: true }).push(bytes)];
    await a.close();
    await Promise.all(writes);
    const again = openNode(settings);
    expect(await again.values(ODD_NAME).keys()).toEqual([ODD_NAME]);
    expect((await again.values(ODD_NAME).get(ODD_NAME))?.equals(bytes)).toBe(true);
    expect(await again.values(ODD_NAME).get('gone')).toBeUndefined();
    expect((await again.queue(ODD_NAME, { durable: true }).peek())[0].value.equals(bytes)).toBe(true);
  });

  test.each([true, false])('a queue keeps its order until items are acknowledged (durable: %s)', async (durable) => {
    const { a, b } = twoNodes();
    const [producer, queue] = [a.queue('orders', { durable }), b.queue('orders', { durable })];
    const texts = async (limit?: number, after?: number) =>
      (await queue.peek(limit, after)).map(({ value }) => `${value}`);
    const ids = await times(300, (i) => producer.push(Buffer.from(`${i}`)));
    await a.queue('orders2', { durable }).push(Buffer.alloc(0));
    expect(await texts(1000)).toEqual(ids.map((_, i) => `${i}`));
    expect((await queue.peek(1000)).map(({ id }) => id)).toEqual(ids);
    expect([await queue.acknowledge(ids[1]), await queue.acknowledge(ids[1])]).toEqual([true, false]);
    expect([await texts(), await texts(2), await texts(2, ids[2])]).toEqual([['0'], ['0', '2'], ['3', '4']]);
    expect(await queue.size()).toBe(299);
    await queue.clear();
    expect([await queue.size(), await texts(), await a.queue('orders2', { durable }).size()]).toEqual([0, [], 1]);
    expect(await producer.push(Buffer.from('later'))).toBeGreaterThan(ids[299]);
  });

  test('a lease has one holder', async () => {
    const { a, b } = twoNodes();
    const leases = (await times(10, (i) => (i % 2 ? a : b).takeLease('poller'))).filter(Boolean);
    expect(leases).toHaveLength(1);
    await leases[0]!.release();
    expect(leases[0]!.signal.aborted).toBe(true);
    expect(await b.takeLease('poller')).toBeDefined();
  });

  test('exclusive work moves on only after its holder has wound down', async () => {
    const { a, b } = twoNodes();
    const events: string[] = [];
    const work = (name: string) => async (signal: AbortSignal) => {
      events.push(`${name} starts`);
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
      events.push(`${name} ends, lease ${(await b.takeLease('task')) ? 'free' : 'held'}`);
    };
    const first = a.runExclusively('task', work('a'));
    await eventually(() => expect(events).toHaveLength(1));
    const second = b.runExclusively('task', work('b'));
    await first.stop();
    await eventually(() => expect(events).toHaveLength(3));
    await second.stop();
    expect(events).toEqual(['a starts', 'a ends, lease held', 'b starts', 'b ends, lease held']);
  });
}
