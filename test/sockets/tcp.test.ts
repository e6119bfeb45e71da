import net from 'node:net';
import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { soapEnvelope } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { answering, api } from '../support/home.ts';
import { listenForTest, rawConnection, rawExchange } from '../support/raw-socket.ts';
import { check, startServer } from '../support/server.ts';
import { call, logged, ONE_WAY, parameters, portOf, post, proxy } from '../support/transports.ts';

const ON = '[transport.tcp]\nlistener.enable = true\nsender.enable = true';

async function listening(values, steps = '<respond/>', toml = ON) {
  const own = parameters({ port: 0, contentType: 'text/plain', ...values }, 'transport.tcp.');
  const server = await startServer({ toml, artifacts: [proxy('Feed', 'tcp', steps, own)] });
  return { ...server, port: portOf(server, 'tcp') };
}

test.each([
  [{}, 'a|b', ['a|b'], 'a|b'],
  [{ recordDelimiter: '|', recordDelimiterType: 'character' }, 'a|bb|c', ['a', 'bb', 'c'], 'a|bb|c|'],
  [{ recordDelimiter: 'split' }, 'asplitbsplit\n', ['a', 'b'], 'asplitbsplit'],
  [
    { recordDelimiter: '0x1C', recordDelimiterType: 'byte', inputType: 'binary' },
    'a\x1cb\x1c',
    ['a', 'b'],
    'a\x1cb\x1c',
  ],
  [{ recordLength: 2, recordDelimiter: '|' }, 'a|cd', ['a|', 'cd'], 'a|cd'],
  [{ lengthPrefix: 2 }, '\0\x01a\0\x02bc', ['a', 'bc'], '\0\x01a\0\x02bc'],
  [{ recordDelimiter: '\\n', responseClient: false }, 'a\nb\n', ['a', 'b'], ''],
])('records framed by %j reach HTTP in order', async (values, stream, records, answer) => {
  const backend = await startBackend();
  const { port } = await listening(values, `${call(backend.url)}<respond/>`);
  expect(await rawExchange(port, stream)).toBe(answer);
  expect(backend.requests.map(({ body }) => body)).toEqual(records);
});

test('a record that fails is answered with an error, and the next goes on', async () => {
  const { port } = await listening(
    { recordDelimiter: '|', contentType: 'application/json' },
    answering('json-eval($.a)'),
  );
  const [first, second] = (await rawExchange(port, '{"a":|{"a":2}|')).split('|');
  expect(JSON.parse(first)).toHaveProperty('messageId');
  expect(second).toBe('2');
});

test('a response that cannot be written is answered with an error too', async () => {
  const steps = '<property name="messageType" value="application/xml" scope="axis2"/><respond/>';
  const { port } = await listening({ recordDelimiter: '|', contentType: 'application/json' }, steps);
  expect(await rawExchange(port, '{"a":|{"a":2}|')).toMatch(/^\{"error".*\|<jsonObject><a>2<\/a><\/jsonObject>\|$/);
});

test('a message over the limit, or a stall in one, closes the connection', async () => {
  const toml = `${ON}\nlistener.stall_timeout = 50\n[limits]\nframe_bytes = 8`;
  const server = await listening({ recordDelimiter: '|' }, '<respond/>', toml);
  expect(await rawExchange(server.port, 'ok|123456789|no|')).toBe('ok|');
  expect(logged(server)).toContain('limits.frame_bytes');
  const stalled = await rawConnection(server.port);
  stalled.write('half');
  expect(await stalled.closed).toBe('');
  await eventually(() => expect(logged(server)).toContain('stall_timeout'));
});

test('stopping finishes the message under way, with the client still connected', async () => {
  let answer: (() => void) | undefined;
  const backend = await startBackend((_, response) => {
    answer = () => response.setHeader('Content-Type', 'text/plain').end('late');
  });
  const { port, server } = await listening({ recordDelimiter: '|' }, `${call(backend.url)}<respond/>`);
  const client = await rawConnection(port);
  client.write('a|');
  await eventually(() => expect(answer).toBeDefined());
  const stopped = server.stop();
  answer!();
  expect(await client.closed).toBe('late|');
  expect(await stopped).toBe(true);
});

test("the server's own port dispatches on WS-Addressing", async () => {
  const server = await startServer({
    toml: `${ON}\nlistener.port = 0`,
    artifacts: [
      proxy('A', 'tcp', answering("'a'")),
      proxy('B', '', answering("'b'")),
      proxy('C', 'http', answering("'c'")),
    ],
  });
  const ask = (name) =>
    rawExchange(
      portOf(server, 'tcp'),
      soapEnvelope('<q/>', `<To xmlns="http://www.w3.org/2005/08/addressing">tcp://host:1/services/${name}</To>`),
    );
  expect([await ask('A'), await ask('B')]).toEqual(['a', 'b']);
  expect(await ask('C')).toMatch(/<faultstring>There is no service/);
});

test.each([
  [{}, ''],
  [{ recordDelimiter: '0x03', recordDelimiterType: 'byte' }, '&delimiter=0x03&delimiterType=byte'],
  [{ lengthPrefix: 4 }, '&lengthPrefix=4'],
  [{ recordLength: 7 }, '&recordLength=7'],
])('the sender exchanges a message framed by %j', async (values, query) => {
  const server = await listening(values);
  const uri = `tcp://127.0.0.1:${server.port}?contentType=application/json${query}`;
  await server.deploy('out', api(call(uri) + answering('json-eval($.a)')));
  expect((await server.request('/test', post('{"a":5}'))).body).toBe('5');
});

test('a one-way send is written whole, and text that holds the delimiter is refused', async () => {
  const received = [];
  const port = await listenForTest(net.createServer((socket) => socket.on('data', (data) => received.push(`${data}`))));
  const server = await startServer({
    toml: ON,
    artifacts: [api(ONE_WAY + call(`tcp://127.0.0.1:${port}?delimiter=|`))],
  });
  expect((await server.request('/test', post('a|b'))).status).toBe(500);
  expect((await server.request('/test', post('ab'))).status).toBe(202);
  await eventually(() => expect(received).toEqual(['ab|']));
});

test('a refusal, silence and a close without a reply each have their code', async () => {
  const silent = await listenForTest(net.createServer({ allowHalfOpen: true }));
  const closing = await listenForTest(net.createServer((socket) => socket.resume()));
  const timeout = '<timeout><duration>50</duration><responseAction>fault</responseAction></timeout>';
  const { request } = await startServer({
    toml: ON,
    artifacts: [1, silent, closing].map((port, index) =>
      api(call(`tcp://127.0.0.1:${port}`, port === silent ? timeout : ''), '', `a${index}`),
    ),
  });
  const codeOf = async (path) => JSON.parse((await request(path, post('x'))).body).code;
  expect(await Promise.all(['/a0', '/a1', '/a2'].map(codeOf))).toEqual([101503, 101504, 101505]);
});

test('wrong parameters and addresses are reported at load', async () => {
  const own = parameters({ port: 99999, recordDelimiter: 'x', recordDelimiterType: 'byte', prot: 1 }, 'transport.tcp.');
  const problems = await check({ toml: ON, artifacts: [proxy('P', 'tcp', call('tcp://host?x=1'), own)] });
  expect(problems.map(({ code }) => code).sort()).toEqual([...Array(3).fill('invalid-value'), 'no-effect']);
});

test('a framing that another overrides is warned of', async () => {
  const own = parameters({ port: 0, recordDelimiter: '|', lengthPrefix: 2 }, 'transport.tcp.');
  expect(await check({ toml: ON, artifacts: [proxy('P', 'tcp', '<drop/>', own)] })).toMatchObject([
    { code: 'no-effect', message: 'transport.tcp.recordDelimiter has no effect beside lengthPrefix' },
  ]);
});

test('connections past the limit are dropped, in one line of the log', async () => {
  const server = await listening({ recordDelimiter: '|' }, '<respond/>', `${ON}\nlistener.max_connections = 1`);
  const first = await rawConnection(server.port);
  first.write('a|');
  await first.until('a|');
  for (let n = 0; n < 3; n++) expect(await (await rawConnection(server.port)).closed).toBe('');
  expect(logged(server).match(/max_connections/g)).toHaveLength(1);
});

test('an httpws inbound endpoint serves APIs over HTTP/1.1', async () => {
  const own = parameters({ port: 0, protocolVersion: '2.0', 'dispatch.filter.pattern': '/test' });
  const server = await startServer({
    artifacts: [
      api(answering("'hello'")),
      `<inboundEndpoint name="In" protocol="httpws"><parameters>${own}</parameters></inboundEndpoint>`,
    ],
  });
  const answer = await rawExchange(
    portOf(server, 'http'),
    'GET /test HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n',
  );
  expect(server.url).not.toContain(`:${portOf(server, 'http')}`);
  expect(answer).toMatch(/hello$/);
});
