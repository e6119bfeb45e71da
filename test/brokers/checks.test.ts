import { expect, test } from 'vitest';
import { Problems } from '../../src/diagnostics/problems.ts';
import { layered, layerOf } from '../../src/transports/common/options.ts';
import { readProvider } from '../../src/transports/jms/provider.ts';
import { BROKERS_ON, inbound, proxy, publisher, type Values } from '../support/broker-flows.ts';
import { check, startServer } from '../support/server.ts';
import { settingsOf } from '../support/settings.ts';

const URL = 'java.naming.provider.url';
const STOMP = { [URL]: 'stomp://127.0.0.1:1' };
const RABBIT = { 'rabbitmq.server.host.name': '127.0.0.1' };
const MQTT = { 'mqtt.server.host.name': '127.0.0.1', 'mqtt.topic.name': 'a' };

async function problemsOf(artifact: string, toml = BROKERS_ON): Promise<string> {
  const problems = await check({ artifacts: [artifact], toml });
  return problems.map(({ severity, code, message, hint }) => `${severity} ${code}: ${message} ${hint}`).join('\n');
}

test.each<[string, Values, RegExp]>([
  ['jms', STOMP, /^$/],
  ['jms', { [URL]: 'tcp://mq:61616' }, /^warning unresolved.*"tcp:\/\/mq:61616" = "stomp:\/\/mq:61613"/],
  ['jms', { [URL]: 'stomp://mq?jms.clientID=c&jms.prefetchPolicy.all=1' }, /^warning no-effect.*: jms.clientID Remove/],
  ['jms', { [URL]: 'stomp://me:secret@' }, /^error invalid-value(?!.*secret)/],
  ['jms', { 'transport.jms.ConnectionFactory': 'other' }, /^warning unresolved.*\[\[transport.jms.listener\]\]/],
  ['jms', { ...STOMP, 'transport.jms.DestinationType': 'topik' }, /^error invalid-value/],
  ['jms', { ...STOMP, 'transport.jms.Destinaton': 'q' }, /^warning no-effect.*transport.jms.Destination/],
  ['jms', { ...STOMP, 'transport.Transactionality': 'jta' }, /^error unsupported/],
  ['jms', { ...STOMP, 'transport.jms.SharedSubscription': true }, /^error unsupported/],
  [
    'jms',
    { ...STOMP, 'transport.jms.ContentType': '<rules><txtMessage>a/b</txtMessage></rules>' },
    /^error.*textMessage/,
  ],
  ['rabbitmq', { ...RABBIT, 'rabbitmq.connection.retry.interval': '10s' }, /^$/],
  ['rabbitmq', { ...RABBIT, 'rabbitmq.server.port': 99999 }, /^error.*not a port/],
  ['rabbitmq', { ...RABBIT, 'rabbitmq.connection.ssl.enable': true }, /^error.*rabbitmq.connection.ssl.enabled/],
  ['rabbitmq', { ...RABBIT, 'rabbitmq.exchange.type': 'round' }, /^error.*exchange type/],
  ['mqtt', MQTT, /^$/],
  ['mqtt', { ...MQTT, 'mqtt.subscription.password': 'p' }, /^warning no-effect.*without mqtt.subscription.username/],
  ['mqtt', { ...MQTT, 'mqtt.server.port': 0 }, /^error invalid-value/],
  ['mqtt', { ...MQTT, 'mqtt.topic.name': 'a/#/b' }, /^error.*topic filter/],
  ['mqtt', { ...MQTT, 'mqtt.subscription.qos': 3 }, /^error invalid-value/],
])('a %s inbound endpoint with %o', async (protocol, values, expected) => {
  expect(await problemsOf(inbound('in', protocol, values, '<drop/>'))).toMatch(expected);
});

test.each([
  ['jms:/?java.naming.provider.url=stomp://mq', /names no destination/],
  ['rabbitmq:/x?rabbitmq.server.host.name=mq', /names no queue/],
  ['mqtt:/x?mqtt.server.host.name=mq&amp;mqtt.topic.name=a/+', /wildcard/],
])('the address %s is refused', async (to, expected) => {
  expect(await problemsOf(publisher('out', to))).toMatch(expected);
});

test('a named factory switches its side on, and a slip in its keys is reported', async () => {
  const toml =
    '[[transport.jms.listener]]\nname = "default"\nparameter.provider_url = "stomp://mq"\nparameter.usernme = "a"';
  expect(await problemsOf(proxy('p', 'jms', {}, '<drop/>'), toml)).toMatch(
    /^warning no-effect: the parameter "usernme"[^\n]*$/,
  );
  expect(await problemsOf(publisher('out', 'jms:/q'), toml)).toContain('[transport.jms] sender_enable = true');
});

test('at run time, a listener whose OpenWire URL is not mapped is an error', async () => {
  const { server } = await startServer({
    artifacts: [inbound('in', 'jms', { [URL]: 'tcp://127.0.0.1:1' }, '<drop/>')],
    allowErrors: true,
  });
  expect(server.deployer.problems).toMatchObject([
    { severity: 'error', hint: expect.stringContaining('[transport.jms.brokers]') },
  ]);
});

const MAPPED = `[transport.jms.brokers]
"tcp://a:61616" = "stomp://a:61613"
"tcp://b:5675" = "amqps://b"
"ssl://a:61617" = "stomp://a:61613"
[transport.jndi.connection_factories]
'connectionfactory.QueueConnectionFactory' = "amqp://admin:pw@clientID/carbon?brokerlist='tcp://b:5675'"
[transport.jndi.topic]
News = "physical.news"`;

function providerOf(url: string) {
  const [problems, at] = [new Problems(), { file: '', line: 1, column: 1 }];
  const provider = readProvider(
    layered([layerOf([[URL, url]], at)], at, problems),
    settingsOf(MAPPED).settings,
    problems,
    'error',
  );
  return { provider, problems: problems.all };
}

test('a failover URL is mapped member by member, and keeps its options', () => {
  const { provider } = providerOf('failover:(tcp://a:61616?wireFormat.x=1,stomp+ssl://[::1])?jms.userName=me');
  expect(provider?.broker).toMatchObject({
    user: 'me',
    addresses: [
      { protocol: 'stomp', host: 'a', port: 61613, isSecure: false },
      { host: '::1', port: 61612, isSecure: true },
    ],
  });
});

test('JNDI names come from deployment.toml', () => {
  const { provider } = providerOf('conf/jndi.properties');
  expect(provider?.broker).toMatchObject({
    user: 'admin',
    password: 'pw',
    addresses: [{ protocol: 'amqp', host: 'b', port: 5671 }],
  });
  expect(provider?.destination('News', undefined)).toEqual({ type: 'topic', name: 'physical.news' });
  expect(provider?.destination('dynamicQueues/a.b', 'topic')).toEqual({ type: 'queue', name: 'a.b' });
});

test.each([
  'ssl://a:61617',
  'tcp://a:61616?sslEnabled=true',
  'failover:(tcp://a:61616)?sslEnabled=true',
  "amqp://me:pw@id/carbon?brokerlist='tcp://a:61616?retries='5'&ssl='true''",
  "amqp://me:pw@id/carbon?ssl='true'&brokerlist='tcp://a:61616'",
  "amqp://me:pw@id/carbon?brokerlist='tcp://a:61616'&ssl='true'",
])('a mapping cannot take TLS away from %s', (url) => {
  expect(providerOf(url).problems).toMatchObject([{ severity: 'error', message: expect.stringContaining('uses TLS') }]);
});
