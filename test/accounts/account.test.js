import { expect, test } from 'vitest';
import { disableUser } from '../../src/core/users/changes.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { deviceName } from '../../src/web/account/frame.ts';
import { hasSession, outcome, SIGN_IN, signedIn } from '../login/pages.js';
import { formsOf } from '../support/agent.js';
import { PASSWORD } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { travel, useServer } from '../support/server.js';

const NEW_PASSWORD = 'seven herons wade upstream';
const OFFLINE = { scope: 'openid offline_access', prompt: 'consent' };
const FIREFOX = 'Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:140.0) Gecko/20100101 Firefox/140.0';
// Nothing listens there, so mail stays in the queue.
const mail = { smtp_url: `smtp://127.0.0.1:${await freePort()}`, from: 'id@example.com' };
const server = useServer((_origin, { claims }) => ({ mail, claims: { ...claims, nickname: { scope: 'profile' } } }));

const open = (agent, page = '') => agent.open(server.url(`/account${page}`));
const stored = (user) => findUserById(server.db, user.id);
const told = async (user) =>
  (await server.db.query('SELECT client_id FROM logout_notices WHERE user_id = $1', [user.id])).map((n) => n.client_id);

async function post(agent, page, fields) {
  const [form] = formsOf((await open(agent, '/profile')).text);
  return agent.open(server.url(`/account${page}`), { form: { ...form.fields, ...fields } });
}

async function visitor(details) {
  const [user, agent] = [await server.addUser(details), server.agent()];
  return { user, agent, page: await agent.authorize(server.url('/account'), user) };
}

test('a visitor signs in and comes back, and stays signed in by using the page', async () => {
  const { agent, page } = await visitor();
  expect(outcome(page)).toBe('Your account');
  expect((await open(agent, '/apps')).text).toContain('No app is connected');
  for (const _ of [1, 2]) {
    travel(server.config.sessions.idle - 60, 'seconds');
    expect(outcome(await open(agent))).toBe('Your account');
  }
});

test('the profile changes only harmless names, which stay text', async () => {
  const { user, agent } = await visitor({ attributes: { nickname: 'kept', given_name: 'Ada' } });
  const others = { nickname: 'x', department: 'x', username: 'x', phone_number_verified: 'true' };
  const page = await post(agent, '/profile', { name: ' <b>Ada</b> ', given_name: '', ...others });
  expect(page.text).toContain('Your profile is saved');
  expect(page.text).toContain('&lt;b&gt;Ada');
  const refused = await post(agent, '/profile', { name: 'a\0b', family_name: 'Typed' });
  expect(refused.text).toMatch(/control characters.*value="Typed"/s);
  expect((await post(agent, '/profile', { name: 'x', csrf: 'wrong' })).status).toBe(403);
  expect((await stored(user)).attributes).toEqual({ name: '<b>Ada</b>', nickname: 'kept' });
  expect((await stored(user)).username).toBe(user.username);
});

test.each(['/password', '/data', '/delete'])('%s needs a fresh sign-in, also for its form', async (path) => {
  const { user, agent } = await visitor();
  const form = await open(agent, path);
  travel(6, 'minutes');
  const fields = { confirm: user.username, current_password: PASSWORD, new_password: NEW_PASSWORD };
  const asked = await agent.submit(form, fields);
  expect(outcome(asked)).toBe(SIGN_IN);
  expect(outcome(await agent.signIn(asked, user))).toBe(outcome(form));
});

test('a new password needs the old one and the rules, ends everything, and is told by mail', async () => {
  const { user, agent, tokens } = await signedIn(server, OFFLINE);
  const change = (current_password, new_password) => post(agent, '/password', { current_password, new_password });
  expect((await change('wrong', NEW_PASSWORD)).text).toContain('not your current password');
  expect((await change(PASSWORD, 'short')).text).toContain('needs at least');
  expect(await server.db.query('SELECT FROM mail_queue')).toHaveLength(0);
  expect(outcome(await change(PASSWORD, NEW_PASSWORD))).toBe('Password changed');
  expect(await server.db.query('SELECT FROM mail_queue')).toHaveLength(1);
  expect(await hasSession(agent)).toBe(false);
  expect((await server.refresh(tokens.refresh_token)).status).toBe(400);
  expect((await server.password(user, { password: NEW_PASSWORD })).status).toBe(200);
});

test('guesses at the current password are throttled', async () => {
  const { agent } = await visitor();
  const form = await open(agent, '/password');
  for (let guess = 0; guess < 10; guess++) await agent.submit(form, { current_password: 'wrong' });
  expect((await agent.submit(form, { current_password: PASSWORD, new_password: NEW_PASSWORD })).status).toBe(429);
});

test.each(['/devices/end', '/devices/end-others'])('%s ends a lost device and its offline grants', async (path) => {
  const { user, agent, tokens } = await signedIn(server, OFFLINE);
  const [lost, bystander] = [server.agent(), await signedIn(server)];
  const lostTokens = await server.codeFlow(user, OFFLINE, lost);
  await lost.open(server.url('/account'), { headers: { 'user-agent': FIREFOX } });
  travel(3, 'minutes');
  const list = await open(agent, '/devices');
  expect(list.text).toMatch(/This device.*Firefox on Windows.*Last used 3 minutes ago from 127.0.0.1/s);
  expect((await post(agent, path, formsOf(list.text)[0].fields)).text).toMatch(/role="status">.* signed out/);
  expect([await hasSession(lost), await hasSession(agent), await hasSession(bystander.agent)]).toEqual([
    false,
    true,
    true,
  ]);
  expect((await server.refresh(lostTokens.refresh_token)).status).toBe(400);
  expect((await server.refresh(tokens.refresh_token)).status).toBe(200);
  expect(await told(user)).toContain('web');
});

test("a device's name is never the sender's own text", async () => {
  expect(await deviceName('Call this number/1.0 now')).toBe('Unknown browser');
});

test("nobody ends another user's device or app, whatever the id", async () => {
  const other = await signedIn(server);
  const { agent } = await visitor();
  const [{ uid }] = await server.db.query('SELECT uid FROM sessions WHERE user_id = $1', [other.user.id]);
  for (const id of [uid, 'web', 'urn:grantor:account', '', 'a\0b', 'x'.repeat(5000)]) {
    expect((await post(agent, '/devices/end', { id })).text).toContain('was not signed in');
    expect((await post(agent, '/apps', { id })).text).toContain('was not connected');
  }
  expect(await server.isActive(other.tokens.access_token, 'web')).toBe(true);
});

test('apps are listed in words, and disconnecting one ends its grants and its consent', async () => {
  const { user, agent, tokens } = await signedIn(server, { client_id: 'partner', scope: 'openid notes:read' });
  const old = (await server.password(user, {}, 'old-app')).body;
  const list = await open(agent, '/apps');
  expect(formsOf(list.text).map(({ fields }) => fields.id)).toEqual(['old-app', 'partner']);
  expect(list.text).toMatch(/Partner.*Read your notes/s);
  expect(formsOf((await agent.submit(list, {}, 1)).text)).toHaveLength(1);
  expect([await server.isActive(tokens.access_token), await server.isActive(old.access_token)]).toEqual([false, true]);
  expect(await told(user)).toEqual(['partner']);
  expect(outcome(await agent.open(server.authorizeUrl({ client_id: 'partner', scope: 'openid notes:read' })))).toMatch(
    /^Allow/,
  );
});

test('the download has what is stored, and no secret', async () => {
  const { user, agent } = await signedIn(server, { client_id: 'partner', ...OFFLINE });
  const { text, headers } = await post(agent, '/data');
  expect(headers.get('content-disposition')).toContain('attachment');
  expect(headers.get('content-type')).toContain('json');
  const partner = { client_id: 'partner' };
  expect(JSON.parse(text)).toMatchObject({
    id: user.id,
    email: user.email,
    sessions: [{ ip: '127.0.0.1' }],
    grants: [partner],
  });
  expect(text).not.toMatch(/argon2|hash|secret|Buffer|payload/);
});

test('deleting asks first, and leaves one enabled admin even when two go at once', async () => {
  const admin = () => visitor({ roles: ['grantor:admin'] });
  const [one, two, disabled] = [await admin(), await admin(), await admin()];
  await disableUser(server.db, disabled.user.id);
  expect((await post(one.agent, '/delete', { confirm: 'yes' })).text).toContain('not your username');
  const pages = await Promise.all(
    [one, two].map(({ agent, user }) => post(agent, '/delete', { confirm: user.username })),
  );
  expect(pages.map(outcome)).toContain('Account deleted');
  expect(pages.find(({ status }) => status === 409).text).toContain('only administrator');
  expect([await stored(one.user), await stored(two.user)].filter(Boolean)).toHaveLength(1);
});
