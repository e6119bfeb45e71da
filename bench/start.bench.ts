import { type Benchmark, median } from './support/bench.ts';
import { relayProxy, spawnMyelin, startBackend } from './support/servers.ts';

export default {
  summary: 'time and memory at the first proxied answer',
  async run(bench) {
    const backend = await startBackend(bench);
    for (const [label, opensAllPorts] of [
      ['HTTP alone', false],
      ['all ports, first start', true],
    ] as const) {
      const times = [];
      const cpu = [];
      const sizes = [];
      for (let round = 0; round < (bench.quick ? 1 : 5); round++) {
        const myelin = await spawnMyelin(bench, { artifacts: relayProxy(backend.url), opensAllPorts });
        times.push(await myelin.answers('/services/relay', 200));
        cpu.push(myelin.cpuMicros() / 1000);
        sizes.push(myelin.megabytes());
        await myelin.stop();
      }
      bench.report(`${label}: answer`, median(times), 'ms', { atMost: 600, note: `${median(cpu)} ms of CPU` });
      bench.report(`${label}: memory`, median(sizes), 'MB', { atMost: 90 });
    }
  },
} satisfies Benchmark;
