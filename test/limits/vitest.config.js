import { defineConfig } from 'vitest/config';
import usual from '../../vitest.config.js';

export default defineConfig({
  // One file at a time, or each would spoil the others' times.
  test: { ...usual.test, include: ['test/limits/*.test.js'], exclude: [], maxWorkers: 1 },
});
