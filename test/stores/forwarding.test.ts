import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { listMessages, removeMessage, retryMessage } from '../../src/artifacts/stores/operations.ts';
import { DEAD_URL, startBackend } from '../support/backend.ts';
import { soapRequest } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { api, makeHome } from '../support/home.ts';
import { startServer } from '../support/server.ts';
import {
  DURABLE,
  endpointAt,
  FAILOVER,
  FORWARDER,
  JDBC,
  loggedBy,
  logging,
  numbersIn,
  post,
  processor,
  processorOf,
  sizeOf,
  store,
  storeOf,
  storing,
} from '../support/stores.ts';

const DEAD_LETTERS = { 'message.processor.failMessagesStore': 'D' };

/** A back end that answers each number with the next of its statuses, and then with 200. */
async function setUp(parameters = {}, statuses: Record<number, number[]> = {}, more: string[] = [], before = '') {
  const backend = await startBackend(({ body }, response) => {
    const status = statuses[JSON.parse(body).n]?.shift() ?? 200;
    if (status === 0) return response.destroy();
    response.writeHead(status, { 'Content-Type': 'application/json' }).end(`{"status":${status}}`);
  });
  const artifacts = [storing(before), store(), endpointAt(backend.url), processor(FORWARDER, parameters), ...more];
  const server = await startServer({ artifacts });
  const emptied = () => eventually(async () => expect(await sizeOf(server)).toBe(0));
  const deactivated = () => eventually(async () => expect(await processorOf(server).isOn()).toBe(false));
  return { server, emptied, deactivated, seen: () => numbersIn(backend.requests) };
}

test.each(['', '<property name="OUT_ONLY" value="true"/>'])(
  'a failed message is retried before the next is sent %s',
  async (before) => {
    const { server, emptied, seen } = await setUp({}, { 1: [500, 404, 302], 2: [503] }, [], before);
    expect(await post(server, 1, 2, 3)).toEqual([202, 202, 202]);
    await emptied();
    expect(seen()).toEqual([1, 1, 1, 1, 2, 2, 3]);
  },
);

test("a dropped connection does not cost the endpoint's default suspension", async () => {
  const { server, emptied, seen } = await setUp({}, { 1: [0, 0] });
  await post(server, 1);
  await emptied();
  expect(seen()).toEqual([1, 1, 1]);
});

test('after the last attempt it deactivates and keeps the message, until it is switched on', async () => {
  const parameters = {
    'max.delivery.attempts': 2,
    'message.processor.fault.sequence': 'fail',
    'message.processor.deactivate.sequence': 'off',
  };
  const sequences = [
    logging('fail', "concat($ctx:ERROR_CODE, ' ', //status)"),
    logging('off', "concat($ctx:ERROR_CODE, ' ', //n)"),
  ];
  const { server, emptied, deactivated, seen } = await setUp(parameters, { 1: [500, 503] }, sequences);
  await post(server, 1, 2);
  await deactivated();
  await eventually(() => expect(loggedBy(server, 'off')).toEqual(['503 1']));
  expect(loggedBy(server, 'fail')).toEqual(['500 500', '503 503']);
  expect([seen(), await sizeOf(server)]).toEqual([[1, 1], 2]);
  await processorOf(server).switchOn(true);
  await emptied();
  expect(seen()).toEqual([1, 1, 1, 2]);
});

test.each([
  [{ 'max.delivery.attempts': 2, 'max.delivery.drop': 'Enabled' }, [1, 1, 2]],
  [{ 'max.deliver.attempts': 1, 'max.deliver.drop': 'true' }, [1, 2]],
  [{ 'non.retry.status.codes': '404, 409' }, [1, 2]],
  [{ 'max.delivery.attempts': -1 }, [1, 1, 1, 1, 1, 1, 2]],
])('%j', async (parameters, expected) => {
  const { server, emptied, seen } = await setUp(parameters, { 1: [409, 409, 409, 409, 409] });
  await post(server, 1, 2);
  await emptied();
  expect(seen()).toEqual(expected);
});

test('a dead letter says why, and can be retried once or removed', async () => {
  const { server, emptied, seen } = await setUp(
    { 'max.delivery.attempts': 1, ...DEAD_LETTERS },
    { 1: [500], 2: [400] },
    [store('D')],
  );
  await post(server, 1, 2, 3);
  await emptied();
  const dead = storeOf(server, 'D');
  const letters = await listMessages(dead, 10);
  expect(letters).toMatchObject(
    [500, 400].map((code) => ({ head: { deadLetter: { store: 'S', processor: 'P', attempts: 1, code } } })),
  );
  const retry = (id: string) => retryMessage(server.server.runtime.configuration, dead, id);
  expect(await Promise.all([retry(letters[0].id), retry(letters[0].id), retry('x')])).toEqual([true, false, false]);
  expect(await removeMessage(dead, letters[1].id)).toBe(true);
  await emptied();
  expect([seen(), await sizeOf(server, 'D')]).toEqual([[1, 2, 3, 1], 0]);
});

test('a message stays while its dead-letter store is missing', async () => {
  const { server, emptied } = await setUp(
    { 'max.delivery.attempts': 1, 'store.connection.retry.interval': 1, ...DEAD_LETTERS },
    { 1: Array(5000).fill(500) },
  );
  await post(server, 1);
  await eventually(() => expect(server.log.map(({ text }) => text).join()).toContain('There is no message store "D"'));
  expect(await sizeOf(server)).toBe(1);
  await server.deploy('dead', store('D'));
  await emptied();
  expect(await sizeOf(server, 'D')).toBe(1);
});

test('what cannot be read is never dropped', async () => {
  const foreign = { messageId: 'x', bytes: Buffer.from('aced0005', 'hex') };
  const stops = await setUp({ 'max.delivery.drop': 'Enabled' });
  await storeOf(stops.server).backing.push(foreign);
  await stops.deactivated();
  expect(await sizeOf(stops.server)).toBe(1);
  const moves = await setUp(DEAD_LETTERS, {}, [store('D')]);
  await storeOf(moves.server).backing.push(foreign);
  await moves.emptied();
  expect(await listMessages(storeOf(moves.server, 'D'), 5)).toMatchObject([
    { unreadable: expect.stringContaining('Java') },
  ]);
});

test('the reply sequence sees the reply and the stored properties, and its fault is a failed attempt', async () => {
  const reply = `<sequence name="reply"><sequence key="seen"/><filter xpath="//status = 201"><then><sequence key="absent"/></then></filter><drop/></sequence>`;
  const more = [reply, logging('seen', "concat($ctx:who, ' ', //status)")];
  const { server, emptied } = await setUp(
    { 'message.processor.reply.sequence': 'reply' },
    { 1: [201] },
    more,
    '<property name="who" value="Åse"/>',
  );
  await post(server, 1);
  await emptied();
  expect(loggedBy(server, 'seen')).toEqual(['Åse 201', 'Åse 200']);
});

test('an inactive processor takes one message for each trigger', async () => {
  const { server, seen } = await setUp({ 'is.active': false });
  await post(server, 1, 2);
  await processorOf(server).trigger();
  await eventually(async () => expect(await sizeOf(server)).toBe(1));
  expect([seen(), await processorOf(server).isOn()]).toEqual([[1], false]);
});

test('a cron tick empties the store', async () => {
  const { server, emptied, seen } = await setUp({ cronExpression: '* * * * * ?' });
  await post(server, 1, 2, 3);
  await emptied();
  expect(seen()).toEqual([1, 2, 3]);
});

test('two processors of one store never take the same message', async () => {
  const { server, emptied, seen } = await setUp({}, {}, [processor(FORWARDER, {}, 'S', 'Q')]);
  const numbers = [...Array(30).keys()];
  await post(server, ...numbers);
  await emptied();
  expect(seen()).toEqual(numbers);
});

test('the message may name its endpoint; with none, the processor stops rather than dropping', async () => {
  const backend = await startBackend();
  const forwarder = processor(FORWARDER, { 'max.delivery.drop': 'Enabled' }).replace('targetEndpoint="E"', '');
  const choose = `<property name="target.endpoint" expression="substring('EX', //n, 1)"/>`;
  const server = await startServer({ artifacts: [storing(choose), store(), endpointAt(backend.url), forwarder] });
  await post(server, 1, 2);
  await eventually(async () => expect(await processorOf(server).isOn()).toBe(false));
  expect([numbersIn(backend.requests), await sizeOf(server)]).toEqual([[1], 1]);
});

const factory = (type: string, format: string) =>
  `<payloadFactory media-type="${type}"><format>${format}</format></payloadFactory>`;
const enrich = '<enrich><source type="inline"><x xmlns="">é</x></source><target type="body" action="child"/></enrich>';

test.each([
  ['JSON digits', '', { body: '{"b":12345678901234567890.10, "a":"é"}' }],
  ['bytes', '', { body: Buffer.from([0, 255, 13, 10]), type: 'image/png', method: 'PUT' }],
  ['gzip', '', { body: gzipSync('{}'), type: 'application/json', headers: { 'Content-Encoding': 'gzip' } }],
  ['no body', '', { method: 'GET' }],
  ['SOAP', '', soapRequest('<a/>')],
  ['edited SOAP', enrich, soapRequest('<a/>', 'urn:a', '<h xmlns="urn:h"/>')],
  ['edited XML', enrich, { body: '<a xmlns:p="urn:p" t="p:q"><!--c--><p:b p:c="&#10;"/><![CDATA[<]]><?i j?></a>' }],
  ['edited Latin-1', enrich, { body: Buffer.from('<a>å</a>', 'latin1'), type: 'text/xml; charset=ISO-8859-1' }],
  ['edited JSON', enrich, { body: '{"a":[1],"b":null,"c":[],"d":"\\u0001"}' }],
  ['made JSON', factory('json', '{"a":1.50}'), { body: '<a/>' }],
  ['made text', factory('text', 'a &amp; b'), { body: '<a/>' }],
  ['a chosen type', '<property name="messageType" scope="axis2" value="application/xml"/>', { body: '{"a":1}' }],
])('the back end gets what a direct send gives it: %s', async (_name, before, options) => {
  const backend = await startBackend();
  const direct = api(`${before}<send><endpoint key="E"/></send>`, '', 'direct');
  const server = await startServer({
    artifacts: [storing(before), direct, store(), endpointAt(backend.url), processor(FORWARDER)],
  });
  for (const name of ['direct', 'test']) await server.request(`/${name}/a%20b?c=1`, options);
  await eventually(() => expect(backend.requests).toHaveLength(2));
  expect(backend.requests[1]).toEqual(backend.requests[0]);
});

test.each([
  ['its class', DURABLE, '', [1, 2]],
  ['the setting', '', '[message_store]\ndurable = true', [1, 2]],
  ['nothing', '', '', []],
])('a store made durable by %s', async (_name, className, toml, kept) => {
  const home = makeHome({ artifacts: [storing(), store('S', className)], toml });
  const first = await startServer({ home });
  await post(first, 1, 2);
  await first.deploy('1', store('S', className).replace('name=', 'description="edited" name='));
  expect(await sizeOf(first)).toBe(2);
  await first.server.stop();
  const messages = await listMessages(storeOf(await startServer({ home })), 10);
  expect(messages.map((message) => 'body' in message && JSON.parse(String(message.body)).n)).toEqual(kept);
});

const UNREACHABLE = {
  'store.jdbc.connection.url': `jdbc:postgresql:${DEAD_URL.slice(5)}/x`,
  'store.jdbc.username': 'u',
};

test.each([
  ['', 500],
  ['<faultSequence/>', 500],
  ['<faultSequence><log/></faultSequence>', 500],
  ['<faultSequence><respond/></faultSequence>', 500],
  ['<faultSequence><store messageStore="D"/></faultSequence>', 202],
])('a message that no store took is not accepted: %s', async (handler, status) => {
  const steps = '<property name="FORCE_SC_ACCEPTED" scope="axis2" value="true"/><store messageStore="S"/>';
  const server = await startServer({ artifacts: [api(steps, handler), store('S', JDBC, UNREACHABLE), store('D')] });
  expect(await post(server, 1)).toEqual([status]);
});

test('a full store refuses', async () => {
  const server = await startServer({ artifacts: [storing(), store()], toml: '[limits]\nqueue_bytes = "4KB"' });
  const statuses = await post(server, ...Array(10).keys());
  expect(statuses.at(-1)).toBe(500);
  expect(await sizeOf(server)).toBe(statuses.filter((status) => status === 202).length);
  expect(server.log.map(({ text }) => text).join()).toContain('queue_bytes');
});

test('a failover store holds messages until the failover processor can move them back', async () => {
  const guaranteed = { 'store.producer.guaranteed.delivery.enable': true, 'store.failover.message.store.name': 'F' };
  const mover = processor(FAILOVER, { 'message.target.store.name': 'S', 'max.delivery.attempts': -1 }, 'F');
  const server = await startServer({
    artifacts: [storing(), store('S', JDBC, { ...UNREACHABLE, ...guaranteed }), store('F'), mover],
  });
  expect(await post(server, 1, 2)).toEqual([202, 202]);
  expect(await sizeOf(server, 'F')).toBe(2);
  await server.deploy('1', store());
  await eventually(async () => expect([await sizeOf(server, 'F'), await sizeOf(server)]).toEqual([0, 2]));
});

test('store runs its sequence first, takes a computed name, and goes on', async () => {
  const steps = `<store messageStore="{$trp:To}" sequence="first"/>${factory('json', '{"done":true}')}<respond/>`;
  const first = `<sequence name="first">${factory('json', '{"n":7}')}</sequence>`;
  const server = await startServer({ artifacts: [api(steps), first, store()] });
  expect((await server.request('/test', { body: '{}', headers: { To: 'S' } })).body).toBe('{"done":true}');
  expect((await server.request('/test', { body: '{}', headers: { To: 'absent' } })).status).toBe(500);
  expect(await listMessages(storeOf(server), 5)).toMatchObject([{ body: Buffer.from('{"n":7}') }]);
});
