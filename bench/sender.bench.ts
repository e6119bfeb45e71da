import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import type { Benchmark } from './support/bench.ts';
import { compareCost } from './support/load.ts';
import { soapRequest } from './support/payloads.ts';
import { freePort, Server, startBackend, startNginx } from './support/servers.ts';

export default {
  summary: "our HTTP sender against undici's dispatch, behind the same listener and with no mediation",
  async run(bench) {
    const folder = bench.folder();
    const outfile = join(folder, 'relay.mjs');
    const entryPoints = [join(import.meta.dirname, 'support/relay.ts')];
    await build({ entryPoints, outfile, bundle: true, packages: 'external', format: 'esm', platform: 'node' });
    symlinkSync(join(import.meta.dirname, '../node_modules'), join(folder, 'node_modules'));
    const backend = await startBackend(bench);
    const nginx = await startNginx(bench, backend);
    for (const sender of ['own', 'undici']) {
      const port = await freePort();
      const relay = new Server(bench, port, process.execPath, [outfile, sender, `${port}`, `${backend.port}`]);
      await relay.answers('/', 200);
      const { ratio, note } = await compareCost(bench, relay, nginx, soapRequest(1));
      bench.report(`${sender} 1 KB`, ratio, 'x nginx', { note: `${note}, ${relay.peakMegabytes().toFixed(0)} MB` });
      await relay.stop();
    }
  },
} satisfies Benchmark;
