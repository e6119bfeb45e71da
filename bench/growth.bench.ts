import { type Bench, type Benchmark, median } from './support/bench.ts';
import { load } from './support/load.ts';
import { type ScenarioName, scenarioArtifacts, scenarioRequest } from './support/scenarios.ts';
import { type Server, startBackend, startMyelin, startNginx } from './support/servers.ts';

/** A round is longer where requests are slow, since those that it leaves unanswered have cost CPU too. */
const SIZES = [
  { kb: 10, seconds: 1 },
  { kb: 100, seconds: 2 },
  { kb: 1000, seconds: 4 },
];

const SCENARIOS = [
  'direct',
  'route',
  'xslt',
  'json',
  'payloadFactory',
  'enrich',
  'sum',
  'jsonToXml',
  'xmlToJson',
] as const;

async function reportGrowth(
  bench: Bench,
  label: string,
  server: Server,
  scenario: ScenarioName,
  atMost?: number,
): Promise<void> {
  const round = async (): Promise<number[]> => {
    const costs = [];
    for (const { kb, seconds } of SIZES) {
      const request = scenarioRequest(scenario, kb);
      // What the last size left under way, and left to collect, is not this one's cost.
      await load(bench, server, request, { seconds: 2 });
      costs.push((await load(bench, server, request, { seconds })).micros);
    }
    return costs;
  };
  const rounds: number[][] = [];
  while (rounds.length < (bench.quick ? 1 : 5)) rounds.push(await round());
  const micros = (index: number): string => median(rounds.map((costs) => costs[index]!)).toFixed(0);
  for (let index = 1; index < SIZES.length; index++) {
    const { kb } = SIZES[index]!;
    const growth = median(rounds.map((costs) => costs[index]! / costs[index - 1]!));
    const note = `${micros(index)} us against ${micros(index - 1)} us`;
    bench.report(`${label} ${kb} KB`, growth, `x ${kb / 10} KB`, { atMost, note });
  }
}

export default {
  summary: 'CPU per request and memory as the payload grows tenfold',
  async run(bench) {
    const backend = await startBackend(bench);
    await reportGrowth(bench, 'nginx', await startNginx(bench, backend), 'direct');
    for (const scenario of SCENARIOS) {
      const myelin = await startMyelin(bench, { artifacts: scenarioArtifacts(`${backend.url}/`) });
      await reportGrowth(bench, scenario, myelin, scenario, 12);
      bench.report(`${scenario}, peak memory`, myelin.peakMegabytes(), 'MB', { atMost: 300 });
      await myelin.stop();
    }
  },
} satisfies Benchmark;
