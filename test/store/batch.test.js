import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { batchLookUps } from '../../src/platform/store/batch.ts';

function folded(answer) {
  const calls = [];
  const read = batchLookUps((questions) => {
    calls.push([...questions]);
    return answer(questions);
  });
  return { calls, read: (question) => read(question) };
}
const doubled = async (numbers) => numbers.map((number) => number * 2);

test('look-ups that arrive together share one call, and each gets its own answer', async () => {
  const { calls, read } = folded(doubled);
  expect(await Promise.all([1, 2, 1, 3].map(read))).toEqual([2, 4, 2, 6]);
  expect(calls).toEqual([[1, 2, 3]]);
});

test('a look-up never joins a call that has started, nor waits for it', async () => {
  const pending = [];
  const { read } = folded(() => new Promise((resolve) => pending.push(resolve)));
  const early = read(1);
  await nextTurn();
  const late = read(1);
  await nextTurn();
  pending[1](['new']);
  expect(await late).toBe('new');
  pending[0](['old']);
  expect(await early).toBe('old');
});

test('a crowd is split into calls of 500', async () => {
  const { calls, read } = folded(doubled);
  const numbers = Array.from({ length: 1001 }, (_, at) => at);
  expect(await Promise.all(numbers.map(read))).toEqual(await doubled(numbers));
  expect(calls.map((call) => call.length)).toEqual([500, 500, 1]);
});

test('a failure reaches every caller of that call, and no later one', async () => {
  const { read } = folded((numbers) => (numbers.includes(0) ? Promise.reject(new Error('down')) : doubled(numbers)));
  expect((await Promise.allSettled([0, 1].map(read))).map(({ status }) => status)).toEqual(['rejected', 'rejected']);
  expect(await read(1)).toBe(2);
});
