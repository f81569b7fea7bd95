import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    // `npm run limits` runs these.
    exclude: ['test/limits/**'],
    globalSetup: ['test/support/global-setup.js'],
    reporters: ['default', './test/support/skipped-suites.js'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 3,
    // A worker loads the server once for all its files. So a test must leave no clock, variable or process behind.
    isolate: false,
  },
});
