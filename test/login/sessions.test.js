import { decodeJwt } from 'jose';
import { describe, expect, test } from 'vitest';
import { deleteUser, disableUser, enableUser, signOutUser } from '../../src/core/users/changes.ts';
import { setPassword } from '../../src/core/users/set-password.ts';
import { formsOf } from '../support/agent.js';
import { PASSWORD } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { copyOf, EXPIRED, hasSession, outcome, SIGN_IN, sessionCookie, signedIn } from './pages.js';

const server = useServer({ sessions: { idle: '2h', max: '5h', remember: '10d' } });
const tokensOf = async ({ location }) => (await server.redeem(location.searchParams.get('code'))).body;

describe('a session that is not remembered', () => {
  test('has a cookie that ends with the browser, and ends itself after sessions.idle', async () => {
    const { agent } = await signedIn(server);
    expect(sessionCookie(agent).line).toMatch(/; path=\/; samesite=lax; httponly$/);
    travel(121, 'minutes');
    expect(outcome(await agent.open(server.authorizeUrl()))).toBe(SIGN_IN);
  });

  test('lasts while it is used, up to sessions.max', async () => {
    const { agent } = await signedIn(server);
    const alive = [];
    for (let visit = 0; visit < 3; visit++) {
      travel(110, 'minutes');
      alive.push(await hasSession(agent));
    }
    expect(alive).toEqual([true, true, false]);
  });
});

test.each(['web', 'partner'])('"remember me" at %s lasts sessions.remember, used or not', async (client_id) => {
  const agent = server.agent();
  await agent.authorize(server.authorizeUrl({ client_id }), await server.addUser(), { remember: 'yes' });
  const daysLeft = () => (Date.parse(/expires=([^;]*)/.exec(sessionCookie(agent).line)[1]) - Date.now()) / 86_400_000;
  expect(daysLeft()).toBeCloseTo(10, 2);
  travel(9, 'days');
  expect(await hasSession(agent)).toBe(true);
  expect(daysLeft()).toBeCloseTo(1, 2);
  travel(25, 'hours');
  expect(await hasSession(agent)).toBe(false);
});

describe('a login', () => {
  test("replaces the session cookie, and keeps the same user's tokens", async () => {
    const { user, agent, tokens } = await signedIn(server);
    const before = copyOf(agent);
    await agent.authorize(server.authorizeUrl({ prompt: 'login' }), user);
    expect([await hasSession(before), await hasSession(agent)]).toEqual([false, true]);
    expect(await server.isActive(tokens.access_token)).toBe(true);
  });

  test('does not adopt a cookie that was planted before it', async () => {
    const { agent } = await signedIn(server);
    const cookie = sessionCookie(agent);
    cookie.pair = cookie.pair.replace(/=.*/, '=planted');
    const planter = copyOf(agent);
    await agent.authorize(server.authorizeUrl(), await server.addUser());
    expect([await hasSession(planter), await hasSession(agent)]).toEqual([false, true]);
  });

  test("as someone else ends the first user's session", async () => {
    const { agent, tokens } = await signedIn(server);
    const [before, other] = [copyOf(agent), await server.addUser()];
    const { id_token } = await tokensOf(await agent.authorize(server.authorizeUrl({ prompt: 'login' }), other));
    expect(decodeJwt(id_token).sub).toBe(other.id);
    expect(await server.isActive(tokens.access_token)).toBe(false);
    expect([await hasSession(before), await hasSession(agent)]).toEqual([false, true]);
  });
});

describe.each([
  ['disabled', (id) => disableUser(server.db, id)],
  ['disabled and enabled again', (id) => disableUser(server.db, id).then(() => enableUser(server.db, id))],
  ['deleted', (id) => deleteUser(server.db, id)],
  ['signed out', (id) => signOutUser(server.db, id)],
  ['given a new password', (id) => setPassword(server.db, server.hasher, server.config, id, `new ${PASSWORD}`)],
])('a user who was %s', (_what, end) => {
  test('has no session, and cannot finish a consent that was open', async () => {
    const { user, agent } = await signedIn(server);
    const consent = await agent.open(server.authorizeUrl({ client_id: 'partner' }));
    await end(user.id);
    expect(outcome(await agent.submit(consent))).toBe(EXPIRED);
    expect(outcome(await agent.open(server.authorizeUrl({ prompt: 'none' })))).toBe('login_required');
    expect(outcome(await agent.authorize(server.authorizeUrl(), await server.addUser()))).toBe('code');
  });

  test('just after their password was checked gets no code and no session', async () => {
    const [user, agent] = [await server.addUser(), server.agent()];
    const page = await agent.open(server.authorizeUrl());
    const csrf = /name="csrf" value="(.*?)"/.exec(page.text)[1];
    const { location } = await agent.send(page.url, { form: { csrf, username: user.username, password: PASSWORD } });
    await end(user.id);
    expect(outcome(await agent.open(location))).toBe(SIGN_IN);
    expect(await hasSession(agent)).toBe(false);
  });
});

test('signing in again offers to go on remembering a remembered session', async () => {
  const [user, agent] = [await server.addUser(), server.agent()];
  await agent.authorize(server.authorizeUrl(), user, { remember: 'yes' });
  expect((await agent.open(server.authorizeUrl({ prompt: 'login' }))).text).toMatch(/name="remember"[^>]* checked/);
});

test('a copy of the cookies cannot collect a finished sign-in again', async () => {
  const [user, agent, thief] = [await server.addUser(), server.agent(), server.agent()];
  const [{ action, fields }] = formsOf((await agent.open(server.authorizeUrl())).text);
  const { location } = await agent.send(action, { form: { ...fields, username: user.username, password: PASSWORD } });
  thief.cookies = new Map(agent.cookies);
  expect((await agent.open(location)).location.searchParams.has('code')).toBe(true);
  expect((await thief.open(location)).text).toContain('name="password"');
});
