import type { Benchmark } from './support/bench.ts';
import { CONNECTIONS, load } from './support/load.ts';
import { soapRequest } from './support/payloads.ts';
import { relayProxy, startBackend, startMyelin, startNginx } from './support/servers.ts';

export default {
  summary: "latency of a 1 KB pass-through at half of Myelin's full load, and of nginx at the same load",
  async run(bench) {
    const backend = await startBackend(bench);
    const nginx = await startNginx(bench, backend);
    const myelin = await startMyelin(bench, { artifacts: relayProxy(backend.url) });
    const request = soapRequest(1);
    const seconds = bench.quick ? 2 : 5;
    await load(bench, myelin, request, { seconds: 2 });
    const full = await load(bench, myelin, request, { seconds });
    bench.report('full load', full.perSecond, '/s');

    // wrk has no fixed rate, so each connection pauses. A trial shows how much of its cycle the request itself takes.
    const cycleMs = (perSecond: number): number => (CONNECTIONS * 1000) / perSecond;
    const wantedMs = cycleMs(full.perSecond / 2);
    const trial = await load(bench, myelin, request, { seconds: 2, pauseMs: wantedMs });
    const pauseMs = Math.max(wantedMs / 2, 2 * wantedMs - cycleMs(trial.perSecond));
    for (const [name, server] of Object.entries({ Myelin: myelin, nginx })) {
      const { p50Ms, p99Ms, perSecond } = await load(bench, server, request, { seconds, pauseMs });
      bench.report(`${name} p50`, p50Ms, 'ms', { note: `at ${perSecond.toFixed(0)}/s` });
      bench.report(`${name} p99`, p99Ms, 'ms');
    }
  },
} satisfies Benchmark;
