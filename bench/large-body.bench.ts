import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Benchmark } from './support/bench.ts';
import { relayProxy, startBackend, startMyelin } from './support/servers.ts';

const MB = 2 ** 20;

async function upload(url: string, size: number): Promise<number> {
  const headers = { 'Content-Type': 'application/octet-stream', 'Content-Length': size };
  const outgoing = request(`${url}/count`, { method: 'POST', headers });
  const answer = once(outgoing, 'response');
  const block = Buffer.alloc(MB);
  for (let sent = 0; sent < size; sent += MB) if (!outgoing.write(block)) await once(outgoing, 'drain');
  outgoing.end();
  return Number(await text((await answer)[0]));
}

/** Stops reading for `stallMs` after every 64 MB. */
async function download(url: string, size: number, stallMs: number): Promise<number> {
  const [response] = (await once(request(`${url}/bytes/${size}`).end(), 'response')) as [IncomingMessage];
  let received = 0;
  let stalls = 0;
  for await (const chunk of response) {
    received += chunk.length;
    if (received < stalls * 64 * MB) continue;
    stalls++;
    await sleep(stallMs);
  }
  return received;
}

export default {
  summary: 'peak memory while a 2 GB body passes through',
  async run(bench) {
    const size = 2048 * MB;
    const backend = await startBackend(bench);
    const transfers = {
      'to the back end': (url: string) => upload(url, size),
      'to the client': (url: string) => download(url, size, 0),
      'to a slow client': (url: string) => download(url, size, 300),
    };
    for (const [label, transfer] of Object.entries(transfers)) {
      const myelin = await startMyelin(bench, { artifacts: relayProxy(backend.url) });
      const began = performance.now();
      const arrived = await transfer(`${myelin.url}/services/relay`);
      if (arrived !== size) throw new Error(`${arrived} of ${size} bytes arrived`);
      const note = `in ${((performance.now() - began) / 1000).toFixed(1)} s`;
      bench.report(label, myelin.peakMegabytes(), 'MB', { atMost: 200, note });
      await myelin.stop();
    }
  },
} satisfies Benchmark;
