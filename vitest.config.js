import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  test: {
    include: ['test/**/*.test.js'],
    // These install the package, other runners or other builds of Node, so each folder has a script of its own.
    exclude: [
      '**/node_modules',
      ...(mode === 'all' ? [] : ['test/package', 'test/peers', 'test/windows']),
    ],
    maxConcurrency: 2,
    setupFiles: ['test/support/setup.js'],
    // The extra worker uses the core that a test leaves idle while it waits out a time-out.
    maxWorkers: availableParallelism() + 1,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000 } },
  },
}));
