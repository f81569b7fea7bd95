import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { decodeJwt, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { secretOf } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { travel } from '../support/server.js';
import { claimsAfter, leaveFor, linkTo, useFederation } from '../support/upstream.js';

// A stand-in, for the answers that a real provider never gives.
const keys = await generateKeyPair('RS256');
const odd = { held: [], published: [keys], fetches: 0 };
const oddServer = createServer(async (req, res) => {
  if (req.url.startsWith('/slow')) return odd.held.push(res);
  const { issuer } = odd;
  if (req.url === '/jwks') odd.fetches++;
  if (req.url === '/token')
    odd.sent = { header: req.headers.authorization, form: new URLSearchParams(await text(req)) };
  const body = {
    '/.well-known/openid-configuration': {
      issuer,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      jwks_uri: `${issuer}/jwks`,
      token_endpoint_auth_methods_supported: ['client_secret_basic', 'client_secret_post'],
    },
    '/jwks': {
      keys: await Promise.all(
        odd.published.map(async ({ publicKey, kid }) => ({ ...(await exportJWK(publicKey)), kid })),
      ),
    },
    '/token': { access_token: 'a', token_type: 'Bearer', id_token: odd.idToken },
  }[req.url];
  res.setHeader('content-type', 'application/json');
  res.end(JSON.stringify(body ?? { padding: 'x'.repeat(1024 * 1024) }));
});

const { work, server, connect, answerOf } = useFederation(async (oidc) => {
  await once(oddServer.listen(0, '127.0.0.1'), 'listening');
  odd.issuer = `http://127.0.0.1:${oddServer.address().port}`;
  return [
    { ...oidc, id: 'odd', name: 'Odd', issuer: odd.issuer },
    { ...oidc, id: 'lax', name: 'Lax', issuer: odd.issuer, allow_insecure_reauthentication: true },
    {
      ...oidc,
      id: 'basic',
      name: 'Basic',
      issuer: odd.issuer,
      client_secret: 'a-b_c~d+e',
      token_endpoint_auth_method: 'client_secret_basic',
    },
    { ...oidc, id: 'path', name: 'Path', issuer: odd.issuer, groups_claim: 'access.my.app.roles' },
    { ...oidc, id: 'slow', name: 'Slow', issuer: `${odd.issuer}/slow` },
    { ...oidc, id: 'huge', name: 'Huge', issuer: `${odd.issuer}/huge` },
    { ...oidc, id: 'down', name: 'Down', issuer: `http://127.0.0.1:${await freePort()}` },
  ];
});
beforeAll(connect);
afterAll(() => oddServer.close().closeAllConnections());

async function signIn(user, params, agent = server.agent()) {
  return agent.open(await answerOf(await leaveFor('Work', agent, params), user));
}

describe('a second Grantor as upstream', () => {
  test('signs a user in with their claims and mapped roles, and as the same user next time', async () => {
    const user = await work.addUser({ roles: ['staff'], attributes: { name: 'Ada <L>' } });
    const claims = await claimsAfter(server, await signIn(user));
    expect(claims).toMatchObject({ name: 'Ada <L>', email: user.email, amr: ['fed'], acr: 'urn:grantor:acr:1fa' });
    expect(claims.roles.toSorted()).toEqual(['editor', 'viewer']);
    expect((await claimsAfter(server, await signIn(user))).sub).toBe(claims.sub);
  });

  test("an upstream account with a local user's e-mail address does not become that user", async () => {
    const same = { username: 'grace', email: 'grace@example.com', emailVerified: true };
    const local = await server.addUser({ ...same, roles: ['staff'] });
    const claims = await claimsAfter(server, await signIn(await work.addUser(same)));
    expect(claims.sub).not.toBe(local.id);
    expect(claims.roles).toEqual([]);
    expect((await server.password({ username: same.email })).status).toBe(200);
  });

  test('keeps out a user who is disabled here, or lacks the role that the app needs', async () => {
    const user = await work.addUser();
    const { sub } = await claimsAfter(server, await signIn(user));
    expect((await signIn(user, { client_id: 'intranet' })).location.searchParams.get('error')).toBe('access_denied');
    await server.db.query('UPDATE users SET disabled = true WHERE id = $1', [sub]);
    const page = await signIn(user);
    expect([page.status, await server.reasonOf(page)]).toEqual([403, 'disabled']);
  });

  test('does not stand in for a second factor', async () => {
    const page = await signIn(await work.addUser(), { acr_values: 'urn:grantor:acr:mfa' });
    expect(page.url).toMatch(/\/enrol$/);
  });

  test.each([
    [{}, null],
    [{ prompt: 'login' }, 'login'],
    [{ max_age: '0' }, 'login'],
    [{ max_age: '60' }, null],
  ])('passes %o on as prompt=%s', async (params, prompt) => {
    expect((await leaveFor('Work', server.agent(), params)).location.searchParams.get('prompt')).toBe(prompt);
  });

  test('is asked for max_age=0 in a fresh sign-in, and then gives auth_time', async () => {
    const user = await work.addUser();
    expect(await claimsAfter(server, await signIn(user, { prompt: 'login' }))).toHaveProperty('sub');
    const left = await leaveFor('Work', server.agent(), { prompt: 'login' });
    const query = left.location.searchParams;
    expect(query.get('max_age')).toBe('0');
    // With a verifier of its own, the test can read the ID token.
    const code_verifier = 'v'.repeat(43);
    query.set('code_challenge', createHash('sha256').update(code_verifier).digest('base64url'));
    const body = new URLSearchParams({
      grant_type: 'authorization_code',
      code: (await answerOf(left, user)).searchParams.get('code'),
      redirect_uri: query.get('redirect_uri'),
      code_verifier,
      client_id: 'downstream',
      client_secret: secretOf('downstream'),
    });
    const { id_token } = await (await fetch(work.url('/token'), { method: 'POST', body })).json();
    expect(decodeJwt(id_token).auth_time).toBeGreaterThan(Date.now() / 1000 - 60);
  });

  test('serves two tabs, across a restart', async () => {
    const [user, agent] = [await work.addUser(), server.agent()];
    const tabs = [await leaveFor('Work', agent, { state: 'a' }), await leaveFor('Work', agent, { state: 'b' })];
    await server.restart();
    const states = [];
    for (const tab of tabs)
      states.push((await agent.open(await answerOf(tab, user))).location.searchParams.get('state'));
    expect(states).toEqual(['a', 'b']);
  });
});

describe('an answer', () => {
  test('counts once, and only in its browser, its login and its callback', async () => {
    const [agent, other] = [server.agent(), server.agent()];
    const answer = await answerOf(await leaveFor('Work', agent), await work.addUser());
    const othersLogin = (await leaveFor('Work', other)).url;
    const reasonAt = async (who, url) => server.reasonOf(await who.open(url));

    expect(await reasonAt(other, answer)).toMatch(/cookie is missing/);
    expect(await reasonAt(other, `${othersLogin}/back${answer.search}`)).toMatch(/another login/);
    expect(await reasonAt(agent, answer.href.replace('/work/', '/odd/'))).toMatch(/another upstream/);
    expect(await claimsAfter(server, await agent.open(answer))).toHaveProperty('sub');
    expect(await reasonAt(agent, answer)).toMatch(/used/);
  });

  test('expires', async () => {
    const agent = server.agent();
    const answer = await answerOf(await leaveFor('Work', agent), await work.addUser());
    travel(16, 'minutes');
    expect((await agent.open(answer)).text).toContain('has expired');
  });

  test('that is a cancel leads back to the sign-in page', async () => {
    const agent = server.agent();
    const state = (await leaveFor('Work', agent)).location.searchParams.get('state');
    const page = await agent.open(server.url('/upstream/work/callback', { state, error: 'access_denied' }));
    expect(await server.reasonOf(page)).toBe('upstream work: it answered access_denied');
    const back = await agent.open(linkTo(page, 'Back to sign in'));
    expect(await claimsAfter(server, await agent.signIn(back, await server.addUser()))).toHaveProperty('amr', ['pwd']);
  });
});

describe('an ID token', () => {
  async function signInWith(claims, { key = keys.privateKey, kid, params, name = 'Odd' } = {}) {
    const agent = server.agent();
    const { state, nonce } = Object.fromEntries((await leaveFor(name, agent, params)).location.searchParams);
    odd.idToken = await new SignJWT({ iss: odd.issuer, aud: 'downstream', sub: 'one', nonce, ...claims })
      .setProtectedHeader({ alg: 'RS256', kid })
      .setIssuedAt()
      .setExpirationTime('5m')
      .sign(key);
    return agent.open(server.url(`/upstream/${name.toLowerCase()}/callback`, { state, code: 'c' }));
  }

  test('may have one group as a string, and is not believed about amr or a flag that is not true', async () => {
    const page = await signInWith({ groups: 'staff', amr: ['mfa'], email: 'o@example.com', email_verified: 'yes' });
    const claims = await claimsAfter(server, page);
    expect(claims).toMatchObject({ amr: ['fed'], email_verified: false });
    expect(claims.roles).toContain('editor');
  });

  test.each([
    [{ email: 'text@example.com', email_verified: 'true' }, ['text@example.com', true]],
    [{ email: 'text@example.com', email_verified: 'false' }, ['text@example.com', false]],
    [{ emails: ['first@example.com', 'second@example.com'] }, ['first@example.com', false]],
  ])('gives its address as %j', async (given, expected) => {
    const { email, email_verified } = await claimsAfter(server, await signInWith(given));
    expect([email, email_verified]).toEqual(expected);
  });

  test.each([
    [{ access: { 'my.app': { roles: ['staff'] } } }, true],
    [{ access: { my: { app: { roles: { staff: { 42: 'example.com' } } } } } }, true],
    [{ 'access.my.app.roles': 'staff' }, true],
    [{ 'access.my.app.roles': [], access: { 'my.app': { roles: ['staff'] } } }, false],
    [{ access: { 'my.app': { roles: 'guests,staff' } } }, false],
    [{ access: { 'my.app': { roles: { staff: false } } } }, false],
    [{ access: 'staff' }, false],
  ])('has the group at a path in %j: %s', async (given, expected) => {
    const { roles } = await claimsAfter(server, await signInWith(given, { name: 'Path' }));
    expect(roles.includes('editor')).toBe(expected);
  });

  test('is fetched with the secret in the form, or by Basic where that is chosen', async () => {
    await claimsAfter(server, await signInWith({}));
    expect([odd.sent.header, odd.sent.form.get('client_secret')]).toEqual([undefined, secretOf('downstream')]);
    await claimsAfter(server, await signInWith({}, { name: 'Basic' }));
    expect([atob(odd.sent.header.slice(6)), odd.sent.form.has('client_secret')]).toEqual([
      'downstream:a-b_c~d%2Be',
      false,
    ]);
  });

  test('may be signed with a key that is new, and unknown keys do not each cost a fetch', async () => {
    await server.restart();
    await claimsAfter(server, await signInWith({}));
    const next = { ...(await generateKeyPair('RS256')), kid: 'next' };
    odd.published = [keys, next];
    travel(0, 'seconds');
    const before = odd.fetches;
    expect(await claimsAfter(server, await signInWith({}, { key: next.privateKey, kid: 'next' }))).toHaveProperty(
      'sub',
    );
    expect(await claimsAfter(server, await signInWith({}, { key: next.privateKey }))).toHaveProperty('sub');
    for (const kid of ['a', 'b', 'c']) expect((await signInWith({}, { kid })).status).toBe(400);
    expect(odd.fetches - before).toBe(1);
    odd.published = [keys];
  });

  test("may be as old as the app's max_age, and the app is told its time", async () => {
    const params = { max_age: '3600' };
    const query = (await leaveFor('Odd', server.agent(), params)).location.searchParams;
    expect([query.get('max_age'), query.get('prompt')]).toEqual(['3600', null]);
    const auth_time = Math.floor(Date.now() / 1000) - 600;
    expect(await claimsAfter(server, await signInWith({ auth_time }, { params }))).toMatchObject({ auth_time });
    expect(await server.reasonOf(await signInWith({ auth_time: auth_time - 3200 }, { params }))).toMatch(
      /sign in again/,
    );
    const ancient = await signInWith({ auth_time: auth_time - 5e6 }, { params: { max_age: '6000000' } });
    expect(await claimsAfter(server, ancient)).toHaveProperty('sub');
  });

  test('is refused for a wrong signature, nonce, audience or issuer, or an old sign-in', async () => {
    const { privateKey: key } = await generateKeyPair('RS256');
    expect(await server.reasonOf(await signInWith({}, { key }))).toMatch(/signature/);
    for (const claim of ['nonce', 'aud', 'iss']) {
      expect(await server.reasonOf(await signInWith({ [claim]: 'other' }))).toContain(`"${claim}"`);
    }
    const old = await signInWith({ auth_time: 1000 }, { params: { prompt: 'login' } });
    expect(await server.reasonOf(old)).toMatch(/sign in again/);
  });

  test.each([{ prompt: 'login' }, { max_age: '60' }])(
    'needs auth_time after %o, unless that is waived',
    async (params) => {
      expect(await server.reasonOf(await signInWith({}, { params }))).toMatch(/no auth_time.*allow_insecure_reauth/);
      const now = { auth_time: Math.floor(Date.now() / 1000) };
      expect(await claimsAfter(server, await signInWith(now, { params }))).toHaveProperty('sub');
      const lax = { params, name: 'Lax' };
      expect(await claimsAfter(server, await signInWith({}, lax))).toHaveProperty('sub');
      expect(await server.reasonOf(await signInWith({ auth_time: 1000 }, lax))).toMatch(/sign in again/);
    },
  );
});

describe('an upstream that cannot serve', () => {
  test.each([
    ['Down', 'ECONNREFUSED'],
    ['Huge', 'over 1 MiB'],
  ])('%s gives a 503 that names it and leads back', async (name, cause) => {
    const agent = server.agent();
    const page = await leaveFor(name, agent);
    expect([page.status, page.headers.get('retry-after')]).toEqual([503, '5']);
    expect(page.text).toContain(`${name} is not answering`);
    expect(await server.reasonOf(page)).toContain(cause);
    expect((await agent.open(linkTo(page, 'Back to sign in'))).text).toContain('name="password"');
  });

  test('holds up no other login, and is given up on', async () => {
    const waiting = leaveFor('Slow', server.agent());
    await vi.waitUntil(() => odd.held.length > 0, { timeout: 5000 });
    expect(await claimsAfter(server, await signIn(await work.addUser()))).toHaveProperty('sub');
    expect(await server.reasonOf(await waiting)).toBe('upstream slow: no reply within 5 s');
  });
});
