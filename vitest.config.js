import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    // These repeat for each version of each runner, so only `npm run test:peers` runs them.
    exclude: ['**/node_modules', ...(process.env.TEST_PEERS ? [] : ['test/peers'])],
    maxConcurrency: 2,
    setupFiles: ['test/support/setup.js'],
    // The extra worker uses the core that a test leaves idle while it waits out a time-out.
    maxWorkers: availableParallelism() + 1,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 10_000 } },
  },
});
