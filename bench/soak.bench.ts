import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Benchmark, median } from './support/bench.ts';
import { load } from './support/load.ts';
import { SCENARIO_NAMES, scenarioArtifacts, scenarioRequest } from './support/scenarios.ts';
import { startBackend, startMyelin } from './support/servers.ts';

const CONNECTIONS = 10;
/** Each size, with the pause of a connection between its requests. */
const SIZES = [
  { kb: 1, pauseMs: 10 },
  { kb: 10, pauseMs: 30 },
  { kb: 100, pauseMs: 200 },
];

const changingApi = (version: number): string =>
  `<api xmlns="http://ws.apache.org/ns/synapse" name="changing" context="/changing${version}">
    <resource><inSequence><property name="version" value="${version}"/><respond/></inSequence></resource>
  </api>`;

export default {
  summary: 'memory over 15 minutes of paced, mixed load, with new connections and a deployment every 3 s',
  async run(bench) {
    const backend = await startBackend(bench);
    const myelin = await startMyelin(bench, { artifacts: scenarioArtifacts(`${backend.url}/`) });
    const end = performance.now() + (bench.quick ? 1 : 15) * 60_000;
    const sizes: number[] = [];
    const answers: number[] = [];
    for (let turn = 0; performance.now() < end; turn++) {
      writeFileSync(join(myelin.home, 'repository/changing.xml'), changingApi(turn));
      const { kb, pauseMs } = SIZES[Math.floor(turn / SCENARIO_NAMES.length) % SIZES.length]!;
      const request = scenarioRequest(SCENARIO_NAMES[turn % SCENARIO_NAMES.length]!, kb);
      const options = { seconds: 3, connections: CONNECTIONS, pauseMs, mayStall: true };
      answers.push((await load(bench, myelin, request, options)).requests);
      sizes.push(myelin.megabytes());
    }
    const requests = answers.reduce((sum, count) => sum + count);
    // In the first fifth, code is compiled and the heap finds its size.
    const fifths = [0, 1, 2, 3, 4].map((i) =>
      median(sizes.slice((i * sizes.length) / 5, ((i + 1) * sizes.length) / 5)),
    );
    const note = `${fifths.map(Math.round).join(', ')} MB over ${requests} requests and ${sizes.length} deployments`;
    bench.report('memory in the last fifth', fifths[4]! / fifths[1]!, 'x the second', { atMost: 1.1, note });
    bench.report('rounds with no answer', answers.filter((count) => count === 0).length, '', { atMost: 0 });
    bench.report('peak memory', myelin.peakMegabytes(), 'MB', { atMost: 300 });
  },
} satisfies Benchmark;
