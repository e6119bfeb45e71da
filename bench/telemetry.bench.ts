import { type Bench, type Benchmark, median } from './support/bench.ts';
import { compareCost, load } from './support/load.ts';
import { soapRequest } from './support/payloads.ts';
import { type Home, relayProxy, spawnMyelin, startBackend, startMyelin } from './support/servers.ts';

const MANAGED = 'port = 0';

async function reportStart(bench: Bench, artifacts: string): Promise<void> {
  const start = async (admin: string): Promise<[cpuMs: number, megabytes: number]> => {
    const myelin = await spawnMyelin(bench, { artifacts, admin });
    await myelin.answers('/services/relay', 200);
    const figures: [number, number] = [myelin.cpuMicros() / 1000, myelin.megabytes()];
    await myelin.stop();
    return figures;
  };
  const rounds: number[][][] = [];
  while (rounds.length < (bench.quick ? 3 : 9)) rounds.push([await start(MANAGED), await start('enable = false')]);
  for (const [index, unit] of ['ms of CPU', 'MB'].entries()) {
    const [on, off] = [0, 1].map((side) => median(rounds.map((round) => round[side]![index]!))) as [number, number];
    bench.report('management, at the start', on - off, `more ${unit}`, {
      note: `${on.toFixed(0)} against ${off.toFixed(0)}`,
    });
  }
}

export default {
  summary: 'what management, metrics and spans add to the start and to a request',
  async run(bench) {
    const backend = await startBackend(bench);
    const artifacts = relayProxy(backend.url);
    await reportStart(bench, artifacts);
    const collector = await startBackend(bench);
    const spans = `[opentelemetry]\nenable = true\nurl = "${collector.url}"`;
    const variants: Record<string, Partial<Home>> = {
      'management and metrics': { admin: `${MANAGED}\nmetrics = true` },
      'spans of every request': { toml: spans },
    };
    const request = { ...soapRequest(1), path: '/services/relay' };
    for (const [name, variant] of Object.entries(variants)) {
      const [ours, plain] = [
        await startMyelin(bench, { artifacts, ...variant }),
        await startMyelin(bench, { artifacts }),
      ];
      // compareCost warms up only our side.
      await load(bench, plain, request, { seconds: bench.quick ? 2 : 4 });
      const { ratio, note } = await compareCost(bench, ours, plain, request);
      bench.report(name, ratio, 'x the CPU with all off', { note });
      await Promise.all([ours.stop(), plain.stop()]);
    }
  },
} satisfies Benchmark;
