import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer, type TlsOptions } from 'node:tls';
import { Aedes } from 'aedes';
import { connectAsync } from 'mqtt';
import { expect, onTestFinished, test } from 'vitest';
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
  uri,
  type Values,
} from '../support/broker-flows.ts';
import { makeAuthority, makeCertificate } from '../support/certificates.ts';
import { copySample, eventually } from '../support/daemon.ts';
import { startServer } from '../support/server.ts';
import { unusedPort } from '../support/server-process.ts';

async function startBroker(port = 0, tls?: TlsOptions) {
  const aedes = await Aedes.createBroker();
  const sockets = new Set<Socket>();
  const accept = (socket: Socket) => void aedes.handle(sockets.add(socket) && socket);
  const server = tls ? createTlsServer(tls, accept) : createServer(accept);
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const dropAll = () => sockets.forEach((socket) => void socket.destroy());
  onTestFinished(() => {
    server.close();
    dropAll();
    aedes.close();
  });
  const published: { topic: string; text: string; qos: number }[] = [];
  aedes.on(
    'publish',
    ({ topic, payload, qos }, client) => client && published.push({ topic, text: String(payload), qos }),
  );
  const publish = (topic: string, text: string, qos: 0 | 1 = 1) =>
    new Promise((resolve) =>
      aedes.publish({ cmd: 'publish', topic, payload: Buffer.from(text), qos, dup: false, retain: false }, resolve),
    );
  return { port: (server.address() as AddressInfo).port, published, publish, dropAll };
}

const mqtt = (port: number, topic: string, more: Values = {}) => ({
  'mqtt.server.host.name': '127.0.0.1',
  'mqtt.server.port': port,
  'mqtt.topic.name': topic,
  ...more,
});
const start = (artifacts: string[], files = {}) => startServer({ artifacts, files, toml: BROKERS_ON });
const bodies = (backend: { requests: { body: string }[] }) => backend.requests.map(({ body }) => body);

test.each([0, 1, 2])('a message is published with QoS %i and consumed with its topic', async (qos) => {
  const [{ port, published }, backend] = [await startBroker(), await startBackend()];
  const server = await start([
    proxy('in', 'mqtt', mqtt(port, 'rooms/+', { 'mqtt.subscription.qos': qos }), postTo(backend.url)),
    publisher('out', uri('mqtt:/x', mqtt(port, 'rooms/attic', { 'mqtt.subscription.qos': qos }))),
  ]);
  await logged(server, /^Connected to the MQTT broker/);
  expect((await post(server, '/out', '{"celsius":21}')).status).toBe(202);
  await eventually(() =>
    expect(backend.requests).toMatchObject([
      { body: '{"celsius":21}', headers: { mqtt_topic: 'rooms/attic', 'content-type': 'application/json' } },
    ]),
  );
  expect(published).toEqual([{ topic: 'rooms/attic', text: '{"celsius":21}', qos }]);
});

test('a message that always fails is kept in a file after its redeliveries, and the rest go on', async () => {
  const [broker, backend] = [await startBroker(), await startBackend()];
  const values = { 'mqtt.redelivery.delay': 30, 'mqtt.max.redeliveries': 2 };
  const server = await start([
    inbound('in', 'mqtt', mqtt(broker.port, 'a/#', values), postTo(backend.url) + ifPoison()),
  ]);
  await logged(server, /^Connected/);
  for (const text of ['poison', 'good']) await broker.publish('a/../b', text);
  await logged(server, /failed 3 times and went to/);
  await eventually(() => expect(bodies(backend).toSorted()).toEqual(['good', 'poison', 'poison', 'poison']));
  const folder = join(server.home, 'data/failed/in');
  expect(readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'))).toEqual(['poison']);
});

test('while the folder of failed messages is full, the next one stays with the broker', async () => {
  const broker = await startBroker();
  const server = await startServer({
    artifacts: [inbound('in', 'mqtt', mqtt(broker.port, 'a', { 'mqtt.max.redeliveries': 0 }), ifPoison())],
    files: { 'data/failed/in/earlier': 'poison 0' },
    toml: `${BROKERS_ON}[limits]\nfailed_bytes = 8192`,
  });
  const folder = join(server.home, 'data/failed/in');
  const kept = () =>
    readdirSync(folder)
      .map((name) => readFileSync(join(folder, name), 'utf8'))
      .sort();
  await logged(server, /^Connected/);
  for (const text of ['poison 1', 'poison 2']) await broker.publish('a', text);
  await logged(server, /cannot be set aside: .* is full; .*limits.failed_bytes/, 2);
  expect(kept()).toEqual(['poison 0', 'poison 1']);
  rmSync(join(folder, 'earlier'));
  await eventually(() => expect(kept()).toEqual(['poison 1', 'poison 2']));
});

test('while the back end is down, no message is given up on', async () => {
  let isUp = false;
  const broker = await startBroker();
  const backend = await startBackend((_, response) => (isUp ? response.end() : response.destroy()));
  const server = await start([
    inbound(
      'in',
      'mqtt',
      mqtt(broker.port, 'a', { 'mqtt.redelivery.delay': 1 }),
      `${postTo(backend.url)}<log level="custom"><property name="is" value="delivered"/></log>`,
    ),
  ]);
  await logged(server, /^Connected/);
  await broker.publish('a', 'kept');
  await logged(server, /^Unhandled fault/, 8);
  isUp = true;
  await logged(server, /delivered/);
  expect(server.log.filter(({ text }) => text.includes('went to'))).toEqual([]);
});

test('a message is acknowledged only after its flow, so it comes again when the connection drops first', async () => {
  const broker = await startBroker();
  const backend = await startBackend((_, response) => {
    if (backend.requests.length === 1) broker.dropAll();
    response.end();
  });
  const server = await start([inbound('in', 'mqtt', mqtt(broker.port, 'a'), postTo(backend.url))]);
  await logged(server, /^Connected/);
  await broker.publish('a', 'first');
  await logged(server, /^Connected/, 2);
  await eventually(() => expect(bodies(backend)).toEqual(['first', 'first']));
});

test('a burst larger than the prefetch arrives whole and in order', async () => {
  const [broker, backend] = [await startBroker(), await startBackend()];
  const server = await start([
    proxy('in', 'mqtt', mqtt(broker.port, 'a', { 'mqtt.subscription.qos': 0 }), postTo(backend.url)),
  ]);
  await logged(server, /^Connected/);
  const texts = Array.from({ length: 300 }, (_, index) => `n${index}`);
  for (const text of texts) await broker.publish('a', text, 0);
  await eventually(() => expect(bodies(backend)).toEqual(texts));
});

test('a broker that is down at the start is retried with growing pauses, and sends fail meanwhile', async () => {
  const port = await unusedPort();
  const server = await start([
    inbound('in', 'mqtt', mqtt(port, 'a'), '<drop/>'),
    publisher('out', uri('mqtt:/x', mqtt(port, 'a'))),
  ]);
  expect(JSON.parse((await post(server, '/out', 'x')).body).code).toBe(101503);
  await logged(server, /^Cannot connect to the MQTT broker .*ECONNREFUSED.* in 500 ms/);
  await startBroker(port);
  await logged(server, /^Connected/);
});

test('over TLS, the broker must be trusted and is shown the client certificate', async () => {
  const issuer = makeAuthority();
  const [own, client] = [makeCertificate({ issuer }), makeCertificate({ issuer })];
  const { port, published } = await startBroker(0, {
    key: own.key,
    cert: own.cert,
    ca: issuer.cert,
    requestCert: true,
  });
  const to = (trusted: string) =>
    uri(
      'mqtt:/x',
      mqtt(port, trusted, {
        'mqtt.ssl.enable': true,
        'mqtt.ssl.truststore.location': trusted,
        'mqtt.ssl.keystore.location': 'client.pem',
      }),
    );
  const files = { 'ca.pem': issuer.cert, 'other.pem': makeAuthority().cert, 'client.pem': client.key + client.cert };
  const server = await start([publisher('good', to('ca.pem')), publisher('bad', to('other.pem'))], files);
  expect((await post(server, '/bad', 'x')).status).toBe(502);
  expect((await post(server, '/good', 'x')).status).toBe(202);
  await eventually(() => expect(published.map(({ topic }) => topic)).toEqual(['ca.pem']));
});

test('the sample raises an alarm for a hot room only', async () => {
  const { port, published } = await startBroker();
  const server = await startServer({
    home: copySample('mqtt-bridge', {
      'conf/deployment.toml': [
        ['1883', `${port}`],
        ['localhost', '127.0.0.1'],
      ],
    }),
  });
  await logged(server, /^Connected/);
  const sensor = await connectAsync(`mqtt://127.0.0.1:${port}`);
  await sensor.publishAsync('sensors/cellar', '{"celsius": 9}', { qos: 1 });
  await sensor.publishAsync('sensors/attic', '{"celsius": 35}', { qos: 1 });
  await sensor.endAsync();
  await eventually(() =>
    expect(published.filter(({ topic }) => topic === 'alarms')).toMatchObject([{ text: 'sensors/attic is too hot' }]),
  );
});
