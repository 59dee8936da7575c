import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/build.js'],
    setupFiles: ['test/support/loopback-only.js'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
