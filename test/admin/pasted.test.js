import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { isTooShortAnId, readRequestId } from '../../src/core/audit/request-id.ts';
import { disableUser, giveRole, takeRole } from '../../src/core/users/changes.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { ADMIN_ROLE, SUPPORT_ROLE } from '../../src/platform/config/built-ins.ts';
import { userRoute } from '../../src/web/console/frame.ts';
import { adviceFor } from '../../src/web/console/wording.ts';
import { formsOf } from '../support/agent.js';
import { explanationOf } from '../support/explain.js';
import { useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';

const smtp = await startSmtp();
const server = useServer({ mail: { smtp_url: smtp.url, from: 'id@example.com' }, accounts: { email_sign_in: true } });
afterAll(() => smtp.close());

async function signedIn(details) {
  const [agent, user] = [server.agent(), await server.addUser(details)];
  await agent.authorize(server.url('/account'), user);
  const get = (route) => agent.open(server.url(route));
  const { csrf } = formsOf((await get('/account/profile')).text)[0].fields;
  return { user, get, post: (route, form) => agent.open(server.url(route), { form: { csrf, ...form } }) };
}

let admin;
let support;
beforeAll(async () => {
  [admin, support] = [await signedIn({ roles: [ADMIN_ROLE] }), await signedIn({ roles: [SUPPORT_ROLE] })];
});

test('a request id is found among other words, and not inside a token', () => {
  const found = (id, other) => {
    const around = [
      `access_denied\r\n${id}`,
      `access_denied${id}`,
      `Request id: ${id}.`,
      `X-Request-Id: ${id} ${other}`,
    ];
    for (const text of around) expect(readRequestId(text)).toEqual([id, id]);
    expect(readRequestId(`invalid_request ${id.slice(0, 8)}`)).toEqual(readRequestId(id.slice(0, 8)));
    for (const start of ['', 'Request id: ', 'access_denied '])
      expect(isTooShortAnId(start + id.slice(0, 6))).toBe(true);
    for (const token of [`${id}.secret`, `eyJh.${id}.sig`]) expect(readRequestId(token)).toBeUndefined();
  };
  fc.assert(fc.property(fc.uuid(), fc.uuid(), found), { seed: 17 });
});

test('explain names the user and the role, and gives a supporter no command', async () => {
  const { user, get } = await signedIn();
  const { request_id, fix } = await explanationOf(server, await get('/admin'));
  expect(fix).toContain(`add-role ${user.id} ${ADMIN_ROLE}`);
  const { text } = await support.post('/admin/explain', { subject: `access_denied ${request_id}` });
  expect(text).toContain(`>${user.username}</a>`);
  expect(text).toContain(`ask an admin to give them ${ADMIN_ROLE}`);
  expect((await support.post('/admin/explain', { subject: 'abc12' })).text).toContain('too short');
  const advice = (said) => adviceFor(support.user, said);
  expect(advice('Try again, or run `grantor users set-password x`.')).toContain('or send them a reset link');
  expect(advice('Try again. If it lasts, run `grantor doctor`.')).toBe('Try again. An admin can look into it further.');
});

test('Getting in tells of a code that was not mailed', async () => {
  const [busy, off] = [await server.addUser(), await server.addUser()];
  await disableUser(server.db, off.id);
  for (const [user, times, cause] of [
    [busy, 6, 'no sign-in code was mailed'],
    [off, 1, 'the user is disabled'],
  ]) {
    const agent = server.agent();
    const signIn = await agent.open(server.url('/account'));
    const form = await agent.open(/href="([^"]*)">Get a code/.exec(signIn.text)[1]);
    for (let count = 0; count < times; count++) await agent.submit(form, { username: user.username });
    const page = async () => (await support.get(userRoute(user.id))).text;
    await expect.poll(page, { timeout: 5000 }).toContain(`Cause: ${cause}`);
    expect(await page()).not.toMatch(/urn:grantor:account|grantor users/);
  }
});

test('a mistyped role is met with the one that exists', async () => {
  for (const change of [giveRole, takeRole]) {
    const { message, hint } = await change(server.db, admin.user.id, 'grantor:suport').catch((error) => error);
    expect(message).toContain('Did you mean "grantor:support"?');
    expect(hint).not.toContain('roles add');
  }
});

test('names are read as mail programs and spreadsheets list them', async () => {
  const [a, b] = [await server.addUser(), await server.addUser()];
  const apply = (people, change) => admin.post('/admin/change-roles', { people, change, role: 'staff' });
  const held = () =>
    Promise.all([a, b].map(async ({ id }) => (await findUserById(server.db, id)).roles.includes('staff')));
  for (const people of [
    `${a.username}; ${b.email};`,
    `${a.username}, Jörg Müller <${b.email}>`,
    `"Doe, Jo" <${a.email}>, Müller, Jörg <${b.email}>`,
  ]) {
    await apply(people, 'give');
    expect(await held(), people).toEqual([true, true]);
    await apply(`${a.id}\t${b.id}`, 'take');
  }
  expect((await apply(`${a.username}, Jörg <${b.email}>`, 'give')).text).toContain('one person or two');
  expect((await apply(`${a.username}, nobody`, 'give')).status).toBe(400);
  expect(await held()).toEqual([false, false]);
  const search = async (q) => (await admin.get(`/admin/users?${new URLSearchParams({ q })}`)).text;
  expect(await search(`Jörg Müller <${b.email}>`)).toContain(userRoute(b.id));
  expect(await search('zzz')).toContain('The search finds the start of a username');
});

test('a sixth reset link is refused inside the console', async () => {
  const { id } = await server.addUser();
  for (let count = 0; count < 5; count++) await support.post(userRoute(id, 'reset-link'));
  const { status, text } = await support.post(userRoute(id, 'reset-link'));
  expect(status).toBe(400);
  for (const part of ['Too many reset links', 'aria-label="Console"', `${userRoute(id)}"`])
    expect(text).toContain(part);
});

test("a profile that is too large is refused in the reader's language, and keeps what was typed", async () => {
  const { post } = await signedIn({ attributes: { locale: 'de', bio: 'x'.repeat(16_300) } });
  const { text } = await post('/account/profile', { name: 'n'.repeat(200) });
  for (const part of ['lang="de"', '16 KiB', 'n'.repeat(200)]) expect(text).toContain(part);
  expect(text).not.toMatch(/can take at most|over the limit/);
});
