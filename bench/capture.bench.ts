import type { Benchmark } from './support/bench.ts';
import { capturingRelay, runCommand } from './support/captures.ts';
import { compareCost, load } from './support/load.ts';
import { soapRequest } from './support/payloads.ts';
import { startBackend, startMyelin } from './support/servers.ts';

export default {
  summary: 'CPU that capture adds to a request, and the speed of verify',
  async run(bench) {
    const backend = await startBackend(bench);
    const request = soapRequest(1);
    const withToken = { ...request, headers: { ...request.headers, Authorization: `Bearer ${'t0ken'.repeat(8)}` } };
    const plain = await startMyelin(bench, capturingRelay(backend, 'nothing'));
    await load(bench, plain, request, { seconds: 2 });
    const { micros } = await load(bench, plain, request, { seconds: 2 });

    for (const kind of ['requests', 'transactions'] as const) {
      const server = await startMyelin(bench, capturingRelay(backend, kind));
      for (const [label, sent] of [
        [kind, request],
        [`${kind}, masked`, withToken],
      ] as const) {
        const { ratio, note } = await compareCost(bench, server, plain, sent);
        bench.report(`capture of ${label}`, 100 * (ratio - 1), '% more CPU', { atMost: 25, note });
      }
      await server.stop();
      const [, written, dropped] = /(\d+) records written, (\d+) dropped/.exec(server.output)!;
      bench.report('dropped', Number(dropped), 'records', { atMost: 0, note: `of ${written}` });
      if (kind === 'requests') continue;

      const { cpuMicros, tail } = await runCommand(['verify', '--home', server.home, '--json']);
      const same = Number(/"same":(\d+)/.exec(tail)![1]);
      if (same !== Number(written)) throw new Error(`verify found ${same} of ${written} transactions the same`);
      const note = `${(cpuMicros / same).toFixed(0)} us against ${micros.toFixed(0)} us`;
      bench.report('verify, for the same CPU', micros / (cpuMicros / same), 'x the server', { atLeast: 0.25, note });
    }
  },
} satisfies Benchmark;
