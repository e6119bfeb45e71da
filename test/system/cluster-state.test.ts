import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { silentLog } from '../../src/diagnostics/log.ts';
import { startPostgresql } from '../support/postgresql.ts';
import { startRedis } from '../support/redis.ts';
import type { StoreServer } from '../support/server-process.ts';
import { settingsOf } from '../support/settings.ts';
import { clusterSettings, eventually, openNode, testStateContract } from '../support/state-contract.ts';

/** A relay to the store that can fall silent, as a network does. */
async function relayTo(server: StoreServer) {
  const sockets: Socket[] = [];
  let isCut = false;
  const relay = createServer((client) => {
    const store = connect(server.port, '127.0.0.1');
    for (const [from, to] of [
      [client, store],
      [store, client],
    ]) {
      sockets.push(from.on('data', (bytes) => isCut || to.write(bytes)).on('error', () => to.destroy()));
    }
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  onTestFinished(() => {
    relay.close();
    for (const socket of sockets) socket.destroy();
  });
  const cut = () => {
    isCut = true;
  };
  return { url: server.url.replace(`:${server.port}`, `:${relay.address().port}`), cut };
}

describe.each([
  ['Redis', startRedis],
  ['PostgreSQL', startPostgresql],
])('state in %s', (_name, start) => {
  let server: StoreServer;
  beforeAll(async () => {
    server = await start();
  });
  afterAll(() => server.stop());

  testStateContract(() => server.url);

  test('a node that is cut off stops before another takes over, and its slots come back', async () => {
    const relay = await relayTo(server);
    const node = (url: string) =>
      openNode(settingsOf(`[cluster]\nurl = "${url}"\nname = "cut"\nlease_time = "2s"\ntimeout = "1s"`).settings);
    const [a, b] = [node(relay.url), node(server.url)];
    const events: string[] = [];
    await eventually(async () => expect(await a.takeSlot('slot', 1)).toBeDefined());
    a.runExclusively('task', (signal) => {
      events.push('a starts');
      signal.addEventListener('abort', () => events.push('a stops'));
    });
    await eventually(() => expect(events).toEqual(['a starts']));
    b.runExclusively('task', () => void events.push('b starts'));
    await b.setIfAbsent('longer than a lease', 2500);
    await eventually(async () => expect(await b.setIfAbsent('longer than a lease', 1)).toBe(true));
    expect([events, await b.takeSlot('slot', 1)]).toEqual([['a starts'], undefined]);

    relay.cut();
    await eventually(() => expect(events).toEqual(['a starts', 'a stops', 'b starts']));
    await eventually(async () => expect(await b.takeSlot('slot', 1)).toBeDefined());
  });

  test('an outage fails operations, is logged once without the password, and loses nothing', async () => {
    const lines: string[] = [];
    const record = (text: string) => lines.push(text);
    const log = { ...silentLog, category: () => ({ ...silentLog, error: record, info: record }) };
    const url = server.url.startsWith('redis') ? server.url : server.url.replace('@', ':hunter2@');
    const settings = clusterSettings(url);
    const queue = openNode(settings, log).queue('orders', { durable: true });
    await queue.push(Buffer.from('before'));
    await server.crash();
    const lateStarter = openNode(settings).queue('orders', { durable: true });
    for (const attempt of [queue, queue, lateStarter]) {
      await expect(attempt.push(Buffer.from('during'))).rejects.toThrow(
        /the cluster store \w+:\/\/127\.0\.0\.1.* failed/,
      );
    }
    await server.restart();
    await eventually(async () => expect(await queue.size()).toBe(1));
    await lateStarter.push(Buffer.from('after'));
    expect((await queue.peek(10)).map(({ value }) => `${value}`)).toEqual(['before', 'after']);
    expect(lines).toEqual([expect.stringContaining('failed'), expect.stringContaining('works again')]);
    expect(lines.join()).not.toContain('hunter2');
  });
});
