import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sendObservers } from '../../src/transports/http/taps.ts';
import { DEAD_URL, startBackend } from '../support/backend.ts';
import { ALL_TRANSACTIONS, callTo, OPT_IN, SWITCH_ON, storedIn } from '../support/captures.ts';
import { eventually } from '../support/daemon.ts';
import { api } from '../support/home.ts';
import { check, startServer } from '../support/server.ts';
import { expectExactRecords, joinRecords, startWithWriter } from '../support/wire-capture.ts';

const KEY = 'pass_through_transport_replay';
const body = '{"n":1}';
const relay = (url: string, first = OPT_IN, name = 'test') => api(`${first}${callTo(url)}<respond/>`, '', name);

test('records equal the bytes that the back end read, chunked or not, over HTTP and HTTPS', () =>
  expectExactRecords(300));

test('only write methods of messages that opt in are captured', async () => {
  const { url } = await startBackend();
  const property = (value: string) => `<property name="ENABLE_REPLAY_TRANSACTION" value="${value}" scope="axis2"/>`;
  const lowerCase = '<property name="HTTP_METHOD" value="patch" scope="axis2"/>';
  const flows = {
    text: property('true'),
    no: property('false'),
    absent: '',
    listed: '',
    out: property('false'),
    lower: OPT_IN + lowerCase,
  };
  const { request, server, seen } = await startWithWriter({
    artifacts: Object.entries(flows).map(([name, first]) => relay(`${url}/${name}`, first, name)),
    toml: '[replay]\nservices = ["listed", "out"]',
  });
  for (const name of Object.keys(flows)) await request(`/${name}`, { body });
  for (const method of ['GET', 'HEAD', 'OPTIONS']) await request('/text', { method });
  await server.stop();
  expect(seen.records.map(({ data }) => String(data).split(' HTTP')[0])).toEqual([
    'POST /text',
    'POST /listed',
    'PATCH /lower',
  ]);
});

test('with the switch off nothing is wrapped, watched or written', async () => {
  const toml = `pass_through_transport_enableReplayTransaction = false\n${ALL_TRANSACTIONS}`;
  const { request, server, home, log } = await startServer({ artifacts: [relay((await startBackend()).url)], toml });
  await request('/test', { body });
  expect([server.capture, server.runtime.recorder, server.runtime.shared(sendObservers)]).toEqual([
    undefined,
    undefined,
    [],
  ]);
  expect(existsSync(join(home, 'data/captures'))).toBe(false);
  expect(log.find(({ category }) => category === 'replay').text).toContain('nothing is captured');
});

test('each attempt that reaches a back end has records and an id of its own', async () => {
  const hangsUp = await startBackend((_, response) => response.destroy());
  const good = await startBackend();
  const children = [DEAD_URL, hangsUp.url, good.url].map((url) => `<endpoint><address uri="${url}"/></endpoint>`);
  const flow = `${OPT_IN}<call><endpoint><failover>${children.join('')}</failover></endpoint></call><respond/>`;
  const { request, server, seen } = await startWithWriter({ artifacts: [api(flow)] });
  expect((await request('/test', { body })).body).toBe(body);
  await server.stop();
  const hosts = [...joinRecords(seen.records).values()].map((bytes) => /Host: \S+:(\d+)/.exec(String(bytes))[1]);
  expect(hosts.map(Number)).toEqual([hangsUp.port, good.port]);
});

test('so has each attempt of a message processor', async () => {
  const backend = await startBackend((_, response) =>
    response.writeHead(backend.requests.length < 2 ? 503 : 200).end(),
  );
  const { request, server, seen } = await startWithWriter({
    artifacts: [
      api(`${OPT_IN}<store messageStore="S"/>`),
      '<messageStore name="S"/>',
      `<endpoint name="E"><address uri="${backend.url}"/></endpoint>`,
      `<messageProcessor name="P" messageStore="S" targetEndpoint="E"
        class="org.apache.synapse.message.processor.impl.forwarder.ScheduledMessageForwardingProcessor">
        <parameter name="interval">10</parameter><parameter name="client.retry.interval">10</parameter>
      </messageProcessor>`,
    ],
  });
  await request('/test', { body });
  await eventually(() => expect(backend.requests).toHaveLength(2));
  await server.stop();
  expect(joinRecords(seen.records).size).toBe(2);
  expect(new Set(seen.records.map(({ metadata }) => metadata.ORIGINAL_MESSAGE_ID)).size).toBe(1);
});

test('defects 1 to 3: the writer lasts through idle times, is drained at shutdown, and is closed once, last', async () => {
  const { request, server, seen } = await startWithWriter({ artifacts: [relay((await startBackend()).url)] });
  await request('/test', { body });
  await eventually(() => expect(server.capture.tally.written).toBe(1));
  expect(seen.closes).toBe(0);

  const releases = [];
  seen.onWrite = () => new Promise((resolve) => releases.push(resolve));
  for (let i = 0; i < 6; i++) await request('/test', { body });
  await eventually(() => expect(releases).toHaveLength(4));
  const stopped = server.stop();
  for (let i = 0; i < 6; i++) {
    await eventually(() => expect(releases[i]).toBeDefined());
    expect(seen.closes).toBe(0);
    releases[i]();
  }
  await stopped;
  await server.capture.close();
  expect([seen.records.length, seen.closes]).toEqual([7, 1]);
});

test('defect 4: a wrong setting is named with its value and place', async () => {
  const problems = async (toml: string, files = {}) =>
    (await check({ toml: `${SWITCH_ON}\n${toml}`, files }))
      .map(({ line, code, message }) => `${line} ${code} ${message}`)
      .join();
  expect(await problems(`${KEY}_transaction_max_buffer_size = "ten"`)).toMatch(
    /^11 invalid-value .*max_buffer_size.*ten/,
  );
  expect(await problems(`${KEY}_buffer_log_drop_frequency = 0`)).toMatch(/drop_frequency.*at least 1/);
  expect(await problems(`${KEY}_worker_max_pool_size = 2`)).toMatch(
    /max_pool_size \(2\) is below .*core_pool_size \(4\)/,
  );
  expect(await problems('[replay]\nsample = 2')).toMatch(/sample.*from 0 to 1/);
  expect(await problems('[replay]\nredact = ["//a["]')).toMatch(/^12 invalid-value replay.redact "\/\/a\["/);
  expect(await problems(`${KEY}_transaction_writer_class = "a.B"`)).toMatch(/java-class .*"a.B"/);
  const noClose = { 'lib/b.js': 'export default class { static className = "a.B"; write() {} }' };
  expect(await problems(`${KEY}_transaction_writer_class = "a.B"`, noClose)).toContain('is not a ReplayDataWriter');
  const lowLevel = { 'conf/passthru-http.properties': 'pass.through.transport.replay.worker.core.pool.size=9' };
  expect(await problems('', lowLevel)).toContain('core_pool_size (9)');
});

test('defects 5 to 7: a record owns its bytes, cannot be changed, and shares its metadata', async () => {
  const backend = await startBackend();
  const after = '<property name="X-Late" value="1" scope="transport"/><property name="late" value="1" scope="axis2"/>';
  const flow = `${OPT_IN}<property name="tag" value="a" scope="axis2"/>${callTo(backend.url)}${after}<respond/>`;
  const { request, server, seen } = await startWithWriter({ artifacts: [api(flow)] });
  seen.onWrite = (record) => void record.data.fill(0);
  const large = Buffer.alloc(3_000_000, 'abcdefg');
  await request('/test', { body: large, type: 'text/plain' });
  await request('/test', { body: Buffer.alloc(300_000, 'z'), type: 'text/plain' });
  await server.stop();

  const [first, second] = seen.records;
  expect(backend.requests[0].bytes.equals(large)).toBe(true);
  expect(joinRecords(seen.records).get(first.messageId).subarray(-large.length).equals(large)).toBe(true);
  expect([first, first.metadata, first.metadata.TRANSPORT_HEADERS].every(Object.isFrozen)).toBe(true);
  expect(first.metadata).toMatchObject({
    HTTP_METHOD: 'POST',
    ENABLE_REPLAY_TRANSACTION: true,
    tag: 'a',
    ContentType: 'text/plain',
  });
  expect(JSON.stringify(first.metadata)).not.toMatch(/late/i);
  expect(second.metadata.TRANSPORT_HEADERS).toBe(first.metadata.TRANSPORT_HEADERS);
});

test('defect 8: a writer that throws or hangs is logged under "replay", and never touches traffic', async () => {
  const { request, server, seen, log } = await startWithWriter({
    artifacts: [relay((await startBackend()).url)],
    toml: `${KEY}_transaction_max_buffer_size = 2\n${KEY}_buffer_log_drop_frequency = 3\n${KEY}_worker_core_pool_size = 1\n${KEY}_worker_max_pool_size = 1`,
  });
  const { promise, resolve } = withResolvers();
  seen.onWrite = () => {
    if (seen.records.length === 1) throw new Error('disk on fire');
    return promise;
  };
  for (let i = 1; i <= 11; i++) {
    expect((await request('/test', { body })).body).toBe(body);
    await eventually(() => expect(seen.records).toHaveLength(Math.min(i, 2)));
  }
  expect(
    log
      .filter(({ level }) => level !== 'info')
      .map(({ category, text }) => `${category}: ${text.replace(/urn:\S{41}/, 'ID')}`),
  ).toEqual([
    'replay: The writer lost a record of message ID: disk on fire',
    'replay: 3 capture records have been dropped, the latest of message ID',
    'replay: 6 capture records have been dropped, the latest of message ID',
  ]);
  resolve();
  await server.stop();
  expect({ ...server.capture.tally }).toEqual({ written: 3, dropped: 7, failed: 1 });
});

function withResolvers() {
  let resolve: (value?: unknown) => void;
  const promise = new Promise((own) => {
    resolve = own;
  });
  return { promise, resolve };
}

test('a missing writer, or a store that cannot be written, leaves traffic alone', async () => {
  const artifacts = [relay((await startBackend()).url)];
  const missing = await startServer({ artifacts, toml: `${SWITCH_ON}\n${KEY}_transaction_writer_class = "a.B"` });
  expect(missing.log.filter(({ level }) => level === 'error')[0].text).toContain('"a.B"');
  const blocked = await startServer({ artifacts, toml: SWITCH_ON, files: { 'data/captures': 'a file' } });
  for (const { request } of [missing, blocked]) expect((await request('/test', { body })).body).toBe(body);
  await eventually(() => expect(blocked.server.capture.tally.dropped).toBe(1));
  expect(blocked.log.at(-1).text).toContain('Captures are dropped until');
});

test('transactions are kept for any method, wherever the property is set, and for a share of flows', async () => {
  const { url } = await startBackend();
  const artifacts = [relay(url), api(`${callTo(url)}${OPT_IN}<respond/>`, '', 'late'), relay(url, '', 'never')];
  const all = await startServer({ artifacts, toml: `${SWITCH_ON}\n[replay]\ntransactions = true` });
  for (const path of ['/test', '/late', '/never']) await all.request(path);
  await all.request('/test', { body });
  await all.server.stop();
  expect(
    storedIn(all.home).map(
      ({ service, client, calls }) => `${service} ${client.request.method} ${calls[0].response.body ?? ''}`,
    ),
  ).toEqual(['test GET ', 'late GET ', `test POST ${body}`]);

  const half = await startServer({ artifacts, toml: '[replay]\ntransactions = true\nsample = 0.5' });
  await Promise.all(Array.from({ length: 100 }, () => half.request('/test', { body })));
  await half.server.stop();
  expect(Math.abs(storedIn(half.home).length - 50)).toBeLessThan(35);
});
