import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  test: {
    // Those under test/ship install packages, so they need a registry and take minutes.
    include: [mode === 'ship' ? 'test/ship/*.test.ts' : 'test/!(ship)/**/*.test.ts'],
    globalSetup: ['test/support/skips.js', 'test/support/build.js'],
    setupFiles: ['test/support/loopback-only.js'],
    // Much of a run is spent waiting for processes and sockets, so even two cores keep two workers busy.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: mode === 'ship' ? 900_000 : 60_000,
    hookTimeout: 60_000,
  },
}));
