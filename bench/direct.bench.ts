import type { Benchmark } from './support/bench.ts';
import { reportCosts } from './support/load.ts';

export default {
  summary: 'CPU per request of a pass-through proxy',
  run: (bench) =>
    reportCosts(bench, [
      ['direct', 1, 1.9],
      ['direct', 100, 2.5],
    ]),
} satisfies Benchmark;
