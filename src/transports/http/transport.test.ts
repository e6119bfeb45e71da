import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { damaged, httpResponses } from '../../../test/support/http-messages.ts';
import { call, recordingBackend, relayTo, sendTo, startHttp } from '../../../test/support/http-runtime.ts';
import { listenForTest, rawConnection, rawExchange } from '../../../test/support/raw-socket.ts';
import { answer } from '../../engine/response.ts';
import { HeaderMap } from '../../message/headers.ts';
import { Payload } from '../../message/payload.ts';
import { sendObservers } from './taps.ts';

const rawBackend = async (reply: (socket: net.Socket) => void) =>
  `http://127.0.0.1:${await listenForTest(net.createServer((socket) => socket.once('data', () => reply(socket))))}`;

describe('headers', () => {
  test('go both ways with their repeats, less those that belong to one connection', async () => {
    const backend = await recordingBackend((response) => {
      response.writeHead(201, 'Made', { 'Set-Cookie': ['a=1', 'b=2'], Server: 'Backend', Date: 'then' }).end('ok');
    });
    const { port } = await startHttp(relayTo(`${backend.url}/to?a=%2F`));
    const headers =
      'Host: front\r\nX-A: 1\r\nx-a: caf\xe9\r\nUser-Agent: curl\r\nConnection: X-Hop\r\nX-Hop: 1\r\nTE: trailers\r\nCookie: c';
    const response = await rawExchange(port, `PUT /from HTTP/1.1\r\n${headers}\r\nContent-Length: 2\r\n\r\nhi`);
    const [{ method, url, rawHeaders }] = backend.seen;
    expect([method, url]).toEqual(['PUT', '/to?a=%2F']);
    expect(rawHeaders.join(' ')).toBe(
      `Host 127.0.0.1:${backend.port} User-Agent Myelin X-A 1 x-a caf\xe9 Cookie c Content-Length 2`,
    );
    expect(response).toMatch(
      /^HTTP\/1.1 201 Made\r\nDate: .* GMT\r\nSet-Cookie: a=1\r\nSet-Cookie: b=2\r\nServer: Backend\r\n/,
    );
  });

  test('settings preserve or drop the regenerated ones', async () => {
    const backend = await recordingBackend((response) =>
      response.writeHead(200, { Server: 'Backend', Date: 'then' }).end(),
    );
    const toml =
      'preserve_http_user_agent = true\npreserve_http_server_name = false\npreserve_http_headers = ["Host", "Date"]';
    const { url } = await startHttp(relayTo(backend.url), { toml });
    const { headers } = await call(url, { headers: { Host: 'front', 'User-Agent': 'curl' } });
    expect(backend.seen[0].headers).toMatchObject({ host: 'front', 'user-agent': 'curl' });
    expect([headers.date, headers.server]).toEqual(['then', undefined]);
  });

  test('no text in a message can add a header or split a request or a response', async () => {
    const backend = await recordingBackend();
    let text = '';
    const { url } = await startHttp(async (message) => {
      message.headers.set('X-Value', text);
      message.headers.set(`X-${text}`, 'named');
      message.headers.set('Content-Type', `text/xml; a=${text}`);
      message.setAction(text);
      message.axis2.set('REQUEST_HOST_HEADER', text).set('HTTP_SC_DESC', text);
      await sendTo(message, `${backend.url}/${text}`);
      return answer(message);
    });
    const breaks = fc.constantFrom(
      '\r\n',
      '\n',
      '\r',
      '\u010d\u010a',
      '\r\n\r\n',
      ' HTTP/1.1\r\n',
      '\0',
      '\u2028',
      '\ud800',
    );
    const property = fc.asyncProperty(fc.string({ unit: 'binary', maxLength: 5 }), breaks, async (start, lineBreak) => {
      text = `${start}${lineBreak}Injected: 1${lineBreak}`;
      const response = await call(url, { body: 'body' });
      expect([response.status, response.headers.injected, response.text]).toEqual([200, undefined, 'body']);
      expect(backend.seen.splice(0).map(({ headers, body }) => [headers.injected, String(body)])).toEqual([
        [undefined, 'body'],
      ]);
    });
    await fc.assert(property, { seed: 6, numRuns: 60 });
  });

  test('a method that is no token faults', async () => {
    const backend = await recordingBackend();
    const { url } = await startHttp(relayTo(backend.url, { HTTP_METHOD: 'GET /other HTTP/1.1\r\nX:' }));
    expect([(await call(url)).status, backend.seen]).toEqual([500, []]);
  });

  test('credentials in an address become Basic authentication', async () => {
    const backend = await recordingBackend();
    await call((await startHttp(relayTo(`http://me:p%40ss@127.0.0.1:${backend.port}/caf\u00e9 au lait#part`))).url);
    expect(backend.seen[0]).toMatchObject({
      url: '/caf%C3%A9%20au%20lait',
      headers: { authorization: `Basic ${btoa('me:p@ss')}` },
    });
  });
});

describe('special properties', () => {
  test.each([
    [{}, { headers: { 'transfer-encoding': 'chunked' }, body: Buffer.from('ab') }],
    [{ DISABLE_CHUNKING: 'true' }, { headers: { 'content-length': '2' } }],
    [{ FORCE_HTTP_CONTENT_LENGTH: true }, { headers: { 'content-length': '2' } }],
    [{ 'FORCE_HTTP_1.0': 'true' }, { httpVersion: '1.0', headers: { 'content-length': '2', connection: 'close' } }],
    [{ NO_KEEPALIVE: 'true' }, { headers: { connection: 'close' } }],
    [{ POST_TO_URI: 'true' }, { url: expect.stringMatching(/^http:\/\/127.0.0.1:\d+\/$/) }],
    [{ FORCE_POST_PUT_NOBODY: true }, { headers: { 'content-length': '0' } }],
    [{ NO_ENTITY_BODY: true }, { headers: { 'content-length': '0' } }],
    [{ HTTP_METHOD: 'get' }, { method: 'GET', body: Buffer.alloc(0) }],
    [{ REQUEST_HOST_HEADER: 'virtual' }, { headers: { host: 'virtual' } }],
  ])('%o shapes the request', async (axis2, expected) => {
    const backend = await recordingBackend();
    const { url } = await startHttp(relayTo(backend.url, axis2));
    expect((await call(url, { body: ['a', 'b'] })).status).toBe(200);
    const [{ method, url: target, httpVersion, headers, body }] = backend.seen;
    expect({ method, url: target, httpVersion, headers, body }).toMatchObject(expected);
  });

  test.each([
    [{ HTTP_SC: '404' }, { status: 404, reason: 'Not Found' }],
    [
      { HTTP_SC: 404, HTTP_SC_DESC: 'No such order' },
      { status: 404, reason: 'No such order' },
    ],
    [{ HTTP_SC: 'teapot' }, { status: 200 }],
    [{ HTTP_SC: 101 }, { status: 200 }],
    [{ DISABLE_CHUNKING: 'true' }, { headers: { 'content-length': '2' }, text: 'ab' }],
    [{}, { headers: { 'transfer-encoding': 'chunked' }, text: 'ab' }],
  ])('%o shapes the response', async (axis2, expected) => {
    const backend = await rawBackend((socket) => socket.end('HTTP/1.1 200 Fine\r\n\r\nab'));
    const { url } = await startHttp(async (message) => {
      message.receive(await sendTo(message, backend));
      for (const [name, value] of Object.entries(axis2)) message.axis2.set(name, value);
      return answer(message);
    });
    expect(await call(url)).toMatchObject(expected);
  });

  test('the listener describes the request', async () => {
    let seen: unknown;
    const { port } = await startHttp((message) => {
      seen = { to: message.to, ...Object.fromEntries(message.axis2), ...Object.fromEntries(message.properties) };
      return false;
    });
    expect(await rawExchange(port, 'GET /caf\xc3\xa9?a HTTP/1.0\r\n\r\n')).toMatch(/^HTTP\/1.1 202/);
    const to = '/caf%C3%A9?a';
    expect(seen).toMatchObject({
      to,
      TransportInURL: to,
      HTTP_METHOD: 'GET',
      REMOTE_ADDR: '127.0.0.1',
      TRANSPORT_IN_NAME: 'http',
    });
  });
});

describe('bodies', () => {
  test.each([1, 100_000, 3_000_000])('%i bytes pass through unchanged', async (size) => {
    const body = randomBytes(size);
    const { url } = await startHttp(relayTo((await recordingBackend()).url));
    expect((await call(url, { body })).bytes.equals(body)).toBe(true);
  });

  test.each(['streamed', 'collected'])('large ones, %s side by side past slow readers, never mix', async (how) => {
    const slowly = async (stream) => {
      const chunks = [];
      for await (const chunk of stream) if (chunks.push(chunk) % 8 === 0) await nextTurn();
      return Buffer.concat(chunks);
    };
    const echo = http.createServer(async (request, response) => response.end(await slowly(request)));
    const relay = relayTo(`http://127.0.0.1:${await listenForTest(echo)}`);
    const { url } = await startHttp(async (message) => {
      if (how === 'collected') await message.collect();
      return relay(message);
    });
    const caller = async (number) => {
      for (const size of [300_000, 900_000, 7_000_000, 500_000]) {
        const body = Buffer.alloc(size, `caller ${number}, size ${size};`);
        const [response] = await once(http.request(url, { method: 'POST', agent: false }).end(body), 'response');
        expect((await slowly(response)).equals(body)).toBe(true);
      }
    };
    await Promise.all([1, 2, 3, 4, 5, 6].map(caller));
  });

  test('HEAD keeps the length that the back end states', async () => {
    const backend = await recordingBackend((response) => response.setHeader('Content-Length', 12).end());
    const { headers } = await call((await startHttp(relayTo(backend.url))).url, { method: 'HEAD' });
    expect(headers['content-length']).toBe('12');
  });

  test('gzip is unpacked to be read, and packed again once changed', async () => {
    const { url } = await startHttp((message) => {
      message.setText(`got ${message.content.text}`);
      return answer(message);
    });
    const { bytes } = await call(url, {
      body: gzipSync('this'),
      headers: { 'Content-Type': 'text/plain', 'Content-Encoding': 'gzip' },
    });
    expect(String(gunzipSync(bytes))).toBe('got this');
  });

  test('a body past max_message_size_bytes gets 413', async () => {
    const { url } = await startHttp(answer, {
      toml: 'enable_message_size_validation = true\nmax_message_size_bytes = 3',
    });
    expect((await call(url, { body: 'abc' })).status).toBe(200);
    expect(await call(url, { body: 'abcd' })).toMatchObject({
      status: 413,
      text: expect.stringContaining('max_message_size_bytes'),
    });
  });

  test('a large upload that goes nowhere is answered, and its connection serves the next request', async () => {
    const backend = await rawBackend((socket) => socket.resetAndDestroy());
    const { port } = await startHttp((message) => (message.to === '/drop' ? false : relayTo(backend)(message)));
    const upload = (path: string) =>
      `POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Length: 8000000\r\n\r\n${'x'.repeat(8e6)}`;
    const answers = await rawExchange(port, upload('/drop') + upload('/fail') + upload('/drop'));
    expect(answers.match(/HTTP\/1.1 \d+/g)).toEqual(['HTTP/1.1 202', 'HTTP/1.1 502', 'HTTP/1.1 202']);
  });
});

describe('a broken back end', () => {
  test.each([
    ['hangs up', (socket) => socket.end(), 502, 101508],
    ['stops half way', (socket) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf'), 502, 101505],
    ['talks nonsense', (socket) => socket.write('nonsense\r\n\r\n'), 502, 101506],
  ])('that %s gives its code and no internals', async (_name, reply, status, code) => {
    const response = await call((await startHttp(relayTo(await rawBackend(reply)))).url);
    expect([response.status, JSON.parse(response.text)]).toEqual([
      status,
      { code, error: expect.any(String), messageId: expect.any(String) },
    ]);
    expect(response.text).not.toContain('127.0.0.1');
  });

  test('that refuses connections gives 101503, as a SOAP fault to a SOAP client', async () => {
    const server = net.createServer();
    const port = await listenForTest(server);
    const { url } = await startHttp(relayTo(`http://127.0.0.1:${port}`));
    server.close();
    const response = await call(url, { body: '<a/>', headers: { 'Content-Type': 'text/xml', SOAPAction: '""' } });
    expect(response).toMatchObject({ status: 502, text: expect.stringMatching(/<s:Fault>.*<code>101503</) });
  });

  test.each([
    ['the endpoint', { timeout: 20 }, 'http'],
    ['the connection', {}, 'https'],
  ])('that is silent runs into the timeout of %s', async (_name, destination, scheme) => {
    const address = (await rawBackend(() => {})).replace('http', scheme);
    const { url } = await startHttp(relayTo(address, {}, destination), { toml: 'connection_timeout = 200' });
    expect(JSON.parse((await call(url)).text).code).toBe(scheme === 'http' ? 101504 : 101508);
  });

  test('that breaks off a streamed reply gives its code to whoever reads the reply', async () => {
    const backend = await rawBackend((socket) =>
      socket.end('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n'),
    );
    const { url } = await startHttp(async (message) => {
      message.receive(await sendTo(message, backend));
      await message.collect();
      return answer(message);
    });
    expect(JSON.parse((await call(url)).text).code).toBe(101505);
  });

  test('never leaves a client hanging, whatever it sends', async () => {
    let text = '';
    const { port } = await startHttp(relayTo(await rawBackend((socket) => socket.end(text, 'latin1'))));
    const property = fc.asyncProperty(damaged(httpResponses), async (response) => {
      text = response;
      expect(await rawExchange(port, 'GET / HTTP/1.1\r\nHost: a\r\n\r\n')).toMatch(/^(HTTP\/1.1 [2-9]\d\d |$)/);
    });
    await fc.assert(property, { seed: 7, numRuns: 150 });
  });

  test('is cut off when the client leaves, and the flow ends', async () => {
    let sending: net.Socket;
    const backend = await rawBackend((socket) => {
      sending = socket;
      socket.write('HTTP/1.1 200 OK\r\n\r\npart');
    });
    const { port, runtime } = await startHttp(relayTo(backend));
    const client = await rawConnection(port);
    client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
    await client.until('part');
    client.socket.resetAndDestroy();
    await runtime.afterCurrentFlows();
    await vi.waitFor(() => expect(sending.destroyed).toBe(true));
  });
});

describe('one-way sends', () => {
  const oneWay = (address: string) => (message) => sendTo(message, address, { isOneWay: true }).then(() => false);

  test('give an HTTP client 202 without waiting for the back end', async () => {
    const responses = [];
    const backend = await recordingBackend((response) => responses.push(response));
    expect((await call((await startHttp(oneWay(backend.url))).url, { body: 'event' })).status).toBe(202);
    await vi.waitFor(() => responses[0].end());
    expect(String(backend.seen[0].body)).toBe('event');
  });

  test("fail a poller's flow when the back end hangs up without answering", async () => {
    const { runtime } = await startHttp(answer);
    const message = runtime.newMessage({ headers: new HeaderMap(), payload: Payload.ofText('file') });
    message.flow.run(message, oneWay(await rawBackend((socket) => socket.end())));
    await message.flow.ended();
    expect(message.flow.failure.code).toBe(101508);
  });
});

describe('a send with no endpoint', () => {
  const asCallerSays = (message) => relayTo(message.to, {}, { isCallerChosen: true })(message);

  test('never loops back, under any name', async () => {
    let flows = 0;
    const { url, port } = await startHttp((message) => {
      flows++;
      return asCallerSays(message);
    });
    for (const host of ['127.0.0.1', '2130706433', '127.1']) {
      expect((await call(url, { path: `http://${host}:${port}/` })).status).toBe(502);
    }
    expect(flows).toBe(3);
  });

  test.each(['port', 'secured_port'])('never reaches [admin] %s', async (key) => {
    const standIn = await recordingBackend();
    const { url } = await startHttp(asCallerSays, { toml: `[server]\noffset = 0\n[admin]\n${key} = ${standIn.port}` });
    expect(await call(url, { path: standIn.url })).toMatchObject({ text: expect.stringContaining('is this server') });
    expect(standIn.seen).toEqual([]);
  });

  test('goes only to allowed destinations', async () => {
    const [allowed, other] = [await recordingBackend(), await recordingBackend()];
    const { url } = await startHttp(asCallerSays, { toml: `allowed_destinations = ["127.0.*:${allowed.port}"]` });
    expect((await call(url, { path: allowed.url })).status).toBe(200);
    for (const path of [other.url, `http://127.0.0.1:${allowed.port}@127.0.0.1:${other.port}`]) {
      expect(await call(url, { path })).toMatchObject({
        status: 403,
        text: expect.stringContaining('allowed_destinations'),
      });
    }
    expect(other.seen).toEqual([]);
  });
});

test.each([
  ['', ['text/xml', 'application/json', undefined]],
  ['sender.warn_on_http_500 = "application/json|none"', ['application/json', undefined]],
])('warnOnHTTP500 picks the answers that are logged: %s', async (toml, logged) => {
  const backend = await recordingBackend((response, { headers }) => {
    response.writeHead(500, headers.accept ? { 'Content-Type': `${headers.accept}; charset=UTF-8` } : {}).end('x');
  });
  const { url, lines } = await startHttp(relayTo(backend.url), { toml });
  for (const type of ['text/xml', 'application/json', undefined]) {
    lines.length = 0;
    expect((await call(url, { headers: type ? { Accept: type } : {} })).status).toBe(500);
    expect(lines).toHaveLength(logged.includes(type) ? 1 : 0);
  }
});

test('a connection past max_open_connections is dropped, until another has closed', async () => {
  const { port, url } = await startHttp(answer, { toml: 'max_open_connections = 1' });
  const first = await rawConnection(port);
  expect(await (await rawConnection(port)).closed).toBe('');
  first.socket.end();
  await vi.waitFor(async () => expect((await call(url)).status).toBe(200), 10_000);
});

test('a port in use is one clear line', async () => {
  const port = await listenForTest(net.createServer());
  const toml = `[server]\noffset = 0\n[transport.http.listener]\nport = ${port}\nbind_address = "127.0.0.1"\nsecured_enable = false`;
  const starting = startHttp(answer, { files: { 'conf/deployment.toml': toml } });
  await expect(starting).rejects.toThrow(`port ${port} on 127.0.0.1 cannot be opened: it is in use`);
});

test('an observer sees the bytes of each request, with its message', async () => {
  const { url, runtime } = await startHttp(relayTo((await recordingBackend()).url));
  const written = new Map<string, string>();
  runtime
    .shared(sendObservers)
    .push(({ to }) => ({ sent: (bytes) => written.set(to, (written.get(to) ?? '') + bytes) }));
  await Promise.all(['/a', '/b'].map((path) => call(url + path, { body: path })));
  expect(written.get('/a')).toMatch(/^POST \/ HTTP\/1.1\r\n.*\r\n\r\n\/a$/s);
  expect(written.get('/b')).toMatch(/\r\n\r\n\/b$/);
});

test('the wire log shows all four legs, without credentials', async () => {
  const backend = await recordingBackend((response) => response.setHeader('Set-Cookie', 'id=SECRET').end('pong'));
  const { url, lines } = await startHttp(relayTo(`${backend.url}?access_token=SECRET`), { wireLog: true });
  await call(url, { body: 'ping', headers: { Authorization: 'Bearer SECRET' } });
  expect(lines.join().match(/ping|pong/g)).toEqual(['ping', 'ping', 'pong', 'pong']);
  expect(lines.join()).toContain('Authorization: ***');
  expect(lines.join()).not.toContain('SECRET');
});
