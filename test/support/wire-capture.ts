import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { expect } from 'vitest';
import { OPT_IN, SWITCH_ON } from './captures.ts';
import { makeCertificate } from './certificates.ts';
import { api, temporaryFolder, writeFile } from './home.ts';
import { listenForTest } from './raw-socket.ts';
import { type ServerOptions, startServer } from './server.ts';

const WRITER = `export default class {
  static className = 'test.Writer';
  static seen = { records: [], closes: 0 };
  write(record) { this.constructor.seen.records.push(record); return this.constructor.seen.onWrite?.(record); }
  close() { this.constructor.seen.closes++; }
}`;

/** A server whose writer keeps its records in memory. `seen.onWrite` decides how each write ends. */
export async function startWithWriter({ toml = '', files, ...rest }: ServerOptions) {
  const started = await startServer({
    ...rest,
    toml: `${SWITCH_ON}\npass_through_transport_replay_transaction_writer_class = "test.Writer"\n${toml}`,
    files: { ...files, 'lib/writer.js': WRITER },
  });
  return { ...started, seen: started.server.runtime.catalog.classes.get('test.Writer').seen };
}

/** Each message's records, joined in order. */
export function joinRecords(records): Map<string, Buffer> {
  const byId = new Map();
  for (const record of records) byId.set(record.messageId, [...(byId.get(record.messageId) ?? []), record]);
  return new Map(
    [...byId].map(([id, own]) => {
      own.sort((a, b) => a.metadata.CHUNK_ORDER - b.metadata.CHUNK_ORDER);
      expect(own.map(({ metadata }) => metadata.CHUNK_ORDER)).toEqual(own.map((_, i) => i + 1));
      return [id, Buffer.concat(own.map(({ data }) => data))];
    }),
  );
}

/** Keeps the very bytes of each request, after TLS, by its X-Number. Now and then it closes a connection. */
async function byteKeeper(read: Map<string, Buffer>, tls?: https.ServerOptions): Promise<number> {
  const server = tls ? https.createServer(tls) : http.createServer();
  server.keepAliveTimeout = 120_000;
  server.on(tls ? 'secureConnection' : 'connection', (socket) => {
    socket.chunks = [];
    socket.prependListener('data', (chunk) => socket.chunks.push(chunk));
  });
  server.on('request', async (request, response) => {
    await once(request.resume(), 'end');
    const number = request.headers['x-number'];
    read.set(number, Buffer.concat(request.socket.chunks.splice(0)));
    response.shouldKeepAlive = number % 97 !== 0;
    response.end('ok');
  });
  return listenForTest(server);
}

/** Sends mixed requests, 50 at a time, and expects each one's records to equal what its back end read. */
export async function expectExactRecords(count: number): Promise<void> {
  const certificate = makeCertificate();
  const read = new Map<string, Buffer>();
  const ports = { http: await byteKeeper(read), https: await byteKeeper(read, certificate) };
  const { url, server, seen } = await startWithWriter({
    artifacts: Object.entries(ports).map(([scheme, port]) =>
      api(
        `${OPT_IN}<call><endpoint><address uri="${scheme}://127.0.0.1:${port}/"/></endpoint></call><respond/>`,
        '',
        scheme,
      ),
    ),
    toml: `[truststore]\nfile_name = "${writeFile(temporaryFolder(), 'trust.pem', certificate.cert)}"`,
  });
  const agent = new http.Agent({ keepAlive: true });
  const send = async (n: number) => {
    const isChunked = n % 3 === 0;
    const size = n % 499 === 0 ? 1_500_000 : [0, 1, 1000, 9000, 70_000][n % 5];
    const body = Buffer.alloc(size, `${n}\r\n0\r\n\r\n\xff`, 'latin1');
    const framing = isChunked ? { 'Transfer-Encoding': 'chunked' } : { 'Content-Length': size };
    const headers = { 'X-Number': n, 'Content-Type': 'application/octet-stream', ...framing };
    const method = ['POST', 'PUT', 'PATCH', 'DELETE'][(n >> 1) % 4];
    const request = http.request(`${url}/${n % 2 ? 'https' : 'http'}`, { agent, method, headers });
    const answered = once(request, 'response');
    if (isChunked) {
      // The rest waits until the daemon has the head, so that the body streams.
      request.setHeader('Expect', '100-continue').write(body.subarray(0, size >> 1));
      await once(request, 'continue');
    }
    request.end(isChunked ? body.subarray(size >> 1) : body);
    const [response] = await answered;
    expect([response.statusCode, String(await response.toArray())]).toEqual([200, 'ok']);
  };
  let next = 0;
  await Promise.all(
    Array.from({ length: 50 }, async () => {
      while (next < count) await send(next++);
    }),
  );
  agent.destroy();
  await server.stop();

  const joined = [...joinRecords(seen.records).values()];
  const numberOf = (bytes: Buffer) => /X-Number: (\d+)/.exec(bytes.toString('latin1', 0, 500))[1];
  expect([read.size, new Set(joined.map(numberOf)).size, joined.length]).toEqual([count, count, count]);
  expect(joined.filter((bytes) => !bytes.equals(read.get(numberOf(bytes)))).map(numberOf)).toEqual([]);
  expect(joined.filter((bytes) => bytes.includes('Transfer-Encoding: chunked')).length).toBeGreaterThan(count / 5);
}
