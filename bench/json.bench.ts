import type { Benchmark } from './support/bench.ts';
import { reportCosts } from './support/load.ts';

export default {
  summary: 'CPU per request of reshaping JSON with payloadFactory',
  run: (bench) => reportCosts(bench, [['json', 10, 5]]),
} satisfies Benchmark;
