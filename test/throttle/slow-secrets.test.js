import { createHook } from 'node:async_hooks';
import { pbkdf2Sync } from 'node:crypto';
import bcrypt from 'bcrypt';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { findWarnings } from '../../src/core/warnings/warnings.ts';
import { standInFor } from '../../src/platform/config/secrets.ts';
import { summarizeClient } from '../../src/platform/config/summary.ts';
import { parseConfig } from '../../src/server/config.ts';
import { basic } from '../support/remote.js';
import { useServer } from '../support/server.js';

const hashed = vi.fn();
const counting = createHook({ init: (_id, type) => type === 'PBKDF2REQUEST' && hashed() });
beforeAll(() => void counting.enable());
afterAll(() => void counting.disable());

const encode = (bytes) => bytes.toString('base64').replaceAll('+', '.').replaceAll('=', '');
const SALT = Buffer.from('a salt of its own');
const hashOf = (secret) =>
  `$pbkdf2-sha512$5000$${encode(SALT)}$${encode(pbkdf2Sync(secret, SALT, 5000, 64, 'sha512'))}`;
const LONG = 'x'.repeat(72);
const job = (client_id, more) => ({
  client_id,
  client_secret_hash: hashOf(`${client_id}-secret`),
  grant_types: ['client_credentials'],
  ...more,
});

const server = useServer((_, base) => ({
  clients: [
    ...base.clients,
    ...['busy', 'guessed', 'posted', 'a+b', 'shown'].map((id) => job(id)),
    job('both', { client_secret: 'new' }),
    job('long', { client_secret_hash: bcrypt.hashSync(LONG, 4) }),
  ],
}));
const grant_type = 'client_credentials';
const send = (id, secret, route = '/token', form = { grant_type }) =>
  server.post(route, form, { authorization: basic(id, secret) });
const status = async (...request) => (await send(...request)).status;
const many = (count, request) => Promise.all(Array.from({ length: count }, (_, index) => request(index)));
beforeEach(() => void hashed.mockClear());

test('a hash is run once, however many requests come together or follow', async () => {
  expect(await many(40, () => status('busy', 'busy-secret'))).toEqual(Array(40).fill(200));
  expect(await status('busy', 'busy-secret', '/introspect', { token: 'none' })).toBe(200);
  expect(await status('busy', 'busy-secret', '/revoke', { token: 'none' })).toBe(200);
  expect(await status('busy', 'wrong')).toBe(401);
  expect(await server.reasonOf(await send('busy', '"busy-secret"'))).toMatch(/secret/);
  expect(hashed).toHaveBeenCalledTimes(1);
});

test('parallel guesses run no more hashes than the limit allows', async () => {
  const statuses = await many(50, (index) => status('guessed', `guess${index}`));
  expect(statuses.sort()).toEqual([...Array(20).fill(401), ...Array(30).fill(429)]);
  expect(await status('guessed', 'guessed-secret')).toBe(429);
  expect(hashed).toHaveBeenCalledTimes(20);
});

test('the secret works in the form, and by Basic with and without encoding', async () => {
  expect(
    (await server.post('/token', { grant_type, client_id: 'posted', client_secret: 'posted-secret' })).status,
  ).toBe(200);
  expect(await status('a+b', 'a+b-secret')).toBe(200);
  expect(await status('a%2Bb', 'a%2Bb-secret')).toBe(200);
});

test('a new secret may stand beside the hash', async () => {
  expect(await status('both', 'new')).toBe(200);
  expect(hashed).not.toHaveBeenCalled();
  expect(await status('both', 'both-secret')).toBe(200);
});

test('a longer secret that bcrypt cannot tell apart does not shut out the real one', async () => {
  expect(await status('long', `${LONG}y`)).toBe(200);
  expect(await status('long', LONG)).toBe(200);
});

test('the hash is not the secret, and is not shown', async () => {
  const hash = hashOf('shown-secret');
  expect(await status('shown', hash)).toBe(401);
  expect(await status('shown', standInFor(hash).toString('hex'))).toBe(401);
  expect(JSON.stringify(summarizeClient(server.config.clients.get('shown')))).not.toContain('pbkdf2');
});

test('a hash that was cut short gets a warning', async () => {
  const clients = [job('whole'), job('cut', { client_secret_hash: hashOf('cut').slice(0, 45) })];
  const warnings = await findWarnings(await parseConfig({ issuer: 'https://id.example.com', clients }));
  expect(warnings.filter(({ check }) => check === 'secrets')).toMatchObject([
    { message: expect.stringMatching(/^No secret can match .* of cut/) },
  ]);
});

test.each([
  [{ client_secret_hash: 'plain' }, /must be a hash/],
  [{ client_secret_hash: undefined }, /is empty/],
  [{ jwks_uri: 'https://app.example.com/jwks' }, /cannot be used together/],
])('%j is refused', async (change, message) => {
  await expect(parseConfig({ issuer: 'https://id.example.com', clients: [job('a', change)] })).rejects.toThrow(message);
});
