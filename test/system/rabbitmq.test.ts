import { type ChannelModel, type ConfirmChannel, connect, type GetMessage } from 'amqplib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import {
  BROKERS_ON,
  drainThroughCrashes,
  expectOwnReplies,
  expectStoreKeepsOrder,
  ifPoison,
  inbound,
  logged,
  post,
  postTo,
  proxy,
  publisher,
  requester,
  uri,
  type Values,
  withTls,
} from '../support/broker-flows.ts';
import { ALL_TRANSACTIONS, allSame, edit, verifyHere } from '../support/captures.ts';
import { copySample, eventually } from '../support/daemon.ts';
import { startRabbitMq } from '../support/debian-brokers.ts';
import { address, answering } from '../support/home.ts';
import { expectOnceAfterRedelivery, upTo } from '../support/reliable.ts';
import { startServer } from '../support/server.ts';
import type { StoreServer } from '../support/server-process.ts';

let broker: StoreServer;
let client: ChannelModel;
let channel: ConfirmChannel;

beforeAll(async () => {
  broker = await startRabbitMq();
  client = await connect(broker.url);
  channel = await client.on('error', () => {}).createConfirmChannel();
}, 120_000);
afterAll(() => broker?.stop());

const rabbit = (values: Values = {}) =>
  Object.fromEntries(
    Object.entries({ 'server.host.name': '127.0.0.1', 'server.port': broker.port, ...values }).map(([name, value]) => [
      `rabbitmq.${name}`,
      value,
    ]),
  );
const start = (artifacts: string[]) => startServer({ artifacts, toml: BROKERS_ON });
const set = (name: string) => `<property name="${name}" value="true"/>`;

async function fill(queue: string, texts: string[], options = {}): Promise<void> {
  await channel.assertQueue(queue, options);
  for (const text of texts) channel.sendToQueue(queue, Buffer.from(text), { persistent: true });
  await channel.waitForConfirms();
}

async function next(queue: string): Promise<GetMessage & { text: string }> {
  await channel.assertQueue(queue);
  const message = await eventually(
    async () => (await channel.get(queue, { noAck: true })) || expect.fail(`${queue} is empty`),
  );
  return { ...message, text: message.content.toString() };
}

const deadLettersTo = (queue: string) => ({ deadLetterExchange: '', deadLetterRoutingKey: queue });

test('a message goes through a declared exchange and queue with its headers and type', async () => {
  const backend = await startBackend();
  const route = { 'exchange.name': 'shop', 'exchange.type': 'topic', 'queue.name': 'orders' };
  const server = await start([
    proxy('Orders', 'rabbitmq', rabbit({ ...route, 'queue.routing.key': 'order.*' }), postTo(backend.url)),
    publisher('out', uri('rabbitmq:/any', rabbit({ 'exchange.name': 'shop', 'queue.routing.key': 'order.new' }))),
  ]);
  await logged(server, /^Connected to RabbitMQ/);
  expect(
    (await post(server, '/out', '{"n":1.50}', { 'Content-Type': 'application/json', Tier: 'gold', CC: 'other' }))
      .status,
  ).toBe(202);
  await eventually(() =>
    expect(backend.requests).toMatchObject([
      { body: '{"n":1.50}', headers: { tier: 'gold', 'content-type': 'application/json' } },
    ]),
  );
  expect(backend.requests[0]!.headers.cc).toBeUndefined();
});

test('a send fails when no queue takes the message, when it is refused, and with a wrong password', async () => {
  await channel.assertQueue('full', { arguments: { 'x-max-length': 0, 'x-overflow': 'reject-publish' } });
  const server = await start([
    publisher('lost', uri('rabbitmq:/a', rabbit({ 'queue.routing.key': 'nowhere' }))),
    publisher('full', uri('rabbitmq:/a', rabbit({ 'queue.name': 'full' }))),
    publisher('absent', uri('rabbitmq:/a', rabbit({ 'exchange.name': 'absent', 'exchange.autodeclare': false }))),
    publisher('denied', uri('rabbitmq:/a', rabbit({ 'queue.name': 'q', 'server.password': 'wrong-secret' }))),
    publisher('fine', uri('rabbitmq:/a', rabbit({ 'queue.name': 'fine' }))),
  ]);
  for (const path of ['/lost', '/full', '/absent', '/denied']) expect((await post(server, path, 'x')).status).toBe(502);
  await logged(server, /no queue takes the routing key "nowhere"/);
  await logged(server, /no exchange 'absent'/);
  expect(JSON.stringify(server.log)).not.toContain('wrong-secret');
  expect((await post(server, '/fine', 'x')).status).toBe(202);
  expect(await next('fine')).toMatchObject({ text: 'x', properties: { deliveryMode: 2, contentType: 'text/plain' } });
});

test.each([{}, { 'replyto.name': 'answers' }])('requests get their own replies with %o', async (values) => {
  const server = await start([
    proxy('echo', 'rabbitmq', rabbit(), answering("concat('got ', $body)")),
    requester('ask', uri('rabbitmq:/a', rabbit({ 'queue.name': 'echo', ...values }))),
  ]);
  await expectOwnReplies(server, (word) => `got ${word}`);
});

test('a message that always fails is kept in QUEUE.failed, and the rest go on', async () => {
  const backend = await startBackend();
  await fill('mixed', ['poison', '<broken', 'good']);
  const server = await start([
    inbound('mixed', 'rabbitmq', rabbit({ 'message.requeue.delay': 20 }), ifPoison() + postTo(backend.url)),
  ]);
  expect((await next('mixed.failed')).text).toBe('<broken');
  expect(await next('mixed.failed')).toMatchObject({
    text: 'poison',
    properties: { headers: { failureReason: expect.stringContaining('It is poison') } },
  });
  await logged(server, /failed 7 times and went to the queue mixed.failed/);
  await eventually(() => expect(backend.requests.map(({ body }) => body)).toEqual(['good']));
  await server.server.stop();
  expect((await channel.checkQueue('mixed')).messageCount).toBe(0);
});

test("SET_ROLLBACK_ONLY rejects to the queue's dead-letter exchange, and SET_REQUEUE_ON_ROLLBACK requeues", async () => {
  const backend = await startBackend();
  await channel.assertQueue('dead');
  await fill('rejecting', ['poison'], deadLettersTo('dead'));
  await fill('requeuing', ['again']);
  const once = `<filter source="$axis2:RABBITMQ_REDELIVERED" regex="false"><then>${set('SET_REQUEUE_ON_ROLLBACK')}</then><else>${postTo(backend.url)}</else></filter>`;
  await start([
    inbound('rejecting', 'rabbitmq', rabbit(), set('SET_ROLLBACK_ONLY')),
    inbound('requeuing', 'rabbitmq', rabbit({ 'message.requeue.delay': 10 }), once),
  ]);
  expect((await next('dead')).text).toBe('poison');
  await eventually(() => expect(backend.requests.map(({ body }) => body)).toEqual(['again']));
});

test('a dead-letter exchange in queue.arguments is relied on only if the queue has it', async () => {
  await channel.assertQueue('letters');
  await fill('older', ['poison']);
  await fill('newer', ['poison'], { deadLetterExchange: 'amq.fanout' });
  await channel.bindQueue('letters', 'amq.fanout', '');
  const values = rabbit({ 'queue.arguments': 'x-dead-letter-exchange=amq.fanout', 'message.max.redeliveries': 0 });
  const server = await start(['older', 'newer'].map((name) => inbound(name, 'rabbitmq', values, ifPoison())));
  await logged(server, /went to/, 2);
  expect((await next('older.failed')).text).toBe('poison');
  expect((await next('letters')).text).toBe('poison');
  expect((await channel.assertQueue('newer.failed')).messageCount).toBe(0);
});

test('a dead-letter loop ends after message.max.dead.lettered.count', async () => {
  const backend = await startBackend();
  await channel.assertQueue('waiting', { messageTtl: 10, ...deadLettersTo('looping') });
  await fill('looping', ['poison'], deadLettersTo('waiting'));
  const values = { 'message.max.dead.lettered.count': 2, 'message.error.queue.routing.key': 'errors' };
  await start([inbound('looping', 'rabbitmq', rabbit(values), postTo(backend.url) + set('SET_ROLLBACK_ONLY'))]);
  expect((await next('errors')).text).toBe('poison');
  expect(backend.requests).toHaveLength(3);
});

test('no more than the prefetch is taken, and a deleted queue is made again', async () => {
  const backend = await startBackend(() => {});
  await fill('slow', ['0', '1', '2', '3', '4']);
  const server = await start([proxy('slow', 'rabbitmq', rabbit({ 'channel.consumer.qos': 3 }), postTo(backend.url))]);
  await eventually(() => expect(backend.requests).toHaveLength(3));
  expect((await channel.checkQueue('slow')).messageCount).toBe(2);
  await backend.close();
  await channel.deleteQueue('slow');
  await logged(server, /^Connected to RabbitMQ/, 2);
});

test('the RabbitMQ message store keeps order through a failing back end', async () => {
  const values = { 'store.rabbitmq.host.name': '127.0.0.1', 'store.rabbitmq.host.port': broker.port };
  const server = await expectStoreKeepsOrder('rabbitmq.RabbitMQStore', values, start);
  await server.server.stop();
  expect((await channel.checkQueue('orders_Queue')).messageCount).toBe(0);
});

test('a message is verified with the reply to its own request, and the broker is left alone', async () => {
  const ask = uri('rabbitmq:/a', rabbit({ 'queue.name': 'far' }));
  const near = (word: string) =>
    proxy('near', 'rabbitmq', rabbit(), `<call>${address(ask)}</call>${answering(`'${word}'`, '$body/*')}`);
  await start([proxy('far', 'rabbitmq', rabbit(), answering("'far'", '$body/*', '$trp:Tier'))]);
  const { home, server } = await startServer({ artifacts: [near('a')], toml: BROKERS_ON + ALL_TRANSACTIONS });
  for (const queue of ['near', 'replies']) await channel.assertQueue(queue);
  channel.sendToQueue('near', Buffer.from('x'), { replyTo: 'replies', correlationId: 'c', headers: { Tier: 'gold' } });
  expect((await next('replies')).text).toBe('a|far|x|gold');
  await server.stop();
  expect(await verifyHere(home)).toEqual(allSame(1));

  edit(home, 0, near('b'));
  expect((await verifyHere(home)).changes).toEqual(['changed body: a|far|x|gold > b|far|x|gold']);
  expect((await channel.checkQueue('replies')).messageCount).toBe(0);
});

test('JMS over AMQP 1.0 sends, consumes, replies and dead-letters', async () => {
  const backend = await startBackend();
  const jms = { 'java.naming.provider.url': `amqp://guest:guest@127.0.0.1:${broker.port}` };
  const server = await start([
    publisher('out', uri('jms:/amqp', jms)),
    inbound('amqp', 'jms', { ...jms, 'jms.redeliveryPolicy.maximumRedeliveries': 0 }, ifPoison() + postTo(backend.url)),
    proxy('amqp-echo', 'jms', jms, answering("concat('got ', $body)")),
    requester('ask', uri('jms:/amqp-echo', jms)),
  ]);
  const bytes = Buffer.from([0, 200, 255]);
  for (const text of ['poison', 'żółć']) expect((await post(server, '/out', text, { Tier: 'gold' })).status).toBe(202);
  await post(server, '/out', bytes, { 'Content-Type': 'image/png' });
  await eventually(() =>
    expect(backend.requests).toMatchObject([{ body: 'żółć', headers: { tier: 'gold' } }, { bytes }]),
  );
  expect((await next('DLQ')).text).toContain('poison');
  expect((await post(server, '/ask', 'this')).body).toBe('got this');
  await server.server.stop();
  expect((await channel.checkQueue('amqp')).messageCount).toBe(0);
});

test('both protocols run over TLS, to a trusted broker only', async () => {
  const [trusted, stranger] = [await withTls(broker.port), await withTls(broker.port)];
  const addresses = [trusted, stranger].flatMap(({ port }) => [
    uri('rabbitmq:/a', rabbit({ 'queue.name': 'secure', 'server.port': port, 'connection.ssl.enabled': true })),
    uri('jms:/secure', { 'java.naming.provider.url': `amqps://guest:guest@127.0.0.1:${port}` }),
  ]);
  const artifacts = addresses.map((to, index) => publisher(`to${index}`, to));
  const server = await startServer({
    artifacts,
    files: { 'ca.pem': trusted.cert },
    toml: `${BROKERS_ON}[truststore]\nfile_name = "ca.pem"`,
  });
  for (const [index, status] of [202, 202, 502, 502].entries())
    expect((await post(server, `/to${index}`, 'x')).status).toBe(status);
});

test('the sample works a queue off', async () => {
  const server = await startServer({
    home: copySample('rabbitmq-work-queue', {
      'conf/deployment.toml': [
        ['5672', `${broker.port}`],
        ['localhost', '127.0.0.1'],
      ],
    }),
  });
  expect((await post(server, '/jobs', '{"id":7}', { 'Content-Type': 'application/json' })).status).toBe(202);
  await logged(server, /job = 7/);
});

test('a reliable endpoint knows a message that is delivered again after a crash', async () => {
  await channel.assertQueue('reliable');
  for (const n of upTo(5))
    channel.sendToQueue('reliable', Buffer.from(`<n>${n}</n>`), { contentType: 'application/xml', messageId: 'same' });
  await expectOnceAfterRedelivery((mediators) => proxy('reliable', 'rabbitmq', rabbit(), mediators));
});

test('5,000 messages arrive though the daemon and the broker are each killed twice', async () => {
  await fill(
    'crashes',
    Array.from({ length: 5000 }, (_, n) => `{"n":${n}}`),
  );
  await client.close();
  await drainThroughCrashes(broker, 5000, (url) =>
    proxy('crashes', 'rabbitmq', rabbit({ 'connection.retry.interval': 500 }), postTo(url)),
  );
}, 240_000);
