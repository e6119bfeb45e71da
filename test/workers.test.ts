import { readdirSync, renameSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startBackend } from './support/backend.ts';
import { copySample, type Daemon, eventually, myelin, startDaemon } from './support/daemon.ts';
import { fixVenue, report } from './support/fix-peer.ts';
import { api, makeHome, withNamespace, writeFile } from './support/home.ts';
import { unusedPort } from './support/server-process.ts';
import { atOnce, concurrency, perHour, tally, throttle } from './support/throttle-policies.ts';

const server = 'workers = 2';
const call = (url: string) => `<call><endpoint><address uri="${url}"/></endpoint></call>`;
const says = (text: string) => api(`<log level="custom"><property name="says" value="${text}"/></log>`, '', 'says');

const records = (daemon: Daemon) =>
  daemon
    .output()
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const workerPids = (daemon: Daemon) =>
  records(daemon)
    .flatMap(({ msg }) => /is serving, as process (\d+)/.exec(msg)?.[1] ?? [])
    .map(Number);
const isAlive = (pid: number) => {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
};

test('workers share limits and caches, deploy changes, and poll once', async () => {
  const backend = await startBackend();
  const poller = `<proxy name="files" transports="vfs"><target><inSequence><property name="OUT_ONLY" value="true"/>${call(`${backend.url}/file`)}</inSequence></target>
    <parameter name="transport.vfs.FileURI">$SYSTEM:INBOX</parameter><parameter name="transport.vfs.ContentType">text/plain</parameter>
    <parameter name="transport.vfs.Locking">disable</parameter><parameter name="transport.PollInterval">10ms</parameter></proxy>`;
  const cached = api(`<cache collector="false"/>${call(backend.url)}<cache collector="true"/><respond/>`, '', 'cached');
  const home = makeHome({
    server,
    artifacts: [says('old'), api(`${throttle(perHour(25))}<respond/>`), cached, poller],
    files: { 'in/first': 'first' },
  });
  const daemon = await startDaemon(home, [], { INBOX: `file://${home}/in` });

  expect(tally(await atOnce(100, () => daemon.request('/test')))).toEqual({ 200: 25, 429: 75 });
  for (let i = 0; i < 4; i++) await daemon.request('/cached');
  expect(backend.requests.filter(({ method }) => method === 'GET')).toHaveLength(1);

  for (let i = 0; i < 20; i++) renameSync(writeFile(home, 'draft', `${i}`), join(home, `in/${i}`));
  await eventually(() => expect(readdirSync(join(home, 'in'))).toEqual([]));
  expect(backend.requests.filter(({ method }) => method === 'POST')).toHaveLength(21);

  writeFile(home, 'repository/0.xml', withNamespace(says('new')));
  const changed = () => records(daemon).filter(({ msg }) => msg === 'says = new');
  await eventually(async () => {
    await daemon.request('/says');
    expect(new Set(changed().map(({ pid }) => pid))).toEqual(new Set(workerPids(daemon)));
  });
});

test('dead workers are replaced and their slots come back; SIGTERM then drains all', async () => {
  const held: ServerResponse[] = [];
  const backend = await startBackend((_, response) => held.push(response));
  const port = await unusedPort();
  const artifacts = [api(`${throttle(concurrency(4))}${call(backend.url)}<respond/>`)];
  const daemon = await startDaemon(makeHome({ server, artifacts, toml: `listener.port = ${port}` }));
  async function fillSlots() {
    held.length = 0;
    const answers = atOnce(4, () => daemon.request('/test').catch(() => ({ status: 0 })));
    await eventually(() => expect(held).toHaveLength(4));
    expect((await daemon.request('/test')).status).toBe(429);
    return { answers };
  }

  const lost = await fillSlots();
  // A connection that is on its way to a worker when that dies must not be left hanging.
  const [paused, running] = workerPids(daemon);
  process.kill(paused, 'SIGSTOP');
  const probes = [0, 1].map(() => daemon.request('/none').catch(() => undefined));
  await Promise.race(probes);
  for (const pid of [paused, running]) process.kill(pid, 'SIGKILL');
  await Promise.all(probes);
  expect(tally(await lost.answers)).toEqual({ 0: 4 });
  await eventually(() => expect(workerPids(daemon)).toHaveLength(4));

  const { answers } = await fillSlots();
  const exited = daemon.stop();
  await eventually(() => expect(daemon.request('/none')).rejects.toThrow());
  for (const response of held) response.end();
  expect([tally(await answers), await exited, workerPids(daemon).filter(isAlive)]).toEqual([{ 200: 4 }, 0, []]);
});

test('a port in use is one line, however many workers meet it', async () => {
  const { port } = await startBackend();
  const { status, stderr } = await myelin(['run', '--home', makeHome({ server, toml: `listener.port = ${port}` })]);
  expect([status, stderr.trim().split('\n')]).toEqual([2, [expect.stringContaining(`${port}`)]]);
});

test('requests on every worker use the one FIX session, also while the daemon drains', async () => {
  const venue = await fixVenue();
  const edits = {
    'repository/orders.xml': [['19876', `${venue.port}`]],
    'conf/deployment.toml': [['[server]', `[server]\n${server}`]],
  };
  const daemon = await startDaemon(copySample('http-to-fix', edits));
  const order = (i: number) => ({ body: `{"id":"A${i}","symbol":"ACME","quantity":100}` });
  const answers = atOnce(4, (i) => daemon.request('/services/Orders', order(i)));
  const peer = await venue.accept();
  const orders = await peer.take(4, 'D');
  const exited = daemon.stop();
  await eventually(() => expect(daemon.request('/none')).rejects.toThrow());
  for (const received of orders) peer.send('8', report(received[11]).replace('150=2', '150=F'));
  expect((await answers).map(({ body }) => JSON.parse(body).id)).toEqual(['A0', 'A1', 'A2', 'A3']);
  await peer.next('5');
  peer.send('5');
  expect([venue.connections(), await exited]).toEqual([1, 0]);
});
