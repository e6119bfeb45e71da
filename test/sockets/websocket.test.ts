import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { startBackend } from '../support/backend.ts';
import { makeCertificate, makePemStore } from '../support/certificates.ts';
import { eventually } from '../support/daemon.ts';
import { answering, api } from '../support/home.ts';
import { rawConnection } from '../support/raw-socket.ts';
import { startServer } from '../support/server.ts';
import { call, FAIL, logged, ONE_WAY, parameters, portOf, post } from '../support/transports.ts';

const ON = '[transport.ws]\nsender.enable = true\n[transport.wss]\nsender.enable = true';

function forFrames(steps, handshake = '') {
  return `<filter source="$ctx:websocket.source.handshake.present" regex="true"><then>${handshake}</then><else>${steps}</else></filter>`;
}

async function inbound(steps, values = {}, { protocol = 'ws', artifacts = [], toml = '', ws = '', files = {} } = {}) {
  const own = parameters({ 'inbound.ws.port': 0, ...values });
  const server = await startServer({
    toml: `${ON.replace('\n', `\n${ws}\n`)}\n${toml}`,
    files,
    artifacts: [
      `<sequence name="in">${steps}</sequence>`,
      `<inboundEndpoint name="Feed" protocol="${protocol}" sequence="in"><parameters>${own}</parameters></inboundEndpoint>`,
      ...artifacts,
    ],
  });
  return { ...server, uri: `${protocol}://127.0.0.1:${portOf(server, protocol)}` };
}

function watch(socket) {
  const frames = [];
  socket.on('message', (bytes, isBinary) => frames.push(isBinary ? [...bytes] : `${bytes}`));
  const closed = new Promise((resolve) => socket.on('close', (code, reason) => resolve([code, `${reason}`])));
  onTestFinished(() => socket.terminate());
  return { socket, frames, closed, gets: (expected) => eventually(() => expect(frames).toEqual(expected)) };
}

async function connect(uri, options = {}) {
  const client = watch(new WebSocket(uri, options));
  await once(client.socket, 'open');
  return client;
}

async function startEcho() {
  const peers = [];
  const server = new WebSocketServer({ port: 0, host: '127.0.0.1' });
  server.on('connection', (socket, { headers }) => {
    peers.push({ ...watch(socket), headers });
    socket.on('message', (bytes, binary) => socket.send(bytes, { binary }));
  });
  await once(server, 'listening');
  onTestFinished(() => server.close());
  return { uri: `ws://127.0.0.1:${server.address().port}`, peers };
}

test('each client has its own back end connection; frames keep their order and kind, and closes pass', async () => {
  const echo = await startEcho();
  const { uri } = await inbound(
    `<property name="websocket.custom.header.X-User" expression="$ctx:X-User" scope="axis2"/>${ONE_WAY}${call(echo.uri)}`,
    { 'ws.outflow.dispatch.sequence': 'out' },
    { artifacts: ['<sequence name="out"><respond/></sequence>'] },
  );
  const ann = await connect(uri, { headers: { 'X-User': 'ann' } });
  const texts = Array.from({ length: 50 }, (_, index) => `é${index}`);
  for (const frame of [...texts, Buffer.from([65])]) ann.socket.send(frame);
  await ann.gets([...texts, [65]]);
  const bob = await connect(uri);
  await eventually(() => expect(echo.peers).toMatchObject([{ headers: { 'x-user': 'ann' } }, {}]));
  ann.socket.close(4001, 'bye');
  echo.peers[1].socket.close(4002, 'gone');
  expect([await echo.peers[0].closed, await bob.closed]).toEqual([
    [4001, 'bye'],
    [4002, 'gone'],
  ]);
});

test('typed frames are bridged to HTTP, and one that fails does not stop the next', async () => {
  const backend = await startBackend();
  const { uri } = await inbound(forFrames(call(backend.url) + answering('json-eval($.n)')), {
    'ws.default.content.type': 'application/json',
  });
  const client = await connect(uri);
  for (const frame of ['{"n":', '{"n":2}']) client.socket.send(frame);
  await client.gets(['2']);
});

test("upstream's subprotocol types the frames", async () => {
  const server = await inbound(forFrames(answering('json-eval($.n)', '$ctx:websocket.subscriber.path')));
  const client = await rawConnection(portOf(server, 'ws'));
  const subprotocol = "Sec-WebSocket-Protocol: synapse(contentType='application/json')";
  const key = `Sec-WebSocket-Key: ${'A'.repeat(22)}==\r\nSec-WebSocket-Version: 13`;
  client.write(
    `GET /p HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n${key}\r\n${subprotocol}\r\n\r\n`,
  );
  await client.until(subprotocol);
  client.write('\x81\x87\0\0\0\0{"n":5}');
  expect(await client.until('5|/p')).toContain('101');
  client.socket.destroy();
});

test.each([
  [0, ['hi'], []],
  [1, ['hi'], ['hi']],
  [2, [], ['hi']],
])('broadcast level %i', async (level, own, neighbours) => {
  const server = await inbound('<respond/>', {
    'ws.client.side.broadcast.level': level,
    'ws.shutdown.status.code': 4000,
  });
  const clients = await Promise.all(['/a', '/a?x', '/b'].map((path) => connect(server.uri + path)));
  clients[0].socket.send('hi');
  await once(clients[0].socket.ping() ?? clients[0].socket, 'pong');
  await server.server.stop();
  for (const { closed } of clients) expect(await closed).toEqual([4000, 'shutdown']);
  expect(clients.map(({ frames }) => frames)).toEqual([own, neighbours, []]);
});

test.each([
  [FAIL, 1011],
  [call('ws://127.0.0.1:1'), 1014],
  ['<property name="websocket.close.frame.status.code" value="4401"/><respond/>', 4401],
])('a handshake that ends in %s closes with %i, and its frames are not mediated', async (steps, code) => {
  const server = await inbound(forFrames('<log level="custom"><property name="got" value="frame"/></log>', steps));
  const client = await connect(server.uri);
  client.socket.send('early');
  expect((await client.closed)[0]).toBe(code);
  await server.server.stop();
  expect(logged(server)).not.toContain('got = frame');
});

test('a frame over the limit closes the connection', async () => {
  const server = await inbound('<respond/>', {}, { toml: '[limits]\nframe_bytes = 4' });
  const client = await connect(server.uri);
  client.socket.send('12345');
  expect((await client.closed)[0]).toBe(1009);
  await eventually(() => expect(logged(server)).toContain('limits.frame_bytes'));
});

test('a connection past the limit, and a content type that is none, are in the log', async () => {
  const server = await inbound(
    '<respond/>',
    { 'ws.default.content.type': 'json' },
    { ws: 'listener.max_connections = 1' },
  );
  await connect(server.uri);
  await expect(connect(server.uri)).rejects.toThrow();
  await eventually(() => expect(logged(server)).toMatch(/"json" is not a content type.*listener.max_connections/s));
});

test('one-way sends from HTTP share a connection, which is made again when it is lost', async () => {
  const echo = await startEcho();
  const server = await startServer({
    toml: ON,
    artifacts: [api(ONE_WAY + call(echo.uri)), '<sequence name="outflowDispatchSeq"><log level="full"/></sequence>'],
  });
  for (const text of ['one', 'two']) await server.request('/test', post(text));
  await eventually(() => expect(logged(server)).toContain('>two<'));
  echo.peers[0].socket.close();
  await echo.peers[0].closed;
  await eventually(async () => expect((await server.request('/test', post('three'))).status).toBe(202));
  await eventually(() => expect(echo.peers.map(({ frames }) => frames)).toEqual([['one', 'two'], ['three']]));
});

test.each([
  [true, 200],
  [false, 502],
])('a call over wss gets the first frame as its reply; trusted: %s', async (isTrusted, status) => {
  const identity = makeCertificate();
  const files = {
    'conf/key.pem': makePemStore(identity),
    'conf/ca.pem': (isTrusted ? identity : makeCertificate()).cert,
  };
  const options = { protocol: 'wss', files, toml: 'sender.truststore_location = "conf/ca.pem"' };
  const server = await inbound('<respond/>', { 'wss.ssl.key.store.file': 'conf/key.pem' }, options);
  await server.deploy('out', api(`${call(server.uri)}<respond/>`));
  const answer = await server.request('/test', post('hello'));
  expect([answer.status, answer.body === 'hello']).toEqual([status, isTrusted]);
});
