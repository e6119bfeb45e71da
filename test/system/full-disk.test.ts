import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { eventually, startDaemon } from '../support/daemon.ts';
import { echoTo, filesOf, proxy, sendTo } from '../support/file-flows.ts';
import { api, makeHome, withNamespace, writeFile } from '../support/home.ts';
import { startServer } from '../support/server.ts';
import { mountSmallDisk } from '../support/small-disk.ts';
import { DURABLE, endpointAt, FORWARDER, numbersIn, post, processor, store, storing } from '../support/stores.ts';

test.each([0, 8192])('a store that is first used with %i bytes left refuses, until there is room', async (left) => {
  const home = makeHome({ artifacts: [storing(), store('S', DURABLE)] });
  const disk = mountSmallDisk(join(home, 'data'));
  disk.fill(left);
  const daemon = await startDaemon(home);
  expect(await post(daemon, 1)).toEqual([500]);
  await eventually(() => expect(daemon.output()).toMatch(/data.state cannot be written.*no space left/));
  disk.free();
  expect(await post(daemon, 2)).toEqual([202]);
});

test('a store whose file was only begun starts afresh', async () => {
  const files = { 'data/state/data.mdb': Buffer.alloc(4096, 1), 'data/state/lock.mdb': '' };
  expect(await post(await startServer({ artifacts: [storing(), store('S', DURABLE)], files }), 1)).toEqual([202]);
});

test('a store whose disk fills up delivers what it accepted and nothing else, through a restart', async () => {
  const backend = await startBackend();
  const home = makeHome({ artifacts: [storing(), store('S', DURABLE), endpointAt(backend.url)] });
  const disk = mountSmallDisk(join(home, 'data'));
  const first = await startDaemon(home);
  expect(await post(first, 0)).toEqual([202]);
  disk.fill();
  const accepted = [0];
  while ((await post(first, accepted.length))[0] === 202) accepted.push(accepted.length);
  expect(await first.stop()).toBe(0);
  expect(first.output()).toContain('did not take the message: No space left');
  expect(first.output()).not.toContain('Unexpected error');

  const forwarder = processor(FORWARDER, { 'store.connection.retry.interval': 1 });
  writeFile(home, 'repository/P.xml', withNamespace(forwarder));
  const second = await startDaemon(home);
  await eventually(() => expect(backend.requests).not.toEqual([]));
  disk.free();
  expect(await post(second, -1)).toEqual([202]);
  await eventually(() => expect(numbersIn(backend.requests)).toEqual([...accepted, -1]));
});

test.each([
  ['', 100_000],
  ['', 1_000_000],
  ['?transport.vfs.UseTempFile=true', 100_000],
  ['?transport.vfs.Append=true', 100_000],
  ['?transport.vfs.Append=true', 1_000_000],
])('a write to "out/a%s" of %i bytes that do not fit leaves no part behind', async (options, size) => {
  const server = await startServer({ artifacts: [api(`<log level="full"/>${sendTo(`out/a${options}`)}`)] });
  const files = filesOf(server.home);
  const disk = mountSmallDisk(files.path('out'));
  if (options) writeFile(server.home, 'out/a', 'old');
  disk.fill(20_480);
  expect((await server.request('/test', { body: 'x'.repeat(size), type: 'text/plain' })).status).toBe(502);
  expect(server.log.map(({ text }) => text).join()).toContain('no space is left on the device');
  expect(files.names('out')).toEqual(options ? ['a', 'filler'] : ['filler']);
  if (options) expect(files.text('out/a')).toBe('old');
});

test('a file on a full disk waits, unmediated, until it can be locked', async () => {
  const home = makeHome({ artifacts: [proxy(echoTo('out/'), { FileNamePattern: 'a' })] });
  const files = filesOf(home);
  const disk = mountSmallDisk(files.path('in'));
  writeFile(home, 'in/a', '1');
  disk.fill();
  const { log } = await startServer({ home });
  await eventually(() => expect(log.map(({ text }) => text).join()).toContain('no space is left on the device'));
  expect(files.names('out')).toEqual([]);
  disk.free();
  await files.untilNames('in', []);
  expect(files.text('out/a')).toBe('1');
});
