import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { DEVICE_CODE } from '../../src/platform/config/built-ins.ts';
import { Capacity, PLACE_BYTES, PLACES } from '../../src/platform/http/capacity.ts';
import { siteOf } from '../../src/platform/http/exchange.ts';
import { digest } from '../../src/platform/store/sealing.ts';
import { APP, CALLBACK, NOTES } from '../support/fixture.js';
import { startRedis } from '../support/redis.js';
import { VERIFIER } from '../support/remote.js';
import { TestServer, travel, useServer } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';
import { claimsAfter, linkTo, useFederation } from '../support/upstream.js';

const server = useServer((_, { clients }) => ({
  trusted_proxies: ['127.0.0.1'],
  clients: [...clients, { client_id: 'tv', grant_types: [DEVICE_CODE] }],
}));
const elsewhere = { 'x-forwarded-for': '198.51.100.7' };
const paramsOf = (params) => Object.fromEntries(new URL(server.authorizeUrl(params)).searchParams);
const push = (params, headers, client_id = 'spa') =>
  server.postAs(client_id, '/par', paramsOf({ client_id, ...params }), headers);
const stored = async (table = 'short_lived') => (await server.db.query(`SELECT count(*)::int FROM ${table}`))[0].count;

let keys = 0;
/** Takes all the places that a holder can get, and stores nothing. Gives how many. */
function fill(capacity, kind, holder = '127.0.0.1', bytes = 1) {
  let taken = 0;
  while (capacity.tryTake({ kind, key: `filler ${keys++}`, holder, seconds: 600, bytes })) taken++;
  return taken;
}

describe('the share of one network', () => {
  test('is ten places for each of 2,000 people, and fewer for large records', () => {
    expect(fill(new Capacity(), 'sign-ins')).toBe(20_000);
    expect(fill(new Capacity(), 'sign-ins', 'a', 3 * PLACE_BYTES + 1)).toBe(5000);
  });

  test('leaves an office its places after ten floods, and any number of floods stay within the whole', () => {
    const capacity = new Capacity();
    const taken = Array.from({ length: 100 }, (_, at) => fill(capacity, 'sign-ins', `network ${at}`));
    expect(taken[10]).toBeGreaterThan(2000);
    expect(taken.reduce((sum, one) => sum + one)).toBeLessThanOrEqual(PLACES);
  });

  test('is a few places even after a thousand floods, and the whole still has its bound', () => {
    const capacity = new Capacity();
    const taken = Array.from({ length: 6000 }, (_, at) => fill(capacity, 'sign-ins', `network ${at}`));
    expect(taken[1000]).toBe(5);
    expect(taken.reduce((sum, one) => sum + one)).toBe(PLACES);
  });

  test('is not used up by what could not be saved', async () => {
    const capacity = new Capacity();
    const stay = { kind: 'sign-ins', key: 'one', holder: '127.0.0.1', seconds: 60 };
    await expect(capacity.keep(stay, () => Promise.reject(new Error('down')))).rejects.toThrow('down');
    expect(fill(capacity, 'sign-ins')).toBe(20_000);
  });

  test('is for a whole IPv6 site', () => {
    expect(['2001:db8:1:2::1', '2001:db8:1:ffff::2', '192.0.2.7'].map(siteOf)).toEqual([
      '2001:db8:1::/48',
      '2001:db8:1::/48',
      '192.0.2.7',
    ]);
  });
});

describe('the size of a request', () => {
  test.each([2000, 8000])('a state of %i bytes comes back after sign-in and consent, pushed or not', async (length) => {
    const state = 's'.repeat(length);
    const { request_uri } = (await push({ state }, {}, 'partner')).body;
    const client_id = 'partner';
    for (const url of [
      server.authorizeUrl({ client_id, state }),
      server.url('/authorize', { client_id, request_uri }),
    ]) {
      const { searchParams } = (await server.agent().authorize(url, await server.addUser())).location;
      expect([searchParams.get('state'), searchParams.has('code')]).toEqual([state, true]);
    }
  });

  test.each([
    ['state', 's'.repeat(30_000)],
    ['state', '\u0001'.repeat(3000)],
    ['login_hint', 'h'.repeat(30_000)],
    ['nonce', '語'.repeat(5000)],
    ['claims', JSON.stringify({ id_token: { name: { value: 'v'.repeat(20_000) } } })],
  ])('a large %s is refused, and nothing is stored (%#)', async (name, value) => {
    const before = await stored();
    const page = await server.agent().send(server.authorizeUrl({ [name]: value }));
    expect([page.status, await server.reasonOf(page)]).toEqual([400, expect.stringContaining('10 KiB')]);
    expect(await push({ [name]: value })).toMatchObject({ status: 400, body: { error: 'invalid_request' } });
    expect(await stored()).toBe(before);
  });

  test('whatever is sent, no record has 16 KB', async () => {
    const name = fc.constantFrom('state', 'nonce', 'login_hint', 'ui_locales', 'acr_values', 'display');
    const value = fc.tuple(fc.constantFrom('a', '"', '\0', 'é', '😀'), fc.integer({ min: 1, max: 11_000 }));
    const property = fc.asyncProperty(name, value, fc.nat(300), async (key, [unit, bytes], resources) => {
      const text = unit.repeat(Math.ceil(bytes / Buffer.byteLength(unit)));
      const url = new URL(server.authorizeUrl({ client_id: 'spa', [key]: text }));
      for (let at = 0; at < resources; at++) url.searchParams.append('resource', NOTES);
      expect((await server.fetch(url)).status).toBeLessThan(500);
      expect((await server.request('/par', { method: 'POST', body: url.searchParams })).status).toBeLessThan(500);
    });
    await fc.assert(property, { seed: 16, numRuns: 40 });
    const [{ most }] = await server.db.query('SELECT max(length(value)) AS most FROM short_lived');
    expect(most).toBeGreaterThan(10_000);
    expect(most).toBeLessThan(16_000);
  });

  test('a sign-out stores nothing for a stranger, and no large state for anyone', async () => {
    const logout = (state) =>
      server.url('/logout', { client_id: 'web', post_logout_redirect_uri: `${APP}/bye`, state });
    const agent = server.agent();
    const before = [await stored(), await stored('sessions')];
    await agent.open(logout('s'.repeat(4000)));
    expect([await stored(), await stored('sessions')]).toEqual(before);
    await server.code(await server.addUser(), {}, agent);
    expect((await agent.open(logout('s'.repeat(30_000)))).status).toBe(400);
    const left = await agent.submit(await agent.open(logout('s'.repeat(4000))));
    expect(left.location.searchParams.get('state')).toHaveLength(4000);
  });
});

async function floodedSignIns(site) {
  const [agent, user] = [site.agent(), await site.addUser()];
  const page = await agent.open(site.authorizeUrl({ client_id: 'partner' }));
  fill(site.server.capacity, 'sign-ins');
  const refused = await site.agent().send(site.authorizeUrl());
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '60']);
  expect(refused.text).toContain('Too many sign-ins');
  expect(await site.reasonOf(refused)).toMatch(/^no room/);
  expect((await site.agent().send(site.authorizeUrl(), { headers: elsewhere })).status).toBe(303);

  const consented = await agent.submit(await agent.signIn(page, user));
  expect(consented.location.searchParams.has('code')).toBe(true);
  expect((await site.codeFlow(user, {}, agent)).access_token).toBeTruthy();
  expect((await site.clientCredentials()).status).toBe(200);
  // The login that ended gave its place back, and one from elsewhere took a little of the share.
  expect(fill(site.server.capacity, 'sign-ins')).toBeLessThanOrEqual(1);
}

describe('past the bound on number', () => {
  afterEach(() => server.restart());

  test('a new sign-in is refused, one that has begun ends, and other networks go on', async () => {
    await floodedSignIns(server);
    travel(61, 'minutes');
    expect((await server.agent().send(server.authorizeUrl())).status).toBe(303);
  });

  test('a sign-in that has ended holds no place, and one that has not holds one', async () => {
    await server.code(await server.addUser(), { client_id: 'partner' });
    await server.fetch(server.authorizeUrl());
    expect(fill(server.server.capacity, 'sign-ins')).toBe(19_999);
  });

  test('going back to the provider without signing in makes no further login', async () => {
    const agent = server.agent();
    const { location } = await agent.send(server.authorizeUrl());
    fill(server.server.capacity, 'sign-ins');
    const before = await stored();
    expect((await agent.send(location.href.replace('/interaction/', '/authorize/'))).status).toBe(429);
    expect(await stored()).toBe(before);
  });

  test("a public client's pushed request is refused, and a confidential client's is not", async () => {
    fill(server.server.capacity, 'pushed requests');
    const before = await stored();
    expect(await push()).toMatchObject({ status: 429, body: { error: 'too_many_requests' } });
    expect(await stored()).toBe(before);
    expect([(await push({}, elsewhere)).status, (await push({}, {}, 'web')).status]).toEqual([201, 201]);
  });

  test('a device request is refused', async () => {
    const ask = (headers) => server.post('/device/authorize', { client_id: 'tv', scope: 'openid' }, headers);
    fill(server.server.capacity, 'device requests');
    expect([(await ask()).status, await stored('devices')]).toEqual([429, 0]);
    expect([(await ask(elsewhere)).status, await stored('devices')]).toEqual([200, 1]);
  });

  test('a DPoP proof is refused, unless it comes with a code or a token', async () => {
    const pair = await generateKeyPair('ES256');
    const header = { alg: 'ES256', typ: 'dpop+jwt', jwk: await exportJWK(pair.publicKey) };
    const proof = async (route, claims) => ({
      dpop: await new SignJWT({ htm: 'POST', htu: server.url(route), jti: randomUUID(), ...claims })
        .setProtectedHeader(header)
        .setIssuedAt()
        .sign(pair.privateKey),
    });
    fill(server.server.capacity, 'DPoP proofs');
    expect((await push({}, await proof('/par'))).status).toBe(429);

    const code = await server.code(await server.addUser(), { client_id: 'spa' });
    const form = { grant_type: 'authorization_code', code, redirect_uri: CALLBACK, code_verifier: VERIFIER };
    const { access_token } = (await server.postAs('spa', '/token', form, await proof('/token'))).body;
    const headers = await proof('/userinfo', { ath: digest(access_token).toString('base64url') });
    expect((await server.post('/userinfo', {}, { ...headers, authorization: `DPoP ${access_token}` })).status).toBe(
      200,
    );
  });
});

describe('with an upstream', () => {
  const { work, server: site, connect, answerOf } = useFederation();
  beforeAll(connect);

  test('a login gets one trip past the bound, and can finish by it', async () => {
    const agent = site.agent();
    const button = linkTo(await agent.open(site.authorizeUrl()), 'Sign in with Work');
    fill(site.server.capacity, 'upstream sign-ins');
    const left = await agent.open(button);
    expect((await agent.open(button)).status).toBe(429);
    const back = await agent.open(await answerOf(left, await work.addUser()));
    expect((await claimsAfter(site, back)).sub).toBeTruthy();
  });
});

test('a network that is blocked stores no counter for the names that it goes on to try', async () => {
  const guess = (username) =>
    server.postAs('old-app', '/token', { grant_type: 'password', username, password: 'wrong' }, elsewhere);
  await guess('first');
  await server.db.query("UPDATE allowances SET blocked_until = now() + interval '1 hour' WHERE key LIKE 'address:%'");
  const before = await stored('allowances');
  for (const name of ['a', 'b', 'c']) expect((await guess(name)).status).toBe(429);
  expect(await stored('allowances')).toBe(before);
});

describeWithTool('redis-server', 'with Redis', () => {
  test('the bound on sign-ins is the same', async () => {
    const redis = await startRedis();
    const site = await new TestServer().start({ redis_url: redis.url, trusted_proxies: ['127.0.0.1'] });
    try {
      await floodedSignIns(site);
    } finally {
      await site.stop();
      await redis.close();
    }
  });
});
