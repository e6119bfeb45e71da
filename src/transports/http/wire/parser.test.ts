import http from 'node:http';
import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { damaged, httpRequests } from '../../../../test/support/http-messages.ts';
import { readRequestHead } from './head.ts';
import { MessageParser } from './parser.ts';
import { ProtocolError } from './syntax.ts';

const RUNS = Number(process.env.FUZZ_RUNS ?? 1);

/** The whole requests in the pieces, and the status with which the rest was refused. */
function parse(pieces: string[], limits = { maxHeadBytes: 65536 }) {
  const parser = new MessageParser(readRequestHead, limits);
  const requests = [];
  let body = '';
  try {
    for (const piece of pieces) {
      const chunk = Buffer.from(piece, 'latin1');
      for (let at = 0; at < chunk.length; ) {
        at = parser.feed(chunk, at);
        body += parser.takeBody()?.toString('latin1') ?? '';
        if (!parser.done) continue;
        const { method, target, headers } = parser.head;
        requests.push({ method, target, headers, body });
        body = '';
        parser.reset();
      }
    }
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    return { requests, refused: error.status };
  }
  return { requests };
}

async function parseWithNode(text: string) {
  const requests = [];
  const server = http.createServer((request) => {
    const chunks = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      const body = Buffer.concat(chunks).toString('latin1');
      requests.push({ method: request.method, target: request.url, headers: request.rawHeaders, body });
    });
  });
  server.on('clientError', () => {});
  const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  server.emit('connection', socket);
  socket.push(Buffer.from(text, 'latin1'));
  await nextTurn();
  socket.destroy();
  return requests;
}

test('reads what Node reads from valid requests, split at any byte', async () => {
  const property = fc.asyncProperty(fc.array(httpRequests, { minLength: 1, maxLength: 2 }), async (requests) => {
    const text = requests.join('');
    const expected = { requests: await parseWithNode(text) };
    expect(expected.requests).toHaveLength(requests.length);
    expect(parse([...text])).toEqual(expected);
    for (let at = 0; at < text.length; at++) {
      expect(JSON.stringify(parse([text.slice(0, at), text.slice(at)]))).toBe(JSON.stringify(expected));
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 80 * RUNS });
});

test('whatever it accepts of a damaged request, Node reads alike', async () => {
  let refusals = 0;
  const property = fc.asyncProperty(damaged(httpRequests), async (text) => {
    const ours = parse([text]);
    expect(parse([...text])).toEqual(ours);
    if (ours.refused) refusals++;
    const [first] = ours.requests;
    // Node knows a fixed list of methods, and looks inside the authority of an absolute URL.
    if (!first || !http.METHODS.includes(first.method) || !/^(http:\/\/example\.test)?\//.test(first.target)) return;
    expect(first).toEqual((await parseWithNode(text))[0]);
  });
  await fc.assert(property, { seed: 2, numRuns: 1000 * RUNS });
  expect(refusals).toBeGreaterThan(100);
});

const post = (rest: string) => `POST / HTTP/1.1\r\nHost: a\r\n${rest}`;
const chunked = (rest: string) => post(`Transfer-Encoding: chunked\r\n\r\n${rest}`);

test.each([
  ['both framings', post('Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n'), 400],
  ['two lengths', post('Content-Length: 1\r\nContent-Length: 1\r\n\r\n'), 400],
  ['a signed length', post('Content-Length: +1\r\n\r\n'), 400],
  ['a length past 2^53', post('Content-Length: 99999999999999999\r\n\r\n'), 400],
  ['chunked twice', post('Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked\r\n\r\n'), 400],
  ['chunked not last', post('Transfer-Encoding: chunked, gzip\r\n\r\n'), 400],
  ['another coding', post('Transfer-Encoding: gzip, chunked\r\n\r\n'), 501],
  ['chunks in HTTP/1.0', 'POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n', 400],
  ['a space before the colon', post('Content-Length : 1\r\n\r\n'), 400],
  ['a folded line', post('A: b\r\n c: d\r\n\r\n'), 400],
  ['a bare line feed', 'GET / HTTP/1.1\n', 400],
  ['a bare carriage return', post('A: b\rC'), 400],
  ['a TLS handshake', '\x16\x03\x01', 400],
  ['no Host', 'GET / HTTP/1.1\r\n\r\n', 400],
  ['two Hosts', post('Host: b\r\n\r\n'), 400],
  ['a relative target', 'GET a HTTP/1.1\r\nHost: a\r\n\r\n', 400],
  ['HTTP/2', 'PRI * HTTP/2.0\r\n\r\n', 505],
  ['CONNECT', 'CONNECT a:1 HTTP/1.1\r\nHost: a\r\n\r\n', 501],
  ['an unknown expectation', post('Expect: more\r\n\r\n'), 417],
  ['an overlong chunk', chunked('1\r\nab\r\n'), 400],
  ['a prefixed chunk size', chunked('0x1\r\n'), 400],
  ['an overflowing chunk size', chunked('10000000000000001\r\n'), 400],
  ['an endless chunk extension', chunked(`1;${'a'.repeat(5000)}`), 400],
  ['a request in the trailers', chunked('0\r\nGET / HTTP/1.1\r\n\r\n'), 400],
  ['endless trailers', chunked(`0\r\n${'A: b\r\n'.repeat(12_000)}`), 431],
  ['an endless head', post('A: b\r\n'.repeat(12_000)), 431],
])('refuses %s', (_name, text, refused) => {
  expect(parse([text])).toEqual({ requests: [], refused });
  expect(parse([...text])).toEqual({ requests: [], refused });
});

test('a body past the limit is refused when its size is announced', () => {
  const limits = { maxHeadBytes: 1000, maxBodyBytes: 3 };
  expect(parse([post('Content-Length: 4\r\n\r\n')], limits).refused).toBe(413);
  expect(parse([chunked('2\r\nab\r\n2\r\n')], limits).refused).toBe(413);
  expect(parse([post('Content-Length: 3\r\n\r\nabc').repeat(2)], limits).requests).toHaveLength(2);
});
