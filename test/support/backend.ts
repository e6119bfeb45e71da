import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

/** Port 1 of the loopback address refuses connections, and is never handed out. */
export const DEAD_URL = 'http://127.0.0.1:1';

export interface Received {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  body: string;
}

export interface Backend {
  url: string;
  port: number;
  requests: Received[];
  /** Drops its connections too. */
  close(): Promise<void>;
}

export function echo({ headers, bytes }: Received, response: ServerResponse): void {
  if (headers['content-type']) response.setHeader('Content-Type', headers['content-type']);
  response.end(bytes);
}

/** An HTTP server on loopback that records each request, and stops when the test ends. */
export async function startBackend(
  answer: (request: Received, response: ServerResponse) => unknown = echo,
  port = 0,
): Promise<Backend> {
  const requests: Received[] = [];
  const server = createServer({ keepAliveTimeout: 120_000 }, async (request, response) => {
    const chunks = await request.toArray().catch(() => undefined);
    if (!chunks) return;
    const bytes = Buffer.concat(chunks);
    const received = {
      method: request.method!,
      url: request.url!,
      headers: request.headers,
      bytes,
      body: bytes.toString(),
    };
    requests.push(received);
    await answer(received, response);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = (): Promise<void> =>
    new Promise((resolve) => {
      server.close(() => resolve());
      server.closeAllConnections();
    });
  onTestFinished(close);
  const bound = (server.address() as AddressInfo).port;
  return { url: `http://127.0.0.1:${bound}`, port: bound, requests, close };
}
