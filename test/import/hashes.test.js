import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { beforeEach, expect, test } from 'vitest';
import { keycloakHash } from '../../src/core/users/hashes/keycloak.ts';
import { hashFault } from '../../src/core/users/hashes/parse.ts';
import { Refusal } from '../../src/platform/refusal.ts';
import { useServer } from '../support/server.js';

const { password, hashes, long, decomposed } = JSON.parse(readFileSync(new URL('hashes.json', import.meta.url)));
const fixture = (name) => hashes.find((entry) => entry.name === name).hash;
const storable = (hash) => (typeof hash === 'string' ? hash : keycloakHash(hash));
const CURRENT = /^\$argon2id\$v=19\$m=19456,/;

const server = useServer();
beforeEach(() => server.db.query('DELETE FROM allowances'));

async function userWith(hash) {
  const user = await server.addUser();
  await server.db.query('UPDATE users SET password_hash = $2 WHERE id = $1', [user.id, hash]);
  return {
    signIn: async (typed) => (await server.password(user, { password: typed })).status,
    hash: async () =>
      (await server.db.query('SELECT password_hash FROM users WHERE id = $1', [user.id]))[0].password_hash,
  };
}

test.each(hashes)('$name takes its password and no other, and becomes argon2id', async ({ hash }) => {
  const user = await userWith(storable(hash));
  expect([await user.signIn(`${password}!`), await user.signIn(`${password}\0`)]).toEqual([400, 400]);
  expect(await user.hash()).toBe(storable(hash));
  expect(await user.signIn(password)).toBe(200);
  expect(await user.hash()).toMatch(CURRENT);
});

test('argon2 takes its parameters in any order, and is version 16 unless it says otherwise', async () => {
  const hash = fixture('argon2i 16').replace('$v=16$m=256,t=2,p=2', '$p=2,m=256,t=2');
  expect(hash).not.toContain('v=');
  expect(await server.hasher.verify(hash, password)).toBe(true);
});

test('a password is tried as typed and then normalised, and afterwards works either way', async () => {
  expect(await server.hasher.verify(fixture('bcrypt 2b'), password.normalize('NFD'))).toBe(true);
  const user = await userWith(decomposed.hash);
  expect([await user.signIn(decomposed.password), await user.signIn(password)]).toEqual([200, 200]);
});

test('a typo that bcrypt cannot see does not become the password', async () => {
  const user = await userWith(long.hash);
  for (const typed of [`${long.password}typo`, long.password.slice(0, 72), long.password]) {
    expect(await user.signIn(typed)).toBe(200);
    expect(await user.hash()).toBe(long.hash);
  }
  expect(await user.signIn(long.password.slice(0, 71))).toBe(400);
  expect(await server.hasher.verify(fixture('bcrypt 2b'), `${password}\0${password}`)).toBe(false);
});

const KEY = 'ab'.repeat(32);
test.each([
  ['', 'unknown layout'],
  ['!unusable', 'unknown layout'],
  ['{noop}hunter2', 'unknown layout'],
  [`pbkdf2:md5:1000$salt$${KEY}`, 'malformed'],
  [fixture('bcrypt 2b').slice(0, -1), 'malformed'],
  [fixture('ASP.NET Identity 2').slice(0, 44), 'malformed'],
  [fixture('argon2id 19').replace('t=2', 'm=2'), 'malformed'],
  [fixture('ASP.NET Core sha256').slice(0, 40), 'under 16 bytes'],
  ['pbkdf2_sha256$1000$salt$', 'under 16 bytes'],
  [`pbkdf2:sha256:0$salt$${KEY}`, 'does not allow'],
  [`scrypt:1000:8:1$salt$${KEY}`, 'does not allow'],
  [`scrypt:65536:1:1$salt$${KEY}`, 'does not allow'],
  [`pbkdf2:sha1:6000000$salt$${KEY}`, '10,000,000 rounds'],
  [`scrypt:1048576:8:1$salt$${KEY}`, '256 MiB'],
  [fixture('argon2id 19').replace('t=2', 't=99999'), 'all passes'],
  [fixture('bcrypt 2b').replace('$04', '$17'), 'limit of 16'],
])('%s has a fault and matches nothing', async (hash, fault) => {
  expect(hashFault(hash)).toContain(fault);
  expect(await server.hasher.verify(hash, password)).toBe(false);
});

test('a Keycloak credential that cannot be used is refused', () => {
  const [older, newer] = [fixture('Keycloak, older form'), fixture('Keycloak argon2')];
  for (const credential of [
    null,
    { type: 'password', value: 'plain text' },
    { ...older, algorithm: 'md5' },
    { ...older, hashedSaltedValue: '' },
    { ...older, salt: '$' },
    { ...older, hashIterations: 1e9 },
    { ...newer, secretData: '{' },
    { ...newer, credentialData: '{"algorithm":"argon2","hashIterations":5}' },
  ]) {
    expect(() => keycloakHash(credential)).toThrow(Refusal);
  }
});

test('a damaged hash has a fault that does not quote it, or is checked without an error', async () => {
  const cheap = hashes.filter(({ name }) => name !== 'Werkzeug scrypt').map(({ hash }) => storable(hash));
  const damage = [fc.constantFrom(...cheap), fc.nat(70), fc.constantFrom('', '0', '$', ':', '=', '/', '\0', 'é')];
  const property = fc.asyncProperty(...damage, async (hash, at, text) => {
    const damaged = hash.slice(0, at) + text + hash.slice(at + 1);
    const fault = hashFault(damaged);
    if (fault) expect(fault).not.toContain(damaged.slice(-12));
    else expect(await server.hasher.verify(damaged, 'another password')).toBe(false);
  });
  await fc.assert(property, { seed: 7, numRuns: 200 });
});
