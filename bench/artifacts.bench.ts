import { type Bench, type Benchmark, median } from './support/bench.ts';
import { compareCost, load } from './support/load.ts';
import { jsonRequest } from './support/payloads.ts';
import { type Home, type Server, spawnMyelin, startBackend } from './support/servers.ts';

const APIS = 2000;

const api = (index: number, url: string): string =>
  `<api xmlns="http://ws.apache.org/ns/synapse" name="shop${index}" context="/shop${index}">
    <resource methods="GET" url-mapping="/health"><inSequence>
      <payloadFactory media-type="json"><format>{"shop": ${index}}</format><args/></payloadFactory><respond/>
    </inSequence></resource>
    <resource methods="POST" uri-template="/parcels/{id}"><inSequence>
      <property name="X-Parcel" expression="concat('${index}-', get-property('uri.var.id'))" scope="transport"/>
      <call><endpoint><http method="post" uri-template="${url}/{uri.var.id}"/></endpoint></call><respond/>
    </inSequence></resource>
  </api>`;

const LAYOUTS: Record<string, (apis: string[]) => Home> = {
  'in one file': (apis) => ({ artifacts: apis.join('\n') }),
  'a file each': (apis) => ({
    artifacts: '',
    files: Object.fromEntries(apis.map((text, index) => [`repository/apis/shop${index}.xml`, text])),
  }),
};

interface Start {
  readonly server: Server;
  readonly ms: number;
  readonly cpuMs: number;
}

/** The median of several starts. The last server is left running. */
async function timeStart(bench: Bench, home: Home): Promise<Start> {
  const starts: Start[] = [];
  for (let round = 0; round < (bench.quick ? 1 : 3); round++) {
    await starts.at(-1)?.server.stop();
    const server = await spawnMyelin(bench, home);
    starts.push({ server, ms: await server.answers('/shop0/health', 200), cpuMs: server.cpuMicros() / 1000 });
  }
  const middle = (figure: 'ms' | 'cpuMs'): number => median(starts.map((start) => start[figure]));
  return { server: starts.at(-1)!.server, ms: middle('ms'), cpuMs: middle('cpuMs') };
}

export default {
  summary: `the start and the cost of a request with ${APIS} APIs deployed`,
  async run(bench) {
    const backend = await startBackend(bench);
    const apis = (count: number): string[] => Array.from({ length: count }, (_, i) => api(count - 1 - i, backend.url));
    const request = jsonRequest(1, '/shop0/parcels/7');
    const { server: single } = await timeStart(bench, { artifacts: api(0, backend.url) });
    await load(bench, single, request, { seconds: bench.quick ? 2 : 4 });
    for (const [layout, homeOf] of Object.entries(LAYOUTS)) {
      const many = await timeStart(bench, homeOf(apis(APIS)));
      bench.report(`${layout}: first answer`, many.ms, 'ms', { atMost: 3000, note: `${many.cpuMs} ms of CPU` });
      const { ratio, note } = await compareCost(bench, many.server, single, request);
      bench.report(`${layout}: a request`, ratio, 'x one API', { atMost: 1.1, note });
      bench.report(`${layout}: peak memory`, many.server.peakMegabytes(), 'MB', { atMost: 300 });
      await many.server.stop();

      const more = await timeStart(bench, homeOf(apis(APIS * 10)));
      await more.server.stop();
      bench.report(`${layout}: start with ${APIS * 10}`, more.cpuMs / many.cpuMs, `x ${APIS}`, {
        atMost: 12,
        note: `${more.cpuMs} ms of CPU`,
      });
    }
  },
} satisfies Benchmark;
