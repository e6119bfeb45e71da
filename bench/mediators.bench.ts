import type { Benchmark } from './support/bench.ts';
import { reportCosts } from './support/load.ts';

export default {
  summary: 'CPU per request of other common artifacts and payload shapes, one after another in one daemon',
  run: (bench) =>
    reportCosts(bench, [
      ['call', 1],
      ['template', 1],
      ['properties', 1],
      ['log', 1],
      ['payloadFactory', 10],
      ['enrich', 10],
      ['sum', 10],
      ['jsonToXml', 10],
      ['xmlToJson', 10],
      ['chunked', 10],
      ['attributes', 10],
      ['namespaces', 10],
    ]),
} satisfies Benchmark;
