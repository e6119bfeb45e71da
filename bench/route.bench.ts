import type { Benchmark } from './support/bench.ts';
import { reportCosts } from './support/load.ts';

export default {
  summary: 'CPU per request of routing by an XPath on the body',
  run: (bench) =>
    reportCosts(bench, [
      ['route', 1, 2.6],
      ['route', 10, 5],
      ['route', 100, 15],
    ]),
} satisfies Benchmark;
