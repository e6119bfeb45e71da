import { PassThrough, Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { damaged, httpRequests } from '../../../../test/support/http-messages.ts';
import { rawConnection, rawExchange } from '../../../../test/support/raw-socket.ts';
import { HttpServer } from './server.ts';

const echo = (request) => request.respond({ status: 200, headerLines: '', body: request.body });
const answer = (request, body, more = {}) =>
  request.respond({ status: 200, headerLines: '', body: typeof body === 'string' ? Buffer.from(body) : body, ...more });
const get = (path: string, headers = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${headers}\r\n`;
const post = (headers: string) => `POST / HTTP/1.1\r\nHost: a\r\n${headers}\r\n\r\n`;
const ok = (body: string) => `HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n\r\n${body}`;

async function serve(handle, options = {}) {
  const defaults = {
    maxHeadBytes: 65536,
    headTimeoutMs: 30_000,
    socketTimeoutMs: 30_000,
    keepAlive: true,
    report() {},
  };
  const server = new HttpServer({ ...defaults, handle, ...options });
  await server.listen({ port: 0, host: '127.0.0.1' });
  onTestFinished(() => {
    server.destroy();
    return server.close();
  });
  return { server, port: server.address.port };
}

test('answers pipelined requests in order, whether at once or later', async () => {
  const { port } = await serve((request) => {
    const { target } = request.head;
    if (target === '/later') setImmediate(answer, request, target);
    else answer(request, target);
  });
  const paths = ['/later', ...Array.from({ length: 20_000 }, (_, i) => `/${i}`), '/later'];
  expect(await rawExchange(port, paths.map((path) => get(path)).join(''))).toBe(paths.map(ok).join(''));
});

test("input that waits its turn is not overwritten by another connection's", async () => {
  const requests = [];
  const { port } = await serve((request) => requests.push(request));
  const [first, second] = [await rawConnection(port), await rawConnection(port)];
  first.write(`${post('Content-Length: 3')}one${post('Content-Length: 3')}two`);
  await vi.waitFor(() => expect(requests).toHaveLength(1));
  second.write(post('Content-Length: 500') + 'x'.repeat(500));
  await vi.waitFor(() => expect(requests).toHaveLength(2));
  echo(requests[0]);
  echo(requests[2]);
  await first.until(ok('one') + ok('two'));
});

test('invites the body of a client that expects 100', async () => {
  const client = await rawConnection((await serve(echo)).port);
  client.write(post('Expect: 100-continue\r\nContent-Length: 2'));
  await client.until('HTTP/1.1 100 Continue\r\n\r\n');
  client.write('hi');
  await client.until(ok('hi'));
});

test('sends no body for HEAD, 204 and 304', async () => {
  const { port } = await serve((request) => answer(request, 'body', { status: Number(request.head.target.slice(1)) }));
  expect(await rawExchange(port, `HEAD /200 HTTP/1.1\r\nHost: a\r\n\r\n${get('/204')}${get('/304')}`)).toBe(
    'HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nHTTP/1.1 204 No Content\r\n\r\nHTTP/1.1 304 Not Modified\r\n\r\n',
  );
});

test('HTTP/1.0 stays open only when asked, and gets a stream without chunks', async () => {
  const { port } = await serve((request) =>
    answer(request, request.head.target === '/' ? 'a' : Readable.from(['b', 'c'])),
  );
  const client = await rawConnection(port);
  client.write(
    'GET / HTTP/1.0\r\nConnection: keep-alive\r\n\r\nGET /stream HTTP/1.0\r\nConnection: keep-alive\r\n\r\n',
  );
  expect(await client.closed).toBe(
    'HTTP/1.1 200 OK\r\nContent-Length: 1\r\nConnection: keep-alive\r\n\r\naHTTP/1.1 200 OK\r\nConnection: close\r\n\r\nbc',
  );
  const plain = await rawConnection(port);
  plain.write('GET / HTTP/1.0\r\n\r\n');
  expect(await plain.closed).toContain('Connection: close');
});

test('streams in both directions at once', async () => {
  const client = await rawConnection((await serve(echo)).port);
  client.write(`${post('Transfer-Encoding: chunked')}3\r\none\r\n`);
  await client.until('3\r\none\r\n');
  client.write(`3\r\ntwo\r\n0\r\n\r\n${get('/')}`);
  await client.until(`3\r\ntwo\r\n0\r\n\r\n${ok('')}`);
});

test('stops reading a body that nobody takes, and drops it once it is abandoned', async () => {
  const requests = [];
  const client = await rawConnection((await serve((request) => requests.push(request))).port);
  const size = 32 * 1024 * 1024;
  client.write(post(`Content-Length: ${size}`));
  client.socket.write(Buffer.alloc(size));
  client.write(get('/next'));
  await vi.waitFor(() => expect(requests[0].connection.socket.isPaused()).toBe(true));
  expect(requests[0].body.readableLength).toBeLessThan(256 * 1024);
  answer(requests[0], 'early');
  requests[0].body.destroy();
  await vi.waitFor(() => expect(requests[1].head.target).toBe('/next'), 10_000);
});

test('bodies stream while unanswered ones fill the room for gathering', async () => {
  const requests = [];
  const { port } = await serve((request) => requests.push(request), { maxGatheredBytes: 1 });
  const upload = async () => {
    const client = await rawConnection(port);
    const count = requests.length;
    client.write(post('Expect: 100-continue\r\nContent-Length: 2'));
    await client.until('Continue');
    client.write('hi');
    await vi.waitFor(() => expect(requests).toHaveLength(count + 1));
    return Buffer.isBuffer(requests[count].body);
  };
  expect([await upload(), await upload()]).toEqual([true, false]);
  answer(requests[0], '');
  expect(await upload()).toBe(true);
});

test('a body that is cut short or malformed fails its stream and gets 400', async () => {
  const bodies = [];
  const { port } = await serve((request) => bodies.push(request.body));
  for (const rest of ['', 'zz\r\n']) {
    const client = await rawConnection(port);
    client.write(`${post('Transfer-Encoding: chunked')}1\r\na\r\n`);
    await vi.waitFor(() => expect(bodies).toHaveLength(1));
    client.socket.end(rest);
    expect(await client.closed).toMatch(/^HTTP\/1.1 400/);
    await expect(bodies.pop().toArray()).rejects.toThrow();
  }
});

test('a response stream that fails never looks complete, and one whose client left is destroyed', async () => {
  let body: PassThrough;
  const { port } = await serve((request) => {
    body = new PassThrough();
    body.write('part');
    answer(request, body);
  });
  const client = await rawConnection(port);
  client.write(get('/'));
  await client.until('part');
  body.destroy(new Error('broken'));
  expect(await client.closed).toMatch(/part\r\n$/);

  const leaver = await rawConnection(port);
  leaver.write(get('/'));
  await leaver.until('part');
  leaver.socket.resetAndDestroy();
  await vi.waitFor(() => expect(body.destroyed).toBe(true));
});

test('no wait is endless: a slow head, a slow body, no answer and an idle connection', async () => {
  const { port } = await serve(() => {}, { headTimeoutMs: 100, socketTimeoutMs: 100 });
  const answers = ['GET / HT', post('Content-Length: 5'), get('/'), ''].map(async (text) => {
    const client = await rawConnection(port);
    client.write(text);
    return (await client.closed).slice(9, 12);
  });
  expect(await Promise.all(answers)).toEqual(['408', '408', '504', '']);
});

test('a handler that throws gives 500 without the cause', async () => {
  const { port } = await serve(() => {
    throw new Error('secret');
  });
  expect(await rawExchange(port, get('/'))).toMatch(/^HTTP\/1.1 500.*\r\n\r\ninternal error\n$/s);
});

test('every damaged request ends in an answer or a close, and the server goes on', async () => {
  const { port } = await serve(echo);
  const property = fc.asyncProperty(damaged(httpRequests), async (text) => {
    expect(await rawExchange(port, text)).toMatch(/^HTTP\/1.1 (200|400|501|505) /);
  });
  await fc.assert(property, { seed: 3, numRuns: 200 });
  expect(await rawExchange(port, get('/'))).toBe(ok(''));
});

test('closing answers what was received, including a half-sent request, and drops idle connections', async () => {
  const requests = [];
  const { server, port } = await serve((request) => requests.push(request));
  const [idle, partial, busy] = [await rawConnection(port), await rawConnection(port), await rawConnection(port)];
  partial.write('GET /partial HT');
  busy.write(get('/first') + get('/second'));
  await vi.waitFor(() => expect(requests).toHaveLength(1));
  const closed = server.close();
  expect(await idle.closed).toBe('');
  answer(requests[0], 'first');
  answer(requests[1], 'second');
  partial.write('TP/1.1\r\nHost: a\r\n\r\n');
  await vi.waitFor(() => answer(requests[2], 'partial'));
  expect(await busy.closed).toMatch(/\r\n\r\nfirst.*Connection: close\r\n\r\nsecond$/s);
  expect(await partial.closed).toMatch(/Connection: close\r\n\r\npartial$/);
  await closed;
});
