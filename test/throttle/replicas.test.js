import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Hasher } from '../../src/core/users/hasher.ts';
import { usePair } from '../replicas/pair.js';
import { describeWithTool } from '../support/tools.js';

async function forty(pair, user, params) {
  const answers = Array.from({ length: 40 }, (_, index) => (index % 2 ? pair.a : pair.b).password(user, params));
  return (await Promise.all(answers)).map(({ status }) => status).sort();
}

async function guessesShareOneAllowance(pair) {
  const user = await pair.a.addUser();
  const verify = vi.spyOn(Hasher.prototype, 'verify');
  onTestFinished(() => verify.mockRestore());
  expect(await forty(pair, user, { password: 'wrong' })).toEqual([...Array(10).fill(400), ...Array(30).fill(429)]);
  expect(verify).toHaveBeenCalledTimes(10);
}

describe('two replicas', () => {
  const pair = usePair({});

  test('forty guesses at once get ten checks', () => guessesShareOneAllowance(pair));

  test('forty right passwords at once all succeed', async () => {
    expect(await forty(pair, await pair.a.addUser())).toEqual(Array(40).fill(200));
  });
});

describeWithTool('redis-server', 'two replicas whose Redis is frozen', () => {
  const pair = usePair({ withRedis: true });

  test('guessing is still limited, and the password grant still works', async () => {
    pair.redis.freeze();
    onTestFinished(pair.redis.thaw);
    await guessesShareOneAllowance(pair);
    expect((await pair.b.password(await pair.a.addUser())).status).toBe(200);
  });
});
