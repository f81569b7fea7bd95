import { afterAll, describe, expect, test } from 'vitest';
import { setPassword } from '../../src/core/users/set-password.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { EXPIRED, hasSession, outcome, SIGN_IN } from '../login/pages.js';
import { PASSWORD } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';

const smtp = await startSmtp();
afterAll(() => smtp.close());
const server = useServer({
  accounts: { require_verified_email: true },
  mail: { smtp_url: smtp.url, from: 'id@example.com' },
});
const current = ({ id }) => findUserById(server.db, id);

async function unverified(details) {
  const user = await server.addUser(details);
  await server.db.query('UPDATE users SET email_verified = false WHERE id = $1', [user.id]);
  const agent = server.agent();
  return { user, agent, page: await agent.authorize(server.authorizeUrl(), user) };
}

async function changing(email, details) {
  const [user, agent] = [await server.addUser(details), server.agent()];
  const form = await agent.authorize(server.url('/account/email'), user);
  return { user, agent, page: await agent.submit(form, { email }) };
}

describe('verification', () => {
  test('one mail is sent, and there is no token until its link is used', async () => {
    const { user, agent, page } = await unverified();
    const { link } = await smtp.next(user.email);
    await agent.open(page.url);
    expect((await agent.submit(page)).text).toContain('not confirmed yet');
    await server.agent().open(link);
    expect([await hasSession(agent), (await server.password(user)).status]).toEqual([false, 400]);
    // A second mail would have voided this link.
    const form = await agent.open(link);
    expect(outcome(await agent.submit(form))).toBe('code');
    expect(outcome(await agent.submit(form))).toBe(EXPIRED);
    expect(outcome(await agent.submit(page))).toBe('code');
  });

  test("in another browser the link needs the account's password", async () => {
    const { user, agent, page } = await unverified();
    const other = server.agent();
    const form = await other.open((await smtp.next(user.email)).link);
    expect(await server.reasonOf(await other.submit(form, { password: 'a guess' }))).toBe('wrong_password');
    expect((await current(user)).emailVerified).toBe(false);
    await other.submit(form, { password: PASSWORD });
    expect(outcome(await agent.submit(page))).toBe('code');
  });

  test('a user with no address is asked for one', async () => {
    const { user, agent, page } = await unverified({ email: null });
    expect((await agent.submit(page, { email: 'nonsense' })).text).toContain('id="email-error"');
    await agent.submit(page, { email: 'first@example.com' });
    expect(outcome(await agent.submit(await agent.open((await smtp.next('first@example.com')).link)))).toBe('code');
    expect(await current(user)).toMatchObject({ email: 'first@example.com', emailVerified: true });
  });
});

describe('a change of address', () => {
  test('waits for the link, tells the old address, and takes along a username that was it', async () => {
    const old = 'old@example.com';
    const { user, agent } = await changing('new@example.com', { username: old, email: old });
    const form = await agent.open((await smtp.next('new@example.com')).link);
    expect((await current(user)).email).toBe(old);
    await agent.submit(form);
    const email = 'new@example.com';
    expect(await current(user)).toMatchObject({ username: email, email, emailVerified: true });
    expect((await smtp.next(old)).text).toContain(`changed to ${email}`);
  });

  test("to another user's looks like success", async () => {
    const { email } = await server.addUser();
    const [taken, free] = [await changing(email), await changing('free@example.com')];
    expect(taken.page.text.replace(email, '')).toBe(free.page.text.replace('free@example.com', ''));
    expect((await smtp.next(email)).text).not.toContain('token=');
  });

  test('takes the address from an unverified holder, whose own link then dies', async () => {
    const holder = await unverified();
    const { email } = holder.user;
    const stale = await smtp.next(email);
    const { user, agent } = await changing(email);
    await agent.submit(await agent.open((await smtp.next(email)).link));
    expect([(await current(user)).email, (await current(holder.user)).email]).toEqual([email, null]);
    expect(outcome(await holder.agent.open(stale.link))).toBe(EXPIRED);
  });

  test('dies with a password change', async () => {
    const { user, agent } = await changing('thief@example.com');
    const form = await agent.open((await smtp.next('thief@example.com')).link);
    await setPassword(server.db, server.hasher, server.config, user.id, 'a quite different string of words');
    expect(outcome(await agent.submit(form))).toBe(EXPIRED);
  });

  test('needs a fresh sign-in', async () => {
    const { agent } = await changing('later@example.com');
    travel(6, 'minutes');
    expect(outcome(await agent.open(server.url('/account/email')))).toBe(SIGN_IN);
  });
});
