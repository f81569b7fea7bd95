import { expect, test } from 'vitest';
import { Names } from '../../src/features/explain/lookup.ts';

test.each([
  ['', undefined],
  ['x', undefined],
  ['cd', undefined],
  ['wake', undefined],
  ['wkii', 'wiki'],
  ['wik', 'wiki'],
  ['CI', 'ci'],
  ['deplyo', 'deploy'],
])('the name near %j is %s', (typed, meant) => {
  expect(new Names(['e', 'ci', 'wiki', 'deploy']).nearest(typed)).toBe(meant);
});
