import { type Benchmark, median } from './support/bench.ts';
import { relayProxy, spawnMyelin, startBackend } from './support/servers.ts';

export default {
  summary: 'time and memory at the first proxied answer',
  async run(bench) {
    const backend = await startBackend(bench);
    const times = [];
    const sizes = [];
    for (let round = 0; round < (bench.quick ? 1 : 5); round++) {
      const myelin = await spawnMyelin(bench, { artifacts: relayProxy(backend.url) });
      times.push(await myelin.answers('/services/relay', 200));
      sizes.push(myelin.megabytes());
      await myelin.stop();
    }
    bench.report('first answer', median(times), 'ms', { atMost: 600 });
    bench.report('memory then', median(sizes), 'MB', { atMost: 90 });
  },
} satisfies Benchmark;
