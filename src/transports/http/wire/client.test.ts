import { createHash, randomBytes } from 'node:crypto';
import http from 'node:http';
import net from 'node:net';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { Client } from 'undici';
import { expect, onTestFinished, test, vi } from 'vitest';
import { damaged, httpResponses } from '../../../../test/support/http-messages.ts';
import { listenForTest } from '../../../../test/support/raw-socket.ts';
import { HttpClient } from './client.ts';
import { openRoute } from './connector.ts';

const RUNS = Number(process.env.FUZZ_RUNS ?? 1);
const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';

function clientOf(port: number, options = {}) {
  const route = { host: '127.0.0.1', port, connectTimeoutMs: 5000 };
  const connect = (onread, signal) => openRoute(route, onread, signal);
  const client = new HttpClient({
    maxHeadBytes: 65536,
    socketTimeoutMs: 30_000,
    maxConnections: 100,
    connect,
    ...options,
  });
  onTestFinished(() => client.retire());
  return client;
}

/** Resolves with the whole answer, or with the kind of failure. */
function send(client: HttpClient, method = 'GET', body = undefined, more = {}) {
  return new Promise((resolve) => {
    const failed = (error) => resolve({ failure: error.failure });
    const answered = async ({ status, headers }, content) => {
      try {
        const bytes = content instanceof Readable ? await buffer(content) : content;
        resolve({ status, headers, body: bytes?.toString('latin1') ?? '' });
      } catch (error) {
        failed(error);
      }
    };
    client.send({ method, head: `${method} / HTTP/1.1\r\nHost: a\r\n`, body, answered, failed, ...more });
  });
}

async function sendWithUndici(port: number) {
  const client = new Client(`http://127.0.0.1:${port}`);
  const answer = await new Promise((resolve) => {
    const got = { status: 0, headers: [], body: '' };
    const onHeaders = (status, headers) => {
      // undici leaves the white space at the end of a value.
      Object.assign(got, { status, headers: headers.map((bytes) => bytes.toString('latin1').replace(/[ \t]+$/, '')) });
      return true;
    };
    const onData = (chunk) => {
      got.body += chunk.toString('latin1');
      return true;
    };
    const handler = {
      onConnect() {},
      onHeaders,
      onData,
      onComplete: () => resolve(got),
      onError: (error) => resolve({ error }),
    };
    client.dispatch({ method: 'GET', path: '/' }, handler);
  });
  await client.destroy();
  return answer;
}

const answering = (reply: (socket: net.Socket) => void) =>
  listenForTest(net.createServer({ noDelay: true }, (socket) => socket.on('data', () => reply(socket))));

test('reads what undici reads from valid answers, and never accepts a damaged one that undici reads otherwise', async () => {
  let text = '';
  const port = await answering((socket) => socket.end(text, 'latin1'));
  const compare = (valid: boolean) => async (response: string) => {
    text = response;
    const ours = await send(clientOf(port));
    if (valid || !ours.failure) expect(ours).toEqual(await sendWithUndici(port));
  };
  await fc.assert(fc.asyncProperty(httpResponses, compare(true)), { seed: 4, numRuns: 100 * RUNS });
  await fc.assert(fc.asyncProperty(damaged(httpResponses), compare(false)), { seed: 5, numRuns: 200 * RUNS });
});

test('a server reads the same from us as we were given, and the tap has the bytes that it read', async () => {
  const wire = [];
  const server = http.createServer(async (request, response) => {
    response.end(
      createHash('sha1')
        .update(await buffer(request))
        .digest('hex'),
    );
  });
  server.on('connection', (socket) => socket.on('data', (chunk) => wire.push(chunk)));
  const client = clientOf(await listenForTest(server));
  for (const size of [0, 1, 8192, 8193, 300_000, 2_500_000]) {
    const bytes = randomBytes(size);
    const stream = () => Readable.from([bytes.subarray(0, size >> 1), bytes.subarray(size >> 1)]);
    for (const [body, length] of [[bytes], [stream()], [stream(), size]]) {
      const tapped = [];
      const tap = size === 8193 ? undefined : { sent: (chunk) => tapped.push(Buffer.from(chunk)) };
      wire.length = 0;
      expect((await send(client, 'POST', body, { length, tap })).body).toBe(
        createHash('sha1').update(bytes).digest('hex'),
      );
      if (tap) expect(Buffer.concat(tapped).equals(Buffer.concat(wire))).toBe(true);
    }
  }
});

test.each([
  ['closes at once', '', 'unanswered'],
  ['closes in the head', 'HTTP/1.1 200 OK\r\nA', 'closed'],
  ['closes in the body', 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nab', 'closed'],
  ['closes between chunks', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n', 'closed'],
  ['speaks another protocol', 'SSH-2.0-x\r\n\r\n', 'protocol'],
  ['switches protocols', 'HTTP/1.1 101 Switching\r\n\r\n', 'protocol'],
  ['never stops continuing', 'HTTP/1.1 100 Continue\r\n\r\n'.repeat(100), 'protocol'],
  ['sends an endless head', `HTTP/1.1 200 OK\r\n${'A: b\r\n'.repeat(20_000)}`, 'protocol'],
])('a server that %s gives a failure', async (_name, text, failure) => {
  expect(await send(clientOf(await answering((socket) => socket.end(text))))).toEqual({ failure });
});

test('a silent server times out', async () => {
  expect(await send(clientOf(await answering(() => {}), { socketTimeoutMs: 50 }))).toEqual({ failure: 'silence' });
});

test('an unasked 100 is skipped, and bytes after an answer never become the next answer', async () => {
  const stray = 'HTTP/1.1 500 Stray\r\nContent-Length: 0\r\n\r\n';
  const client = clientOf(await answering((socket) => socket.write(`HTTP/1.1 100 Continue\r\n\r\n${OK}${stray}`)));
  expect([(await send(client)).body, (await send(client)).body]).toEqual(['ok', 'ok']);
});

async function countingServer() {
  const state = { bodies: [], sockets: [], port: 0 };
  const server = http.createServer(async (request, response) => {
    const body = String(await buffer(request));
    state.bodies.push(body);
    if (body === 'close') request.socket.destroy();
    else if (body === 'reset') request.socket.resetAndDestroy();
    else response.end('ok');
  });
  state.port = await listenForTest(server.on('connection', (socket) => state.sockets.push(socket)));
  return state;
}

test.each([
  ['buffer', () => Buffer.from('second')],
  ['stream', () => Readable.from(['sec', 'ond'])],
])('a %s sent on a connection that the server had closed arrives once', async (_name, body) => {
  const { port, bodies, sockets } = await countingServer();
  const client = clientOf(port);
  await send(client, 'POST', Buffer.from('first'));
  sockets[0].destroy();
  let tapped = '';
  const tap = {
    sent: (bytes) => {
      tapped += bytes;
    },
  };
  expect((await send(client, 'POST', body(), { tap })).body).toBe('ok');
  expect(bodies).toEqual(['first', 'second']);
  expect(Buffer.byteLength(tapped)).toBe(sockets[1].bytesRead);
});

test('a stream that meets two closed connections in a row arrives whole', async () => {
  const bodies = [];
  const sockets = [];
  const server = http.createServer(async (request) => {
    const body = await buffer(request);
    bodies.push(String(body));
    request.socket.write(OK, () => bodies.length === 2 && request.socket.destroy());
  });
  const client = clientOf(await listenForTest(server.on('connection', (socket) => sockets.push(socket))), {
    maxConnections: 1,
  });
  await send(client, 'POST', Buffer.from('first'));
  sockets[0].destroy();
  // The second takes the one new connection, and the stream then waits for that.
  const streamed = send(client, 'POST', Readable.from(['th', 'ird']));
  await Promise.all([streamed, send(client, 'POST', Buffer.from('second'))]);
  expect(bodies).toEqual(['first', 'second', 'third']);
});

test.each(['close', 'reset'])('a request that the server read before a %s is not sent again', async (how) => {
  const { port, bodies } = await countingServer();
  const client = clientOf(port);
  await send(client, 'POST', Buffer.from('first'));
  expect(await send(client, 'POST', Buffer.from(how))).toEqual({ failure: 'unanswered' });
  expect(bodies).toEqual(['first', how]);
});

test('requests beyond the connection limit wait their turn', async () => {
  const { port, bodies, sockets } = await countingServer();
  const client = clientOf(port, { maxConnections: 2 });
  await Promise.all(Array.from({ length: 20 }, (_, i) => send(client, 'POST', Buffer.from(`${i}`))));
  expect([new Set(bodies).size, sockets.length]).toEqual([20, 2]);
});

test('a request whose body breaks off never looks complete', async () => {
  let seen: http.IncomingMessage;
  const client = clientOf(
    await listenForTest(
      http.createServer((request) => {
        seen = request.resume();
      }),
    ),
  );
  const body = new PassThrough();
  const outcome = send(client, 'POST', body);
  body.write('part');
  await vi.waitFor(() => expect(seen).toBeDefined());
  body.destroy(new Error('gone'));
  expect(await outcome).toEqual({ failure: 'source' });
  await vi.waitFor(() => expect([seen.destroyed, seen.complete]).toEqual([true, false]));
});

test('a server that accepts early still gets the whole body', async () => {
  let received = '';
  const server = net.createServer((socket) => {
    socket.write(OK);
    socket.on('data', (chunk) => {
      received += chunk;
    });
  });
  const body = new PassThrough();
  expect((await send(clientOf(await listenForTest(server)), 'POST', body)).status).toBe(200);
  body.end('late');
  await vi.waitFor(() => expect(received).toMatch(/4\r\nlate\r\n0\r\n\r\n$/));
});
