import { expect, test } from 'vitest';
import { startAmqpBroker } from '../support/amqp-broker.ts';
import { startBackend } from '../support/backend.ts';
import {
  BROKERS_ON,
  ifPoison,
  inbound,
  logged,
  post,
  postTo,
  proxy,
  publisher,
  requester,
  uri,
  withTls,
} from '../support/broker-flows.ts';
import { makeCertificate } from '../support/certificates.ts';
import { eventually } from '../support/daemon.ts';
import { address, answering, api } from '../support/home.ts';
import { startServer } from '../support/server.ts';
import { ONE_WAY } from '../support/transports.ts';

const start = (artifacts: string[]) => startServer({ artifacts, toml: BROKERS_ON });

test('a send carries the JMS fields, and fails when the broker rejects it or the login', async () => {
  const { jms, queue } = await startAmqpBroker();
  const fields =
    '<property name="JMS_COORELATION_ID" value="c1" scope="axis2"/><property name="JMS_TIME_TO_LIVE" value="60000" scope="transport"/>';
  const server = await start([
    publisher('out', uri('jms:/orders', { ...jms, 'transport.jms.MessagePropertyHyphens': 'replace' }), fields),
    publisher('closed', uri('jms:/closed', jms)),
    publisher('denied', uri('jms:/orders', { ...jms, 'transport.jms.Password': 'wrong' })),
  ]);
  expect((await post(server, '/out', 'żółć', { 'X-Tier': 'gold' })).status).toBe(202);
  for (const path of ['/closed', '/denied']) expect((await post(server, path, 'x')).status).toBe(502);
  expect(queue('orders')).toMatchObject([
    {
      body: 'żółć',
      durable: true,
      correlation_id: 'c1',
      ttl: expect.any(Number),
      application_properties: { X_DASHED_Tier: 'gold' },
    },
  ]);
});

test('of neighbours that end together, the good are accepted and the poison rejected', async () => {
  const { jms, put, outcomes } = await startAmqpBroker();
  for (const body of ['good', 'poison', 'good', 'poison']) put('mixed', { body, durable: true });
  await start([
    inbound('mixed', 'jms', { ...jms, sequential: false, 'jms.redeliveryPolicy.maximumRedeliveries': 0 }, ifPoison()),
  ]);
  await eventually(() => expect(outcomes.toSorted()).toEqual(['accepted', 'accepted', 'rejected', 'rejected']));
});

test('a request through a temporary queue gets the reply of a proxy', async () => {
  const { jms } = await startAmqpBroker();
  const wrapped = { ...jms, 'transport.jms.Wrapper': '{urn:x}line' };
  const server = await start([
    proxy('echo', 'jms', wrapped, answering('local-name($body/*)', 'string($body)')),
    requester('ask', uri('jms:/echo', jms)),
  ]);
  expect((await post(server, '/ask', 'hello')).body).toBe('line|hello');
});

test("the URL's trust store is used in place of the server's", async () => {
  const { port, queue } = await startAmqpBroker();
  const secure = await withTls(port);
  const to = (store: string) =>
    uri('jms:/orders', {
      'java.naming.provider.url': `amqps://me:p%40ss@127.0.0.1:${secure.port}?transport.trustStoreLocation=${store}`,
    });
  const server = await startServer({
    artifacts: [publisher('good', to('ca.pem')), publisher('bad', to('other.pem'))],
    files: { 'ca.pem': secure.cert, 'other.pem': makeCertificate().cert },
    toml: `${BROKERS_ON}[truststore]\nfile_name = "ca.pem"`,
  });
  expect([(await post(server, '/bad', 'leaked')).status, (await post(server, '/good', 'x')).status]).toEqual([
    502, 202,
  ]);
  expect(queue('orders')).toMatchObject([{ body: 'x' }]);
});

test('a map stays a map', async () => {
  const { jms, put, queue } = await startAmqpBroker();
  put('maps', { body: { item: 'a < b', count: 2 } });
  await start([proxy('maps', 'jms', jms, `${ONE_WAY}<send>${address(uri('jms:/copies', jms))}</send>`)]);
  await eventually(() => expect(queue('copies').map(({ body }) => body)).toEqual([{ item: 'a < b', count: '2' }]));
});

test('a selector goes to the broker, and nothing is consumed from one that ignores it', async () => {
  const { jms, consumers } = await startAmqpBroker();
  const values = { ...jms, 'transport.jms.MessageSelector': 'a = 1' };
  const server = await start([proxy('picky', 'jms', values, '<drop/>'), proxy('plain', 'jms', values, '<drop/>')]);
  await logged(server, /does not support message selectors/);
  await logged(server, /^Connected/);
  expect(String(consumers.get('picky')!.source.filter!['jms-selector'])).toBe('a = 1');
});

test('an inbound endpoint runs one flow at a time, and a proxy goes on while its sends wait', async () => {
  const { jms, put } = await startAmqpBroker();
  const [forInbound, forProxy] = [await startBackend(() => {}), await startBackend(() => {})];
  for (const name of ['inbound', 'proxy']) for (const body of ['1', '2', '3']) put(name, { body });
  await start([
    inbound('inbound', 'jms', jms, postTo(forInbound.url)),
    proxy('proxy', 'jms', jms, postTo(forProxy.url)),
  ]);
  await eventually(() => expect([forInbound.requests.length, forProxy.requests.length]).toEqual([1, 3]));
  await Promise.all([forInbound.close(), forProxy.close()]);
});

test('RetriesBeforeSuspension pauses the consumer', async () => {
  const { jms, put } = await startAmqpBroker();
  put('weary', { body: 'poison' });
  const values = {
    ...jms,
    'transport.jms.RetriesBeforeSuspension': 2,
    'jms.redeliveryPolicy.initialRedeliveryDelay': 1,
  };
  const server = await start([inbound('weary', 'jms', values, ifPoison())]);
  await logged(server, /^Suspended for 60000 ms after 2 failures/);
  await server.server.stop();
  expect(server.log.filter(({ text }) => text.startsWith('Unhandled fault'))).toHaveLength(2);
});

test('an address with an OpenWire URL that is not mapped faults with the way out', async () => {
  const to = uri('jms:/q', { 'java.naming.provider.url': 'tcp://127.0.0.1:1' });
  const onError = `<faultSequence>${answering('$ctx:ERROR_MESSAGE')}</faultSequence>`;
  const server = await start([api(`<call>${address(to)}</call>`, onError)]);
  expect((await post(server, '/test', 'x')).body).toContain(
    '[transport.jms.brokers] "tcp://127.0.0.1:1" = "stomp://127.0.0.1:61613"',
  );
});
