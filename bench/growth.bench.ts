import { type Benchmark, median } from './support/bench.ts';
import { load } from './support/load.ts';
import { scenarioArtifacts, scenarioRequest } from './support/scenarios.ts';
import { startBackend, startMyelin } from './support/servers.ts';

const SIZES_KB = [10, 100, 1000];

export default {
  summary: 'CPU per request and memory as the payload grows tenfold',
  async run(bench) {
    const backend = await startBackend(bench);
    for (const scenario of ['direct', 'route', 'xslt', 'json'] as const) {
      const myelin = await startMyelin(bench, { artifacts: scenarioArtifacts(`${backend.url}/`) });
      let smaller: number | undefined;
      for (const kb of SIZES_KB) {
        const request = scenarioRequest(scenario, kb);
        await load(bench, myelin, request, { seconds: 1 });
        const rounds = [];
        for (let round = 0; round < (bench.quick ? 1 : 3); round++) {
          rounds.push((await load(bench, myelin, request, { seconds: kb < 1000 ? 1 : 3 })).micros);
        }
        const micros = median(rounds);
        if (smaller !== undefined) {
          const note = `${micros.toFixed(0)} us against ${smaller.toFixed(0)} us`;
          bench.report(`${scenario} ${kb} KB`, micros / smaller, `x ${kb / 10} KB`, { atMost: 12, note });
        }
        smaller = micros;
      }
      bench.report(`${scenario}, peak memory`, myelin.peakMegabytes(), 'MB', { atMost: 300 });
      await myelin.stop();
    }
  },
} satisfies Benchmark;
