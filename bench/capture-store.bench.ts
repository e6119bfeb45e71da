import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { silentLog } from '../src/diagnostics/log.ts';
import { Tally } from '../src/replay/capture/queue-limits.ts';
import type { Capture } from '../src/replay/capture.ts';
import { readCaptures } from '../src/replay/store/reader.ts';
import { StoreWriter } from '../src/replay/store/writer.ts';
import type { Benchmark } from './support/bench.ts';
import { capturingRelay, runCommand } from './support/captures.ts';
import { jsonRequest } from './support/payloads.ts';
import { startBackend, startMyelin } from './support/servers.ts';

const QUEUE = 10_000;

async function fill(folder: string, model: Capture, count: number): Promise<void> {
  const tally = new Tally(silentLog, 1);
  const limits = {
    segmentBytes: 2 ** 26,
    maxBytes: 2 ** 40,
    maxAge: 3_600_000,
    queueRecords: QUEUE,
    queueBytes: 2 ** 28,
  };
  const writer = new StoreWriter({ ...limits, folder, pollInterval: 1 }, tally, silentLog);
  for (let i = 0; i < count; i++) {
    while (i - tally.written - tally.dropped >= QUEUE) await sleep(1);
    writer.append({ ...model, id: randomUUID(), time: model.time + i });
  }
  await writer.close();
  if (tally.written !== count) throw new Error(`only ${tally.written} of ${count} captures were written`);
}

export default {
  summary: 'Memory of listing and verifying a million captures',
  async run(bench) {
    const server = await startMyelin(bench, capturingRelay(await startBackend(bench), 'transactions'));
    const { path, headers, body } = jsonRequest(0.1);
    await (await fetch(server.url + path, { method: 'POST', headers, body })).text();
    await server.stop();
    const [model] = readCaptures(join(server.home, 'data/captures'), console.error);

    const most = bench.quick ? 300_000 : 1_000_000;
    const stores = [most / 10, most].map((count) => ({ count, folder: bench.folder() }));
    for (const { folder, count } of stores) await fill(folder, model!, count);
    for (const command of [['captures', 'list'], ['verify']]) {
      const peaks = [];
      for (const { folder, count } of stores) {
        const result = await runCommand([...command, '--home', server.home, '--store', folder, '--json']);
        const isWhole = command[0] === 'verify' ? result.tail.includes(`"same":${count},`) : result.lines === count + 2;
        if (!isWhole) throw new Error(`${command.join(' ')} did not go through ${count} captures: ${result.tail}`);
        peaks.push(result.megabytes);
      }
      const note = `${peaks[1]!.toFixed(0)} MB for ${most}, ${peaks[0]!.toFixed(0)} MB for a tenth`;
      bench.report(`${command.join(' ')}: peak memory`, peaks[1]! / peaks[0]!, 'x', { atMost: 1.5, note });
    }
  },
} satisfies Benchmark;
