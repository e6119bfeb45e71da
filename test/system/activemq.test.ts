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
import { copySample, eventually } from '../support/daemon.ts';
import { type ActiveMq, startActiveMq } from '../support/debian-brokers.ts';
import { address, answering } from '../support/home.ts';
import { expectOnceAfterRedelivery, numbersAt, reliableEndpoint, startDestination, upTo } from '../support/reliable.ts';
import { startServer } from '../support/server.ts';
import { ONE_WAY } from '../support/transports.ts';

let broker: ActiveMq;
let java: ReturnType<ActiveMq['javaClient']>;

beforeAll(async () => {
  broker = await startActiveMq();
  java = broker.javaClient();
}, 120_000);
afterAll(() => broker?.stop());

/** As people write them, with the broker's OpenWire URL. */
const jms = (values: Values = {}, urlOptions = '') => ({
  'java.naming.factory.initial': 'org.apache.activemq.jndi.ActiveMQInitialContextFactory',
  'java.naming.provider.url': broker.openWireUrl + urlOptions,
  ...Object.fromEntries(Object.entries(values).map(([name, value]) => [`transport.jms.${name}`, value])),
});
const start = (artifacts: string[], more = {}) =>
  startServer({
    artifacts,
    toml: `${BROKERS_ON}[transport.jms.brokers]\n"${broker.openWireUrl}" = "${broker.url}"`,
    ...more,
  });
const BYTES = Buffer.from([0, 1, 10, 13, 200, 255, 0]);

test('text, bytes and properties from a Java client reach an HTTP back end', async () => {
  const backend = await startBackend();
  const rules =
    '<rules><jmsProperty>contentType</jmsProperty><bytesMessage>image/png</bytesMessage><default>application/xml</default></rules>';
  await start([proxy('FromJava', 'jms', { ...jms({ ContentType: rules }), sequential: true }, postTo(backend.url))]);
  await java({
    do: 'send',
    at: 'FromJava',
    text: '<?xml version="1.0" encoding="UTF-16"?><a>żółć €</a>',
    properties: { path: 'C:\\new' },
  });
  await java({ do: 'send', at: 'FromJava', bytes: BYTES.toString('base64'), correlationId: 'c:1' });
  await java({ do: 'send', at: 'FromJava', text: '{"n":1}', properties: { contentType: 'application/json' } });
  await eventually(() => expect(backend.requests).toHaveLength(3));
  const [text, bytes, json] = backend.requests;
  expect(text!.body).toContain('<a>żółć €</a>');
  expect(text!.headers).toMatchObject({
    path: 'C:\\new',
    'content-type': 'application/xml; charset=UTF-8',
    jms_destination: 'FromJava',
  });
  expect(bytes).toMatchObject({ bytes: BYTES, headers: { 'content-type': 'image/png', jms_coorelation_id: 'c:1' } });
  expect(json).toMatchObject({ body: '{"n":1}', headers: { 'content-type': 'application/json' } });
});

test('a Java client gets text and bytes, and a caller cannot redirect them with a header', async () => {
  const priority = '<property name="JMS_PRIORITY" value="7" scope="axis2"/>';
  const server = await start([
    publisher('out', uri('jms:/ToJava', jms({ ContentTypeProperty: 'contentType' })), priority),
  ]);
  const headers = { 'X-Note': 'a:b\\n', destination: '/queue/Elsewhere', persistent: 'false' };
  expect((await post(server, '/out', 'żółć €', headers)).status).toBe(202);
  await post(server, '/out', BYTES, { 'Content-Type': 'application/octet-stream' });
  await post(server, '/out', Buffer.from('café', 'latin1'), { 'Content-Type': 'text/plain; charset=ISO-8859-1' });
  expect(await java({ do: 'receive', at: 'ToJava' })).toMatchObject({
    text: 'żółć €',
    priority: 7,
    persistent: true,
    properties: { 'X-Note': 'a:b\\n', contentType: 'text/plain' },
  });
  expect(await java({ do: 'receive', at: 'ToJava' })).toMatchObject({ bytes: BYTES.toString('base64') });
  expect(await java({ do: 'receive', at: 'ToJava' })).toMatchObject({ text: 'café' });
});

test('a map message is mediated as JMSMap, and leaves as a map', async () => {
  const note = `<property name="seen" expression="//*[local-name()='JMSMap']/*[local-name()='item']" scope="transport"/>`;
  await start([
    proxy(
      'Maps',
      'jms',
      jms({ AcceptMapMessages: true }),
      `${note}${ONE_WAY}<send>${address(uri('jms:/MapsOut', jms()))}</send>`,
    ),
  ]);
  await java({ do: 'send', at: 'Maps', map: { item: 'a < b', count: '2' } });
  expect(await java({ do: 'receive', at: 'MapsOut' })).toMatchObject({
    map: { item: 'a < b', count: '2' },
    properties: { seen: 'a < b' },
  });
});

test('a message whose body STOMP cannot carry is dead-lettered whole', async () => {
  const backend = await startBackend();
  await start([proxy('Streams', 'jms', jms(), postTo(backend.url))]);
  await java({ do: 'send', at: 'Streams', stream: 'value', correlationId: 'stream' });
  await java({ do: 'send', at: 'Streams', object: 'value', correlationId: 'object' });
  await java({ do: 'send', at: 'Streams', text: 'next' });
  await eventually(() => expect(backend.requests.map(({ body }) => body)).toEqual(['next']));
  expect(await java({ do: 'receive', at: 'ActiveMQ.DLQ' })).toMatchObject({ correlationId: 'stream' });
  expect(await java({ do: 'receive', at: 'ActiveMQ.DLQ' })).toMatchObject({ correlationId: 'object' });
});

test('a Java requester gets its reply, correlated by its correlation id or else its message id', async () => {
  await start([proxy('Echo', 'jms', jms({ ContentType: 'text/plain' }), answering("concat('got ', $body)"))]);
  const reply = await java({ do: 'request', at: 'Echo', text: 'one' });
  expect(reply).toMatchObject({ text: 'got one', correlationId: reply.requestId });
  expect(await java({ do: 'request', at: 'Echo', text: 'two', correlationId: 'c' })).toMatchObject({
    correlationId: 'c',
  });
});

test.each([
  ['a temporary queue', false, {}],
  ['a temporary queue, by message id', true, {}],
  ['a named queue', false, { ReplyDestination: 'Answers' }],
  ['a named queue, by message id', true, { ReplyDestination: 'Answers' }],
])('each request to a Java responder gets its own reply through %s', async (name, byMessageId, values) => {
  const queue = name.replace(/\W/g, '');
  await java({ do: 'serve', at: queue, byMessageId });
  const server = await start([requester('ask', uri(`jms:/${queue}`, jms(values)))]);
  await expectOwnReplies(server, (word) => word.toUpperCase());
});

test('a request that nobody answers times out', async () => {
  const server = await start([
    requester('ask', uri('jms:/Nobody', jms()), '<property name="JMS_WAIT_REPLY" value="200" scope="axis2"/>'),
  ]);
  expect((await post(server, '/ask', 'hello')).status).toBe(504);
});

test('a durable subscription with a selector gets what was published while the server was down', async () => {
  const backend = await startBackend();
  const values = {
    Destination: 'dynamicTopics/Prices',
    SubscriptionDurable: true,
    DurableSubscriberName: 'n',
    DurableSubscriberClientID: 'c',
    MessageSelector: "tier = 'gold'",
  };
  const artifacts = [inbound('Prices', 'jms', jms(values), postTo(backend.url))];
  const first = await start(artifacts);
  await logged(first, /^Connected to the JMS broker/);
  await first.server.stop();
  for (const tier of ['tin', 'gold']) await java({ do: 'send', at: 'topic:Prices', text: tier, properties: { tier } });
  await start(artifacts);
  await eventually(() => expect(backend.requests.map(({ body }) => body)).toEqual(['gold']));
});

test('a rolled-back message is redelivered, then dead-lettered, while the rest go on', async () => {
  const backend = await startBackend();
  const policy = '?jms.redeliveryPolicy.maximumRedeliveries=2&jms.redeliveryPolicy.initialRedeliveryDelay=50';
  const rollback = ifPoison('<property name="SET_ROLLBACK_ONLY" value="true" scope="axis2"/>');
  await start([inbound('Mixed', 'jms', jms({ SessionTransacted: true }, policy), rollback + postTo(backend.url))]);
  for (const text of ['poison', 'good']) await java({ do: 'send', at: 'Mixed', text });
  expect(await java({ do: 'receive', at: 'ActiveMQ.DLQ' })).toMatchObject({ text: 'poison' });
  const flags = (text: string) =>
    backend.requests.filter(({ body }) => body === text).map(({ headers }) => headers.jms_redelivered);
  expect(flags('poison')).toEqual(['false', 'true', 'true']);
  await eventually(() => expect(flags('good')).toEqual(['false']));
});

test('a message that does not parse goes straight to DeadLetterDestination, with the reason', async () => {
  await start([
    proxy('Broken', 'jms', jms({ ContentType: 'application/json', DeadLetterDestination: 'Broken.failed' }), '<drop/>'),
  ]);
  await java({ do: 'send', at: 'Broken', text: '{"a":' });
  expect(await java({ do: 'receive', at: 'Broken.failed' })).toMatchObject({
    text: '{"a":',
    properties: { failureReason: expect.stringContaining('could not be parsed') },
  });
});

test('no more than the prefetch is taken', async () => {
  const backend = await startBackend(() => {});
  const server = await start([proxy('Slow', 'jms', jms({ Prefetch: 3 }), postTo(backend.url))]);
  await logged(server, /^Connected/);
  for (const text of ['0', '1', '2', '3']) await java({ do: 'send', at: 'Slow', text });
  await eventually(() => expect(backend.requests).toHaveLength(3));
  expect(await java({ do: 'receive', at: 'Slow' })).toMatchObject({ text: '3' });
  await backend.close();
});

test('the JMS message store keeps order through a failing back end', async () => {
  await expectStoreKeepsOrder('jms.JmsStore', jms(), start);
});

test('STOMP runs over TLS, to a broker that the trust store vouches for', async () => {
  const [trusted, stranger] = [await withTls(broker.port), await withTls(broker.port)];
  const to = (port: number) => uri('jms:/Secure', { 'java.naming.provider.url': `stomp+ssl://127.0.0.1:${port}` });
  const artifacts = [publisher('good', to(trusted.port)), publisher('bad', to(stranger.port))];
  const server = await startServer({
    artifacts,
    files: { 'ca.pem': trusted.cert },
    toml: `${BROKERS_ON}[truststore]\nfile_name = "ca.pem"`,
  });
  expect((await post(server, '/bad', 'leaked')).status).toBe(502);
  expect((await post(server, '/good', 'secret')).status).toBe(202);
  expect(await java({ do: 'receive', at: 'Secure' })).toMatchObject({ text: 'secret' });
});

test('the sample answers through the queue', async () => {
  const home = copySample('jms-request-reply', { 'conf/deployment.toml': [['stomp://localhost:61613', broker.url]] });
  const answer = await post(await startServer({ home }), '/quotes', '{"symbol":"IBM"}', {
    'Content-Type': 'application/json',
  });
  expect(JSON.parse(answer.body)).toEqual({ symbol: 'IBM', price: 42 });
});

test('a reliable endpoint knows a message that is delivered again after a crash', async () => {
  for (const n of upTo(5)) await java({ do: 'send', at: 'Reliable', text: `<n>${n}</n>` });
  const values = { 'java.naming.provider.url': broker.url, 'transport.jms.ContentType': 'application/xml' };
  await expectOnceAfterRedelivery((mediators) => proxy('Reliable', 'jms', values, mediators));
});

test("a reliable endpoint does not take one subscriber's second attempt for another's message", async () => {
  const { link, backend } = await startDestination();
  const sending = '<call><endpoint key="E"/></call>';
  const failingOnce = `<filter source="$trp:JMSXDeliveryCount" regex="1">
    <then><property name="SET_ROLLBACK_ONLY" value="true" scope="axis2"/><drop/></then></filter>`;
  const values = jms({ Destination: 'dynamicTopics/Twice', ContentType: 'application/xml', SessionTransacted: true });
  const { log } = await start([
    reliableEndpoint(link.url, 'E'),
    proxy('Prompt', 'jms', values, sending),
    proxy('Late', 'jms', values, failingOnce + sending),
  ]);
  await eventually(() => expect(log.filter(({ text }) => /^Connected to the JMS broker/.test(text))).toHaveLength(2));
  await java({ do: 'send', at: 'topic:Twice', text: '<n>1</n>' });
  await eventually(() => expect(numbersAt(backend)).toEqual([1, 1]));
});

test('5,000 messages arrive though the daemon and the broker are each killed twice', async () => {
  const server = await start([publisher('fill', uri('jms:/Crashes', jms()))]);
  for (let n = 0; n < 5000; n += 50) {
    const batch = Array.from({ length: 50 }, (_, index) => post(server, '/fill', `{"n":${n + index}}`));
    expect(new Set((await Promise.all(batch)).map(({ status }) => status))).toEqual(new Set([202]));
  }
  const values = { 'java.naming.provider.url': broker.url, 'transport.jms.MaxReconnectDuration': 500 };
  await drainThroughCrashes(broker, 5000, (url) => proxy('Crashes', 'jms', values, postTo(url)));
  expect((await post(server, '/fill', 'after the restarts')).status).toBe(202);
}, 240_000);
