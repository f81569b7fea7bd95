import argon2 from '@node-rs/argon2';
import { afterEach, expect, test, vi } from 'vitest';
import { admit } from '../../src/core/admission/admit.ts';
import { disableUser } from '../../src/core/users/changes.ts';
import { Hasher } from '../../src/core/users/hasher.ts';
import { setPassword } from '../../src/core/users/set-password.ts';
import { checkPassword } from '../../src/core/users/sign-in.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { Unavailable } from '../../src/platform/refusal.ts';
import { countSignIns, hasher, PASSWORD, RULES, refusal, storeSignIn, useDatabase } from './fixtures.js';

const CURRENT = '$argon2id$v=19$m=19456,t=2,p=1$';
const site = useDatabase();
const check = (name, password) => checkPassword(site.db, hasher, name, password);
const cheapHash = () => argon2.hash(PASSWORD, { memoryCost: 64, timeCost: 1, parallelism: 1 });
const storeHash = (user, hash) => site.db.query('UPDATE users SET password_hash = $2 WHERE id = $1', [user.id, hash]);
const storedHash = async (user) =>
  (await site.db.query('SELECT password_hash FROM users WHERE id = $1', [user.id]))[0].password_hash;

afterEach(() => vi.restoreAllMocks());

test('a user signs in by username or address, in any case and with stray spaces', async () => {
  const user = await site.add('noor', { email: 'noor@example.com' });
  for (const name of ['noor', ' NOOR ', 'Noor@Example.com\t']) expect(await check(name, PASSWORD)).toEqual({ user });
  expect(await check(user.id, PASSWORD)).toEqual({ refused: { code: 'unknown_user' } });
  expect(await check('noor', `${PASSWORD} `)).toEqual({ refused: { code: 'wrong_password' } });
  expect((await storedHash(user)).startsWith(CURRENT)).toBe(true);
});

test('unknown names, missing passwords and wrong ones cost the same queries and the same hash', async () => {
  await site.add('known');
  await storeHash(await site.add('passwordless'), null);
  const costs = [];
  for (const [name, refused] of [
    ['known', 'wrong_password'],
    ['passwordless', 'wrong_password'],
    ['nobody', 'unknown_user'],
    ['nul\0', 'unknown_user'],
  ]) {
    const [query, hash] = [vi.spyOn(site.db, 'query'), vi.spyOn(argon2, 'hashRaw')];
    expect(await checkPassword(site.db, new Hasher(), name, 'not the password')).toEqual({
      refused: { code: refused },
    });
    costs.push({
      queries: query.mock.calls.map(([sql]) => sql),
      hashes: hash.mock.calls.map(([, options]) => ({ ...options, salt: options.salt.length })),
    });
    vi.restoreAllMocks();
  }
  expect(costs[0].hashes).toMatchObject([
    {
      algorithm: argon2.Algorithm.Argon2id,
      version: argon2.Version.V0x13,
      memoryCost: 19456,
      timeCost: 2,
      parallelism: 1,
      salt: 16,
      outputLen: 32,
    },
  ]);
  expect(costs).toEqual(Array(4).fill(costs[0]));
});

test('only the right password learns that a user is disabled', async () => {
  await disableUser(site.db, (await site.add('off')).id);
  expect(await check('off', 'not the password')).toEqual({ refused: { code: 'wrong_password' } });
  expect(await check('off', PASSWORD)).toEqual({ refused: { code: 'user_disabled' } });
});

test.each([
  ['NFC', 'NFD'],
  ['NFD', 'NFC'],
])('the longest password, set as %s, works typed as %s, and all of it counts', async (set, typed) => {
  const password = 'é'.repeat(1024);
  const user = await site.add(set, { password: password.normalize(set) });
  expect(await check(set, password.normalize(typed))).toEqual({ user });
  expect(await check(set, `${'é'.repeat(1023)}e`)).toEqual({ refused: { code: 'wrong_password' } });
});

test('a password over the limit is refused without the database or a hash', async () => {
  for (const length of [1025, 2 ** 20]) {
    expect(await checkPassword(undefined, undefined, 'noor', 'x'.repeat(length))).toEqual({
      refused: { code: 'wrong_password' },
    });
  }
});

test('a new password is measured in code points, and must be one that a form can send', async () => {
  expect(await refusal(site.add('short', { password: '🔑'.repeat(14) }))).toContain('at least 15');
  expect(await refusal(site.add('long', { password: 'x'.repeat(1025) }))).toContain('at most 1,024');
  expect(await refusal(site.add('lines', { password: `${PASSWORD}\nmore` }))).toContain('line break');
  const fifteen = '🔑🌲🚲🎈🐙🍋🧭🎻🪁🦉🌋🧊🥨🚀🐝';
  const user = await site.add('keys', { password: fifteen });
  expect(await refusal(setPassword(site.db, hasher, RULES, user.id, 'short'))).toContain('at least 15');
  expect(await check('keys', fifteen)).toEqual({ user });
});

test('an outdated hash is replaced at login, which ends no session', async () => {
  const user = await site.add('old');
  const outdated = await cheapHash();
  await storeHash(user, outdated);
  await storeSignIn(site.db, user);
  await check('old', 'not the password');
  expect(await storedHash(user)).toBe(outdated);

  expect(await check('old', PASSWORD)).toEqual({ user });
  const fresh = await storedHash(user);
  expect(fresh.startsWith(CURRENT)).toBe(true);
  expect(await check('old', PASSWORD)).toEqual({ user });
  expect(await storedHash(user)).toBe(fresh);
  expect(await countSignIns(site.db, user)).toBe(2);
});

test('a password changed during a login stays changed, and that login has a stale epoch', async () => {
  const user = await site.add('racer');
  await storeHash(user, await cheapHash());
  class Interrupted extends Hasher {
    async verify(...args) {
      await setPassword(site.db, hasher, RULES, user.id, 'a brand new password');
      return super.verify(...args);
    }
  }
  const login = await checkPassword(site.db, new Interrupted(), 'racer', PASSWORD);
  expect(login.user.epoch).toBeLessThan((await findUserById(site.db, user.id)).epoch);
  expect(await check('racer', PASSWORD)).toEqual({ refused: { code: 'wrong_password' } });
  expect(await check('racer', 'a brand new password')).toHaveProperty('user');
});

test('checks beyond the queue are turned away, and the hasher recovers', async () => {
  const hash = await cheapHash();
  const results = await Promise.allSettled(Array.from({ length: 400 }, () => hasher.verify(hash, PASSWORD)));
  const served = results.filter(({ value }) => value === true).length;
  expect(served).toBeGreaterThan(256);
  expect(served).toBeLessThanOrEqual(256 + 3);
  expect(results.slice(served).every(({ reason }) => reason instanceof Unavailable)).toBe(true);
  expect(await hasher.verify(hash, PASSWORD)).toBe(true);
});

test('a check that fails gives up its place', async () => {
  for (let count = 0; count < 4; count += 1) await expect(hasher.hash(undefined)).rejects.toThrow();
  expect(await hasher.verify(await cheapHash(), PASSWORD)).toBe(true);
});

test.each([
  [{ disabled: false, roles: [] }, [], undefined],
  [{ disabled: false, roles: ['b'] }, ['a', 'b'], undefined],
  [{ disabled: false, roles: ['c'] }, ['a', 'b'], 'role_required'],
  [{ disabled: true, roles: ['a'] }, ['a'], 'the user is disabled'],
])('%j at a client that requires %j: %s', async (user, require_roles, expected) => {
  const config = { accounts: { require_mfa_for_roles: [] }, upstreams: [] };
  const known = { ...user, upstream: null, links: [], epoch: 0 };
  expect((await admit({ config }, known, { epoch: 0, amr: [] }, { clients: [{ require_roles }] })).cause?.reason).toBe(
    expected,
  );
});
