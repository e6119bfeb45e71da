// Myelin's listener in front of one of two senders, with no mediation. usage: relay.ts own|undici PORT BACKEND_PORT
import { HttpClient } from '../../src/transports/http/wire/client.ts';
import { openRoute } from '../../src/transports/http/wire/connector.ts';
import { HttpServer } from '../../src/transports/http/wire/server.ts';
import type { ServerRequest } from '../../src/transports/http/wire/server-connection.ts';

const [sender, port, backendPort] = process.argv.slice(2);
const limits = { maxHeadBytes: 65536, socketTimeoutMs: 180_000 };
const fail = (request: ServerRequest): boolean => request.respond({ status: 502, headerLines: '' });

function ownSender(): (request: ServerRequest) => void {
  const route = { host: '127.0.0.1', port: Number(backendPort), connectTimeoutMs: 10_000 };
  const client = new HttpClient({ ...limits, maxConnections: 1000, connect: (...args) => openRoute(route, ...args) });
  return (request) =>
    client.send({
      method: 'POST',
      head: 'POST / HTTP/1.1\r\nHost: backend\r\nContent-Type: text/xml\r\n',
      body: request.body,
      answered: ({ status }, body) => request.respond({ status, headerLines: '', body }),
      failed: () => fail(request),
    });
}

async function undiciSender(): Promise<(request: ServerRequest) => void> {
  const { Pool } = await import('undici');
  const pool = new Pool(`http://127.0.0.1:${backendPort}`);
  return (request) => {
    const chunks: Buffer[] = [];
    let status = 0;
    pool.dispatch(
      { method: 'POST', path: '/', headers: ['Content-Type', 'text/xml'], body: request.body ?? null },
      {
        onConnect() {},
        onHeaders(code, headers) {
          status = code;
          // Mediation needs headers as text, which is how our own sender hands them over.
          return headers.map((bytes) => bytes.toString('latin1')).length > 0;
        },
        onData: (chunk) => chunks.push(chunk) > 0,
        onComplete: () =>
          request.respond({ status, headerLines: '', body: chunks[1] ? Buffer.concat(chunks) : chunks[0] }),
        onError: () => fail(request),
      },
    );
  };
}

const handle = sender === 'own' ? ownSender() : await undiciSender();
const server = new HttpServer({ ...limits, headTimeoutMs: 30_000, keepAlive: true, handle, report: console.error });
await server.listen({ port: Number(port), host: '127.0.0.1' });
