import { once } from 'node:events';
import { closeSync, fdatasyncSync, openSync, writeSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Bench, Benchmark } from './support/bench.ts';
import { load } from './support/load.ts';
import { jsonRequest } from './support/payloads.ts';
import { startMyelin } from './support/servers.ts';

const SECONDS = 3;

/** What the disk allows one writer who waits for each write. */
function syncsPerSecond(bench: Bench): number {
  const file = openSync(join(bench.folder(), 'probe'), 'w');
  let count = 0;
  for (const end = performance.now() + 1000; performance.now() < end; count++) {
    writeSync(file, Buffer.alloc(1024));
    fdatasyncSync(file);
  }
  closeSync(file);
  return count;
}

export default {
  summary: 'messages per second into the durable store, and forwarded out of it',
  async run(bench) {
    let isUp = false;
    let delivered = 0;
    const backend = createServer((request, response) => {
      if (isUp) delivered++;
      request.resume().on('end', () => response.writeHead(isUp ? 200 : 503).end());
    });
    await once(backend.listen(0, '127.0.0.1'), 'listening');
    bench.defer(() => backend.close().closeAllConnections());
    const server = await startMyelin(bench, {
      artifacts: `<proxy name="relay" transports="http"><target><inSequence><store messageStore="S"/></inSequence></target></proxy>
        <messageStore name="S" class="myelin.DurableStore"/>
        <endpoint name="E"><address uri="http://127.0.0.1:${(backend.address() as AddressInfo).port}"/></endpoint>
        <messageProcessor name="P" messageStore="S" targetEndpoint="E"
            class="org.apache.synapse.message.processor.impl.forwarder.ScheduledMessageForwardingProcessor">
          <parameter name="interval">0</parameter>
          <parameter name="client.retry.interval">100</parameter>
          <parameter name="max.delivery.attempts">-1</parameter>
        </messageProcessor>`,
    });
    const syncs = syncsPerSecond(bench);
    const note = (rate: number): string => `${(rate / syncs).toFixed(2)} times the disk's ${syncs} syncs a second`;
    const { perSecond } = await load(bench, server, jsonRequest(1), { seconds: SECONDS });
    bench.report('stored, 1 KB', perSecond, '/s', { note: note(perSecond) });
    isUp = true;
    await sleep(SECONDS * 1000);
    bench.report('forwarded, 1 KB', delivered / SECONDS, '/s', { note: note(delivered / SECONDS) });
  },
} satisfies Benchmark;
