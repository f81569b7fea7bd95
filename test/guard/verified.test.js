import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterEach, expect, test, vi } from 'vitest';
import { createGuard } from '../../src/guard/index.ts';
import { VerifiedTokens } from '../../src/guard/verified.ts';
import { listen } from './api.js';

const { publicKey, privateKey } = await generateKeyPair('ES256');
const jwk = await exportJWK(publicKey);
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** A stand-in for the server, whose keys a test can change. */
async function setUp() {
  const now = Math.floor(Date.now() / 1000);
  const at = (seconds) => vi.setSystemTime((now + seconds) * 1000);
  at(0);
  const keys = [{ ...jwk, kid: 'one' }];
  const { url } = await listen((_, res) => {
    res.setHeader('cache-control', 'max-age=60').end(JSON.stringify({ issuer: url, jwks_uri: url, keys }));
  });
  const sign = (claims, kid = 'one') =>
    new SignJWT({ iss: url, aud: 'notes', sub: 'a', client_id: 'a', exp: now + 3600, ...claims })
      .setProtectedHeader({ alg: 'ES256', typ: 'at+jwt', kid })
      .sign(privateKey);
  return { guard: createGuard({ issuer: url, audience: 'notes' }), keys, sign, now, at };
}

const refused = (verifying, status = 401) => expect(verifying).rejects.toMatchObject({ status });

test('a signature is checked once for each copy of the keys, and the rule every time', async () => {
  const { guard, sign, at } = await setUp();
  const checks = vi.spyOn(crypto.subtle, 'verify');
  const token = await sign({ scope: 'read', roles: ['staff'] });
  for (let count = 0; count < 3; count++) {
    const auth = await guard.verify(token, { scopes: ['read'] });
    expect(auth.claims).toMatchObject({ scope: 'read', roles: ['staff'] });
    auth.scopes.push('write');
    auth.claims.scope = 'write';
    auth.claims.roles.push('admin');
    await refused(guard.verify(token, { scopes: ['write'] }), 403);
    await refused(guard.verify(token, { roles: ['admin'] }), 403);
  }
  expect(checks).toHaveBeenCalledTimes(1);
  at(60);
  await guard.verify(token);
  expect(checks).toHaveBeenCalledTimes(2);
});

test('other claims under a known signature are refused', async () => {
  const { guard, sign } = await setUp();
  const [token, other] = [await sign(), await sign({ sub: 'b' })];
  await guard.verify(token);
  await refused(guard.verify(other.split('.').with(2, token.split('.')[2]).join('.')));
});

test('a known token ends exactly at exp, and is not good before nbf when the clock goes back', async () => {
  const { guard, sign, now, at } = await setUp();
  const [short, late] = [await sign({ exp: now + 10 }), await sign({ nbf: now + 50 })];
  await guard.verify(short);
  at(9.999);
  await guard.verify(short);
  at(10);
  await refused(guard.verify(short));
  at(50);
  await guard.verify(late);
  at(1);
  await refused(guard.verify(late));
});

test.each(['the copy goes stale', 'another token has it fetched'])('a withdrawn key counts once %s', async (when) => {
  const { guard, keys, sign, at } = await setUp();
  const token = await sign();
  await guard.verify(token);
  keys[0].kid = 'two';
  if (when.endsWith('stale')) at(60);
  else await guard.verify(await sign({}, 'two'));
  await refused(guard.verify(token));
});

test.each([{ jkt: 'a' }, { 'x5t#S256': 'a' }])('a known token bound by %j still needs its proof', async (cnf) => {
  const { guard, sign } = await setUp();
  const token = await sign({ cnf });
  await refused(guard.verify(token));
  await refused(guard.verify(token));
});

test('the oldest tokens make room', () => {
  const verified = new VerifiedTokens(1000);
  const tokens = Array.from({ length: 5 }, (_, at) => `a.${Buffer.from(`{"at":${at}}`).toString('base64url')}.b`);
  for (const token of tokens) verified.add(token, () => true);
  expect(tokens.map((token) => verified.claimsOf(token)?.at)).toEqual([undefined, undefined, 2, 3, 4]);
});
