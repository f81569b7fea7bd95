import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { disableUser, enableUser, signOutUser, updateUser } from '../../src/core/users/changes.ts';
import { inviteUser } from '../../src/core/users/invite.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { linkOf } from '../support/agent.js';
import { grantor } from '../support/cli.js';
import { CALLBACK, PASSWORD } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';
import { enrolTotp } from '../support/totp.js';

const NEW = 'seven herons cross the weir';
const smtp = await startSmtp();
const server = useServer({ mail: { smtp_url: smtp.url, from: 'id@example.com' } });
beforeEach(() => server.db.query('DELETE FROM allowances'));
afterAll(() => smtp.close());

async function ask(username) {
  const agent = server.agent();
  return agent.submit(await agent.open(server.url('/account/forgot')), { username });
}

async function linkFor(user) {
  await ask(user.email);
  return (await smtp.next(user.email)).link;
}

async function choose(link, password = NEW) {
  const agent = server.agent();
  return agent.submit(await agent.open(link), { password });
}

const statusOf = async (link) => (await server.agent().open(link)).status;
const linksOf = (user) => server.db.query('SELECT * FROM links WHERE user_id = $1', [user.id]);

test('a reset from a login ends sessions, links and the delay, signs nobody in, and leads back to the app', async () => {
  const user = await server.addUser({ attributes: { name: 'Kept' } });
  const { refresh_token } = (await server.password(user, { scope: 'offline_access' })).body;
  const other = await linkFor(user);
  for (let count = 0; count < 10; count++) await server.password(user, { password: 'a guess' });
  expect((await server.password(user)).status).toBe(429);

  const asker = server.agent();
  const signIn = await asker.open(server.authorizeUrl({ state: 'mine' }));
  await asker.submit(await asker.open(/href="([^"]*)">Forgot/.exec(signIn.text)[1]), { username: user.username });
  const { link } = await smtp.next(user.email);
  const token = new URL(link).searchParams.get('token');
  expect(JSON.stringify(await linksOf(user))).not.toContain(token);
  expect(await statusOf(link), 'a mail scanner').toBe(200);

  const agent = server.agent();
  const refused = await agent.submit(await agent.open(link), { password: 'passwordpassword' });
  expect(refused.text).toContain('too common');
  const done = await agent.submit(refused, { password: NEW });
  const { location } = await agent.signIn(await agent.open(linkOf(done.text)), user, { password: NEW });
  expect([location.origin + location.pathname, location.searchParams.get('state')]).toEqual([CALLBACK, 'mine']);
  expect((await server.refresh(refresh_token)).body.error).toBe('invalid_grant');
  expect((await server.password(user)).body.error).toBe('invalid_grant');
  expect([await statusOf(link), await statusOf(other)]).toEqual([400, 400]);
  expect((await findUserById(server.db, user.id)).attributes).toEqual({ name: 'Kept' });
  expect(JSON.stringify(server.log)).not.toContain(token);
});

test('the answer is the same with an account, with none, and past the limit', async () => {
  const [user, off, bare] = await Promise.all([server.addUser(), server.addUser(), server.addUser({ email: null })]);
  await disableUser(server.db, off.id);
  const names = [...Array(7).fill(user.username), off.email, bare.username, 'nobody@example.com', 'a\0b'];
  const pages = await Promise.all(names.map(ask));
  expect(new Set(pages.map(({ status, text }) => status + text)).size).toBe(1);
  expect(pages[0].text).toContain('Check your mail');
  expect([(await linksOf(user)).length, await linksOf(off)]).toEqual([5, []]);
});

test('the form needs its token', async () => {
  const page = await server.agent().open(server.url('/account/forgot'), { form: { username: 'a' } });
  expect(page.status).toBe(403);
});

test('of racers for one link, one wins', async () => {
  const agent = server.agent();
  const page = await agent.open(await linkFor(await server.addUser()));
  const answers = await Promise.all([1, 2, 3].map((at) => agent.submit(page, { password: `${NEW} ${at}` })));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 400, 400]);
});

test.each([
  ['an hour has passed', () => travel(61, 'minutes')],
  ['the user is signed out everywhere', (id) => signOutUser(server.db, id)],
  ['the user was disabled', (id) => disableUser(server.db, id).then(() => enableUser(server.db, id))],
  ['the address changes', (id) => updateUser(server.db, id, { email: `${id}@example.com` })],
])('a link dies when %s', async (_, change) => {
  const user = await server.addUser();
  const agent = server.agent();
  const page = await agent.open(await linkFor(user));
  await change(user.id);
  expect((await agent.submit(page, { password: NEW })).status).toBe(400);
  expect((await server.password(user)).status).toBe(200);
});

test('a reset leaves the second factor in place', async () => {
  const user = await server.addUser();
  await enrolTotp(server, user);
  await choose(await linkFor(user));
  const page = await server.agent().authorize(server.authorizeUrl(), user, { password: NEW });
  expect(page.url).toMatch(/\/factor$/);
});

test.each([
  ['verifies it, and drops what the account had agreed to', false],
  ['neither verifies it nor removes a second factor', true],
])('a reset through an unverified address %s', async (_name, hasSecondFactor) => {
  const user = await server.addUser();
  await server.agent().authorize(server.authorizeUrl({ client_id: 'partner' }), user);
  if (hasSecondFactor) await enrolTotp(server, user);
  await server.db.query('UPDATE users SET email_verified = false WHERE id = $1', [user.id]);
  await choose(await linkFor(user));
  expect(await findUserById(server.db, user.id)).toMatchObject({ emailVerified: !hasSecondFactor, hasSecondFactor });
  expect(await server.db.query('SELECT FROM consents WHERE user_id = $1', [user.id])).toEqual([]);
  expect(await server.reasonOf(await server.password(user, { password: PASSWORD }))).toBe('wrong_password');
});

test('a reset buys no more guesses at a code', async () => {
  const [user, agent] = [await server.addUser(), server.agent()];
  await enrolTotp(server, user);
  const challenge = await agent.authorize(server.authorizeUrl(), user);
  for (let count = 0; count < 10; count++) await agent.submit(challenge, { code: 'wrong' });
  await choose(await linkFor(user));
  const again = await agent.authorize(server.authorizeUrl(), user, { password: NEW });
  expect((await agent.submit(again, { code: 'wrong' })).status).toBe(429);
});

test('an invitation is mailed, can be repeated until it is used, and verifies the address', async () => {
  const email = 'new@example.com';
  const store = { db: server.db, sealer: new Sealer(server.config.master_key) };
  const invite = (roles) => inviteUser(store, server.config, email, roles);
  await expect(invite(['unknown'])).rejects.toThrow(/no role/);
  const { user, link } = await invite(['staff']);
  expect([user.emailVerified, link]).toEqual([false, undefined]);
  const first = await smtp.next(email);
  await updateUser(server.db, user.id, { attributes: [['name', 'Kept']] });
  await invite();
  expect(await statusOf(first.link)).toBe(400);
  await choose((await smtp.next(email)).link);
  const expected = { emailVerified: true, roles: ['staff'], attributes: { name: 'Kept' } };
  expect(await findUserById(server.db, user.id)).toMatchObject(expected);
  expect((await server.password(user, { password: NEW })).status).toBe(200);
  await expect(invite()).rejects.toThrow(/a password/);
});

test('without mail no reset is offered, and `users invite` prints its link', async () => {
  await vi.waitUntil(async () => (await server.db.query('SELECT FROM mail_queue')).length === 0);
  await server.restart({ mail: undefined });
  expect((await server.agent().open(server.authorizeUrl())).text).not.toContain('Forgot');
  expect(await statusOf(server.url('/account/forgot'))).toBe(404);
  const cwd = mkdtempSync(join(tmpdir(), 'grantor-invite-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  writeFileSync(join(cwd, 'grantor.yaml'), JSON.stringify(server.input));
  const { stdout, stderr } = await grantor(['users', 'invite', 'printed@example.com', '--role', 'viewer'], { cwd });
  expect(stderr).toBe('');
  await choose(/^http\S+$/m.exec(stdout)[0]);
  expect((await server.password({ username: 'printed@example.com' }, { password: NEW })).status).toBe(200);
});

test('a reset from a login that asked to create an account leads back to signing in', async () => {
  await server.restart({ accounts: { registration: 'open' }, mail: { smtp_url: smtp.url, from: 'id@example.com' } });
  const [user, agent] = [await server.addUser(), server.agent()];
  const { url } = await agent.open(server.authorizeUrl({ prompt: 'create consent' }));
  await agent.submit(await agent.open(url.replace(/register$/, 'forgot')), { username: user.username });
  const done = await choose((await smtp.next(user.email)).link);
  expect(new URL(linkOf(done.text)).searchParams.get('prompt')).toBe('consent');
});
