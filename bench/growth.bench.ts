import { setTimeout as sleep } from 'node:timers/promises';
import { type Bench, type Benchmark, median } from './support/bench.ts';
import { load, type Request } from './support/load.ts';
import { type ScenarioName, scenarioArtifacts, scenarioRequest } from './support/scenarios.ts';
import { type Server, startBackend, startMyelin, startNginx } from './support/servers.ts';

/** A round is longer where requests are slow, so that it has enough of them. */
const SIZES = [
  { kb: 10, seconds: 1 },
  { kb: 100, seconds: 1 },
  { kb: 1000, seconds: 3 },
];
const SETTLE_SECONDS = 2;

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

/**
 * CPU per request in the middle of a load, by the back end's count. The start and the end are left out: with slow
 * requests, those that a round leaves unanswered would be a large part of its cost.
 */
async function steadyMicros(
  bench: Bench,
  server: Server,
  backend: Server,
  request: Request,
  seconds: number,
): Promise<number> {
  const reading = async (after: number): Promise<{ served: number; cpu: number }> => {
    await sleep(after * 1000);
    return { served: Number(await (await fetch(`${backend.url}/served`)).text()), cpu: server.cpuMicros() };
  };
  await server.idle();
  const [first, last] = await Promise.all([
    reading(SETTLE_SECONDS - 0.2),
    reading(SETTLE_SECONDS - 0.2 + seconds),
    load(bench, server, request, { seconds: SETTLE_SECONDS + seconds }),
  ]);
  return (last.cpu - first.cpu) / (last.served - first.served - 1);
}

async function reportGrowth(
  bench: Bench,
  label: string,
  server: Server,
  backend: Server,
  scenario: ScenarioName,
  atMost?: number,
): Promise<void> {
  const round = async (): Promise<number[]> => {
    const costs = [];
    for (const { kb, seconds } of SIZES) {
      costs.push(await steadyMicros(bench, server, backend, scenarioRequest(scenario, kb), seconds));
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
    await reportGrowth(bench, 'nginx', await startNginx(bench, backend), backend, 'direct');
    for (const scenario of SCENARIOS) {
      const myelin = await startMyelin(bench, { artifacts: scenarioArtifacts(`${backend.url}/`) });
      await reportGrowth(bench, scenario, myelin, backend, scenario, 12);
      bench.report(`${scenario}, peak memory`, myelin.peakMegabytes(), 'MB', { atMost: 300 });
      await myelin.stop();
    }
  },
} satisfies Benchmark;
