import type { Benchmark } from './support/bench.ts';
import { reportCosts } from './support/load.ts';

export default {
  summary: 'CPU per request of transforming the body with XSLT 1.0',
  run: (bench) =>
    reportCosts(bench, [
      ['xslt', 1, 4.5],
      ['xslt', 10, 11],
      ['xslt', 100],
    ]),
} satisfies Benchmark;
