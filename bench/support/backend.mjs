// The back end of the benchmarks. It echoes a request once it has read all of it, except under these paths:
// /delay/MS waits first, /count answers with the size of the body, /bytes/N sends N bytes, and /served counts requests.
import { createServer } from 'node:http';
import { Readable } from 'node:stream';

const BLOCK = Buffer.alloc(64 * 1024, 'x');

function* blocks(size) {
  for (let left = size; left > 0; left -= BLOCK.length) yield BLOCK.subarray(0, left);
}

let served = 0;

createServer({ keepAliveTimeout: 120_000, requestTimeout: 0 }, (request, response) => {
  const [, action, amount] = request.url.split('/');
  const parts = [];
  let size = 0;
  request.on('data', (part) => {
    size += part.length;
    if (action !== 'count') parts.push(part);
  });
  request.on('end', () => {
    response.setHeader('Content-Type', request.headers['content-type'] ?? 'text/plain');
    served++;
    if (action === 'served') response.end(`${served}`);
    else if (action === 'count') response.end(`${size}`);
    else if (action === 'bytes') Readable.from(blocks(Number(amount))).pipe(response);
    else if (action === 'delay') setTimeout(() => response.end(Buffer.concat(parts)), Number(amount));
    else response.end(Buffer.concat(parts));
  });
}).listen({ port: Number(process.argv[2]), host: '127.0.0.1', backlog: 8192 });
