import type { Benchmark } from './support/bench.ts';
import { reportCosts } from './support/load.ts';
import { soapRequest } from './support/payloads.ts';
import { relayProxy } from './support/servers.ts';

export default {
  summary: 'CPU per request of a pass-through proxy',
  run: (bench) =>
    reportCosts(bench, (backend) => ({ artifacts: relayProxy(backend) }), [
      { label: 'direct 1 KB', request: soapRequest(1), atMost: 1.9 },
      { label: 'direct 100 KB', request: soapRequest(100), atMost: 2.5 },
    ]),
} satisfies Benchmark;
