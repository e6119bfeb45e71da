import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

const common = {
  alias: { 'myelin-esb': join(import.meta.dirname, 'src/index.entry.ts') },
  testTimeout: 60_000,
  hookTimeout: 60_000,
  isolate: false,
};

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      // Needs nothing but Node.
      {
        test: {
          ...common,
          name: 'default',
          include: ['src/**/*.test.ts', 'test/**/*.test.ts'],
          exclude: ['test/system/**'],
        },
      },
      // Needs real servers, other implementations or ../shared; .ci/run prepares them.
      { test: { ...common, name: 'system', include: ['test/system/**/*.test.ts'], testTimeout: 240_000 } },
    ],
  },
});
