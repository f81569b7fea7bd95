import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { countSeals, reseal } from '../../src/core/keys/reseal.ts';
import { revokeKey, rotateKeys, tendKeys } from '../../src/core/keys/rotation.ts';
import { readKeys } from '../../src/core/keys/table.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { parseConfig } from '../../src/server/config.ts';
import { APP } from '../support/fixture.js';
import { TestServer, travel } from '../support/server.js';

async function running(changes) {
  const server = new TestServer();
  onTestFinished(() => server.stop().then(() => void vi.useRealTimers()));
  await server.start(changes);
  const token = async () => (await server.clientCredentials()).body.access_token;
  return Object.assign(server, {
    token,
    signer: async () => decodeProtectedHeader(await token()),
    jwks: async () => (await server.request('/jwks')).body,
    kids: async () => (await server.jwks()).keys.map((key) => key.kid),
    store: () => ({ db: server.db, sealer: new Sealer(server.config.master_key) }),
    async reload(more) {
      const config = await parseConfig({ ...server.input, ...more });
      await server.server.reload(config);
      server.config = config;
    },
  });
}
// Not expect.poll, whose time limit follows the clock that these tests move.
const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 50 });

test('keys rotate when due, and a JWKS from before verifies tokens from after', async () => {
  const server = await running({ keys: { rotate_every: '2m', retain: '5m' } });
  const [cached, first, old] = [await server.jwks(), await server.signer(), await server.token()];
  expect((await server.request('/jwks')).headers.get('cache-control')).toContain('max-age=60');
  const [user, agent] = [await server.addUser(), server.agent()];
  const { id_token } = await server.codeFlow(user, {}, agent);
  const halfway = await agent.open(server.authorizeUrl({ prompt: 'login' }));

  travel(121, 'seconds');
  await eventually(async () => expect((await server.signer()).kid).not.toBe(first.kid));
  await jwtVerify(await server.token(), createLocalJWKSet(cached));
  await jwtVerify(old, createLocalJWKSet(await server.jwks()));
  expect(await server.isActive(old)).toBe(true);
  expect((await agent.signIn(halfway, user)).location.searchParams.has('code')).toBe(true);
  const logout = server.url('/logout', { id_token_hint: id_token, post_logout_redirect_uri: `${APP}/bye` });
  expect((await agent.submit(await agent.open(logout))).location.href).toBe(`${APP}/bye`);

  travel(301, 'seconds');
  await eventually(async () => expect(await server.kids()).not.toContain(first.kid));
  await eventually(async () => expect(await readKeys(server.db)).toHaveLength(3));
});

test('of replicas that are due at once, one rotates', async () => {
  const server = await running();
  travel(91, 'days');
  await Promise.all([1, 2, 3, 4].map(() => tendKeys(server.store(), server.config.keys)));
  expect((await readKeys(server.db)).map((key) => key.state)).toEqual(['active', 'next', 'retired']);
});

test('a manual rotation waits for caches, except the first, or by force', async () => {
  const server = await running();
  const rotate = (force) => rotateKeys(server.store(), server.config.keys, force);
  await rotate(false);
  await expect(rotate(false)).rejects.toMatchObject({ hint: expect.stringContaining('--force') });
  await rotate(true);
  travel(601, 'seconds');
  expect(await rotate(false)).toHaveLength(5);
});

test('a revoked key leaves the JWKS, its tokens are inactive at once, and nobody is signed out', async () => {
  const server = await running();
  const { body } = await server.password(await server.addUser());
  const [own, { kid }] = [await server.token(), await server.signer()];
  await revokeKey(server.store(), server.config.keys, kid);
  expect([await server.isActive(own), await server.isActive(body.access_token)]).toEqual([false, false]);
  await eventually(async () => expect(await server.kids()).not.toContain(kid));
  expect(await server.kids()).toHaveLength(2);
  expect(await server.isActive((await server.refresh(body.refresh_token)).body.access_token)).toBe(true);
  await expect(revokeKey(server.store(), server.config.keys, kid)).rejects.toThrow(/no key/);
});

test('a replica that cannot open the key that has to sign stops serving, until its master key is put right', async () => {
  const server = await running();
  const both = ['a key that this replica was never given', server.input.master_key];
  const elsewhere = { db: server.db, sealer: new Sealer(both) };
  await rotateKeys(elsewhere, server.config.keys, true);
  await revokeKey(elsewhere, server.config.keys, (await readKeys(server.db))[0].kid);
  await eventually(async () => expect((await server.clientCredentials()).status).toBe(503));
  await server.reload({ master_key: both });
  expect(await server.isActive(await server.token())).toBe(true);
});

describe('keys.algorithm', () => {
  test.each(['PS256', 'ES256', 'EdDSA'])(
    '%s signs access tokens from the first start, and RS256 ID tokens',
    async (algorithm) => {
      const server = await running({ keys: { algorithm } });
      const { body } = await server.password(await server.addUser(), { scope: 'openid' });
      const keys = createLocalJWKSet(await server.jwks());
      await jwtVerify(body.access_token, keys, { algorithms: [algorithm] });
      await jwtVerify(body.id_token, keys, { algorithms: ['RS256'] });
      expect(await server.isActive(body.access_token)).toBe(true);
    },
  );

  test('a change is published at once, and signs only when no cached JWKS can lack it', async () => {
    const server = await running({ keys: { algorithm: 'ES256' }, tokens: { access_ttl: '1h' } });
    const old = await server.token();
    await server.reload({ keys: { algorithm: 'EdDSA' } });
    await eventually(async () => expect(await server.kids()).toHaveLength(6));
    const cached = await server.jwks();
    travel(590, 'seconds');
    await tendKeys(server.store(), server.config.keys);
    expect((await server.signer()).alg).toBe('ES256');

    travel(15, 'seconds');
    await eventually(async () => expect((await server.signer()).alg).toBe('EdDSA'));
    await jwtVerify(await server.token(), createLocalJWKSet(cached));
    expect(await server.isActive(old)).toBe(true);
    const states = (await readKeys(server.db)).filter((key) => key.algorithm === 'ES256').map((key) => key.state);
    expect(states).toEqual(['retired', 'retired']);
  });
});

test('the master key changes step by step, and signs nobody out', async () => {
  const server = await running();
  const [OLD, NEW] = [server.input.master_key, 'the new master key, of 32 characters or more'];
  const [user, agent] = [await server.addUser(), server.agent()];
  const tokens = await server.codeFlow(user, {}, agent);
  const successor = (await server.refresh(tokens.refresh_token)).body.refresh_token;

  // A stop writes the clients' last use, whose key is the third sealed value.
  await server.restart();
  await server.reload({ master_key: [OLD, NEW] });
  await server.reload({ master_key: [NEW, OLD] });
  expect(await countSeals(server.store())).toEqual({ current: 0, old: 3, unopenable: 0 });
  await expect(server.reload({ master_key: NEW })).rejects.toThrow(/master_key cannot open/);
  expect([await reseal(server.store()), await reseal(server.store())]).toEqual([3, 0]);
  await server.restart({ master_key: NEW });

  expect(await server.isActive(tokens.access_token)).toBe(true);
  expect((await server.refresh(tokens.refresh_token)).body.refresh_token).toBe(successor);
  expect((await agent.open(server.authorizeUrl({ prompt: 'none' }))).location.searchParams.has('code')).toBe(true);
});
