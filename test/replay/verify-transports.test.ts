import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { Aedes } from 'aedes';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { startAmqpBroker } from '../support/amqp-broker.ts';
import { BROKERS_ON } from '../support/broker-flows.ts';
import { ALL_TRANSACTIONS, allSame, edit, header, storedIn, verifyHere } from '../support/captures.ts';
import { soapEnvelope } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { answering, api } from '../support/home.ts';
import { composeMail, email, MAIL_LISTENER, mailProxy, startPop3, startSmtp } from '../support/mail.ts';
import { rawExchange } from '../support/raw-socket.ts';
import { startServer, type TestServer } from '../support/server.ts';
import { startCentre } from '../support/sms-centre.ts';
import { call, ONE_WAY, parameters, portOf, post, proxy } from '../support/transports.ts';

test('TCP is verified on a port of its own, on the shared port and as a back end', async () => {
  const own = parameters({ port: 0, contentType: 'text/plain', recordDelimiter: '|' }, 'transport.tcp.');
  const toml = '[transport.tcp]\nlistener.enable = true\nsender.enable = true';
  const far = await startServer({ toml, artifacts: [proxy('Far', 'tcp', answering("'far'"), own)] });
  const farAddress = `tcp://127.0.0.1:${portOf(far, 'tcp')}?contentType=text/plain&delimiter=|`;
  const artifacts = (word: string) => [
    proxy('Named', 'tcp', answering(`'${word}'`)),
    proxy('Unnamed', '', answering(`'${word}'`, "get-property('To')")),
    proxy('Own', 'tcp', `${call(farAddress)}${answering(`'${word}'`, '$body/*')}`, own),
  ];
  const near = await startServer({
    toml: `${toml}\nlistener.port = 0\n${ALL_TRANSACTIONS}`,
    artifacts: artifacts('a'),
  });
  const [shared, single] = near.log.flatMap(({ text }) => /^Listening on tcp:.*:(\d+)$/.exec(text)?.[1] ?? []);
  for (const name of ['Named', 'Unnamed']) {
    const to = `<To xmlns="http://www.w3.org/2005/08/addressing">/services/${name}</To>`;
    expect(await rawExchange(Number(shared), soapEnvelope('<q/>', to))).toMatch(/^a/);
  }
  expect(await rawExchange(Number(single), 'x|')).toBe('a|far|');
  await Promise.all([near.server.stop(), far.server.stop()]);
  expect(await verifyHere(near.home)).toEqual(allSame(3));

  for (const [index, artifact] of artifacts('b').entries()) edit(near.home, index, artifact);
  expect((await verifyHere(near.home)).changes).toEqual([
    'changed body: a > b',
    'changed body: a|/services/Unnamed > b|/services/Unnamed',
    'changed body: a|far > b|far',
  ]);
  edit(near.home, 1, proxy('Unnamed', 'http', answering("'a'", "get-property('To')")));
  expect(await verifyHere(near.home, { service: ['Unnamed'] })).toMatchObject({ different: 1 });
});

test("a broker's message is verified by what it sends and by whether it is acknowledged", async () => {
  const broker = await Aedes.createBroker();
  const listener = createServer((socket) => void broker.handle(socket));
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => broker.close(() => listener.close()));
  const seen: string[] = [];
  broker.on('publish', ({ topic, payload }, client) => client && seen.push(`${topic} ${payload}`));
  const at = { 'mqtt.server.host.name': '127.0.0.1', 'mqtt.server.port': (listener.address() as AddressInfo).port };
  const bridge = (topic: string, first = '') =>
    proxy(
      'Bridge',
      'mqtt',
      `${first}${ONE_WAY}${call(`mqtt:/out?${new URLSearchParams({ ...at, 'mqtt.topic.name': topic })}`)}`,
      parameters({ ...at, 'mqtt.topic.name': 'in', 'mqtt.content.type': 'application/json' }),
    );
  const toml = `[transport.mqtt]\nlistener.enable = true\nsender.enable = true\n${ALL_TRANSACTIONS}`;
  const subscribed = once(broker, 'subscribe');
  const { home, server } = await startServer({ artifacts: [bridge('out')], toml });
  await subscribed;
  broker.publish({ cmd: 'publish', topic: 'in', payload: '{"n":1}', qos: 1, dup: false, retain: false }, () => {});
  await eventually(() => expect(storedIn(home)).toHaveLength(1));
  await server.stop();
  expect(await verifyHere(home)).toEqual(allSame(1));

  edit(home, 0, bridge('other', '<property name="SET_ROLLBACK_ONLY" value="true" scope="axis2"/>'));
  expect((await verifyHere(home)).changes).toEqual([
    'changed query mqtt.topic.name: out > other',
    'changed reason: done > rollback',
  ]);
  expect(seen).toEqual(['out {"n":1}']);
});

test('JMS is verified as a request, as a reply and as a map that is sent on, and the broker is left alone', async () => {
  const { jms, put, queue } = await startAmqpBroker();
  const to = (name: string) => `jms:/${name}?java.naming.provider.url=${jms['java.naming.provider.url']}`;
  await startServer({
    toml: BROKERS_ON,
    artifacts: [proxy('Far', 'jms', answering("'far'"), parameters(jms))],
  });
  const wrapped = parameters({ ...jms, 'transport.jms.Wrapper': '{urn:q}quote' });
  const artifacts = (word: string) => [
    proxy(
      'Near',
      'jms',
      `<property name="seen" expression="concat(local-name($body/*), ' ', $trp:Tier)"/>${call(to('Far'))}
      ${answering(`'${word}'`, '$ctx:seen', '$body/*')}`,
      wrapped,
    ),
    proxy('Maps', 'jms', `${header('Tier', `'${word}'`)}${ONE_WAY}${call(to('MapsOut'))}`, parameters(jms)),
  ];
  const { home, server } = await startServer({ artifacts: artifacts('a'), toml: BROKERS_ON + ALL_TRANSACTIONS });
  put('Near', { body: 'x', reply_to: 'Replies', application_properties: { Tier: 'gold' } });
  await eventually(() => expect(queue('Replies')).toMatchObject([{ body: 'a|quote gold|far' }]));
  put('Maps', { body: { item: 'crate' } });
  await eventually(() => expect(queue('MapsOut')).toMatchObject([{ body: { item: 'crate' } }]));
  await server.stop();
  expect(await verifyHere(home)).toEqual(allSame(2));

  for (const [index, artifact] of artifacts('b').entries()) edit(home, index, artifact);
  expect((await verifyHere(home)).changes).toEqual([
    'changed body: a|quote gold|far > b|quote gold|far',
    'changed header Tier: a > b',
  ]);
  expect([queue('Replies').length, queue('MapsOut').length]).toEqual([1, 1]);
});

test('UDP is verified as a listener and as a back end', async () => {
  const own = parameters({ port: 0, contentType: 'text/xml' }, 'transport.udp.');
  const toml = '[transport.udp]\nlistener.enable = true\nsender.enable = true';
  const addressOf = (server: TestServer) => `udp://127.0.0.1:${portOf(server, 'udp')}?contentType=text/plain`;
  const far = await startServer({ toml, artifacts: [proxy('Far', 'udp', answering("'far'", '$body/q'), own)] });
  const farAddress = addressOf(far);
  const packets = (word: string) =>
    proxy('Near', 'udp', call(farAddress) + answering(`'${word}'`, '$body/*', '$ctx:TRANSPORT_IN_NAME'), own);
  const near = await startServer({ toml: `${toml}\n${ALL_TRANSACTIONS}`, artifacts: [packets('a')] });
  await far.deploy('client', api(`${call(addressOf(near))}<respond/>`));
  expect((await far.request('/test', post('<q>x</q>'))).body).toBe('a|far|x|udp');
  await Promise.all([near.server.stop(), far.server.stop()]);
  expect(await verifyHere(near.home)).toEqual(allSame(1));

  edit(near.home, 0, packets('b'));
  expect((await verifyHere(near.home)).changes).toEqual(['changed body: a|far|x|udp > b|far|x|udp']);
});

test('SMS is verified as a request, as plain text and as a send, and none is sent', async () => {
  const centre = await startCentre();
  const artifacts = (word: string, number: string) => [
    proxy('Quotes', '', answering(`'${word}'`, '//symbol', "get-property('Action')", '$trp:SMS_FROM')),
    proxy('Relay', 'sms', ONE_WAY + call(`sms://${number}`)),
  ];
  const { home, server } = await startServer({
    artifacts: artifacts('a', '111'),
    toml: `${centre.toml}\n${ALL_TRANSACTIONS}`,
  });
  for (const text of ['Quotes:getQuote:symbol=IBM', 'hello']) expect(await centre.deliver(text)).toBe(0);
  await server.stop();
  expect(await verifyHere(home)).toEqual(allSame(2));

  for (const [index, artifact] of artifacts('b', '222').entries()) edit(home, index, artifact);
  expect((await verifyHere(home)).changes).toEqual([
    'changed body: a|IBM|urn:getQuote|15550100 > b|IBM|urn:getQuote|15550100',
    'rerouted-call call: SEND sms://111 > SEND sms://222',
  ]);
  expect(centre.texts()).toEqual(['a|IBM|urn:getQuote|15550100', 'hello']);
});

test("a WebSocket client's handshake and frames are transactions", async () => {
  const steps = (word: string) =>
    `<sequence name="in"><filter source="$ctx:websocket.source.handshake.present" regex="true"><then/>
    <else>${answering(`'${word}'`, 'json-eval($.n)', '$ctx:websocket.subscriber.path')}</else></filter></sequence>`;
  const own = parameters({ 'inbound.ws.port': 0, 'ws.default.content.type': 'application/json' });
  const feed = `<inboundEndpoint name="Feed" protocol="ws" sequence="in"><parameters>${own}</parameters></inboundEndpoint>`;
  const running = await startServer({ artifacts: [steps('a'), feed], toml: ALL_TRANSACTIONS });
  const client = new WebSocket(`ws://127.0.0.1:${portOf(running, 'ws')}/room`);
  onTestFinished(() => client.terminate());
  await once(client, 'open');
  client.send('{"n":1}');
  expect(String((await once(client, 'message'))[0])).toBe('a|1|/room');
  await running.server.stop();
  expect(await verifyHere(running.home)).toEqual(allSame(2));

  edit(running.home, 0, steps('b'));
  expect(await verifyHere(running.home)).toMatchObject({ same: 1, changes: ['changed body: a|1|/room > b|1|/room'] });
});

test('mail is verified as it comes in, as it is sent and through the connector, and none is fetched or sent', async () => {
  const [pop3, smtp] = [await startPop3(), await startSmtp()];
  const connection = email('init', {
    name: 'out',
    connectionType: 'SMTP',
    host: '127.0.0.1',
    port: smtp.port,
    requireAuthentication: false,
  });
  const artifacts = (word: string) => [
    mailProxy(
      'pop3',
      { port: pop3.port },
      `${header('Subject', `concat('${word} ', $trp:Subject)`)}${ONE_WAY}${call('mailto:ops@example.test')}`,
    ),
    api(
      `${email('send', { from: 'esb@example.test', to: 'ops@example.test', subject: word, content: 'x' }, 'configKey="out"')}<respond/>`,
    ),
    `<localEntry key="out">${connection}</localEntry>`,
  ];
  pop3.box.add(await composeMail({ subject: 'Order', text: 'One crate' }));
  const toml = `${MAIL_LISTENER}\n${smtp.toml}\n${ALL_TRANSACTIONS}`;
  const { home, request, server } = await startServer({ artifacts: artifacts('Fwd'), toml });
  await eventually(() => expect(pop3.box.size).toBe(0));
  await request('/test', { body: '{}' });
  await server.stop();
  pop3.box.add(await composeMail({ subject: 'Next', text: 'Two crates' }));
  expect(await verifyHere(home)).toEqual(allSame(2));

  for (const [index, artifact] of artifacts('Re').entries()) edit(home, index, artifact);
  expect((await verifyHere(home)).changes).toEqual([
    'changed header Subject: Fwd Order > Re Order',
    'changed $.subject: "Fwd" > "Re"',
  ]);
  expect([smtp.sent.length, pop3.box.size]).toEqual([2, 1]);
});
