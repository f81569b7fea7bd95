import { decodeJwt } from 'jose';
import { afterAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { SPENDING } from '../../src/core/users/throttle/limits.ts';
import { findUserByName } from '../../src/core/users/user.ts';
import { EXPIRED, hasSession, outcome, SIGN_IN } from '../login/pages.js';
import { formsOf, linkOf } from '../support/agent.js';
import { PASSWORD } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';

const smtp = await startSmtp();
afterAll(() => smtp.close());
const accounts = { registration: 'open', default_roles: ['member'] };
const server = useServer({ accounts, trusted_proxies: ['127.0.0.1'] });
const WAITING = 'Check your mail';
const OTHER_PASSWORD = 'a quite different string of words';

let callers = 0;
async function register(fields, { ip = `192.0.2.${++callers}`, ...params } = {}) {
  const agent = server.agent();
  const [form] = formsOf((await agent.open(server.authorizeUrl({ prompt: 'create', ...params }))).text);
  const headers = { 'x-forwarded-for': ip };
  const page = await agent.open(form.action, { form: { ...form.fields, password: PASSWORD, ...fields }, headers });
  return { agent, page };
}

async function claimsOf(page) {
  const { body } = await server.redeem(page.location.searchParams.get('code'));
  return decodeJwt(body.id_token);
}

const signsIn = async (username, password = PASSWORD) => (await server.password({ username }, { password })).status;
const userNamed = (name) => findUserByName(server.db, name);

describe('without mail', () => {
  test('the sign-in page and discovery offer it', async () => {
    const agent = server.agent();
    const [, href] = /href="([^"]*)">Create an account/.exec((await agent.open(server.authorizeUrl())).text);
    expect(outcome(await agent.submit(await agent.open(href), { username: 'bare', password: PASSWORD }))).toBe('code');
    const { body } = await server.request('/.well-known/openid-configuration');
    expect(body.prompt_values_supported).toContain('create');
  });

  test('it ends at the app, with the default roles and an unverified address', async () => {
    const { page } = await register({ username: 'ann', email: 'ann@example.com' }, { scope: 'openid email' });
    expect(await claimsOf(page)).toMatchObject({ email: 'ann@example.com', email_verified: false });
    expect((await userNamed('ann')).roles).toEqual(['member']);
  });

  test('a user who has an account can sign in from prompt=create', async () => {
    const agent = server.agent();
    const page = await agent.open(linkOf((await agent.open(server.authorizeUrl({ prompt: 'create' }))).text));
    expect(outcome(await agent.signIn(page, await server.addUser()))).toBe('code');
  });

  test.each([
    ['username', { username: 'ANN', email: 'new@example.com' }],
    ['username', { username: 'victim＠example.com', email: 'new@example.com' }],
    ['username', { username: '', email: '' }],
    ['username', { username: 'a\0b', email: '' }],
    ['email', { username: 'new', email: 'Ann@example.com' }],
    ['email', { username: 'new', email: 'nonsense' }],
    ['password', { username: 'new', email: 'new@example.com', password: 'short' }],
  ])('an error stands beside the %s, and what was typed stays: %j', async (field, fields) => {
    const { page } = await register(fields);
    expect(page.text.match(/id="\w+-error"/g)).toEqual([`id="${field}-error"`]);
    expect(page.text).toContain(`value="${fields.email}"`);
    expect(page.text).toContain(`value="${fields.username}"`);
  });

  test('of racers for one name, one wins', async () => {
    const racers = await Promise.all([1, 2, 3].map(() => register({ username: 'racer' })));
    expect(racers.map(({ page }) => outcome(page)).sort()).toEqual(['Create an account', 'Create an account', 'code']);
  });

  test('a change of address is immediate and unverified', async () => {
    const agent = server.agent();
    const user = await server.addUser();
    const page = await agent.authorize(server.url('/account/email'), user);
    expect((await agent.submit(page, { email: 'ann@example.com' })).text).toContain('id="email-error"');
    await agent.submit(page, { email: 'moved@example.com' });
    expect(await userNamed('moved@example.com')).toMatchObject({ id: user.id, emailVerified: false });
  });
});

describe('with mail', () => {
  beforeEach(async () => {
    if (!server.input.mail) await server.restart({ mail: { smtp_url: smtp.url, from: 'id@example.com' } });
  });

  test('the link goes on to the app, once, and so does the waiting tab', async () => {
    const { agent, page } = await register({ email: 'bea@example.com' }, { scope: 'openid email' });
    const { link } = await smtp.next('bea@example.com');
    await server.agent().open(link);
    expect((await agent.submit(page)).text).toContain('not confirmed yet');
    expect(await userNamed('bea@example.com')).toBeUndefined();
    const form = await agent.open(link);
    expect(await claimsOf(await agent.submit(form))).toMatchObject({ email_verified: true });
    expect(outcome(await agent.submit(form))).toBe(EXPIRED);
    travel(1, 'minutes');
    expect(outcome(await agent.submit(page))).toBe('code');
  });

  test('on another device, the same password lets the waiting tab in', async () => {
    const { agent, page } = await register({ username: 'cy', email: 'cy@example.com' });
    const phone = server.agent();
    const form = await phone.open((await smtp.next('cy@example.com')).link);
    expect((await phone.submit(form)).text).toContain('id="password-error"');
    const done = await phone.submit(form, { password: PASSWORD });
    expect(outcome(await agent.submit(page))).toBe('code');
    expect(outcome(await phone.authorize(linkOf(done.text), { username: 'cy' }))).toBe('code');
  });

  test('a stranger gains nothing when the owner follows their link', async () => {
    const { agent, page } = await register({ username: 'planted', email: 'di@example.com' });
    const owner = server.agent();
    const form = await owner.open((await smtp.next('di@example.com')).link);
    await owner.submit(form, { username: 'di', password: OTHER_PASSWORD });
    expect(outcome(await agent.submit(page))).toBe(WAITING);
    expect(await hasSession(agent)).toBe(false);
    expect([await signsIn('di'), await signsIn('di', OTHER_PASSWORD)]).toEqual([400, 200]);
  });

  test('a known address looks like a new one, and its owner is told', async () => {
    const { email } = await server.addUser();
    const observe = async (address, username) => {
      const { agent, page } = await register({ email: address, username, password: OTHER_PASSWORD });
      const again = await register({ email: `second-${address}`, username });
      return {
        status: page.status,
        text: page.text.replace(/(action|href|value)="[^"]*"/g, ''),
        cookies: [...agent.cookies.values()].map(({ pair }) => pair.split('=')[0]),
        later: [outcome(await agent.submit(page)), outcome(again.page), await signsIn(address, OTHER_PASSWORD)],
      };
    };
    expect(await observe(email, 'probe1')).toEqual(await observe('unknown@example.com', 'probe2'));
    expect(outcome((await register({ email, username: email })).page)).toBe(WAITING);
    const mail = await smtp.next(email);
    expect(mail.subject).toContain('already have an account');
    expect(mail.text).not.toContain('token=');
  });

  test('an unverified holder does not block the owner, even by username', async () => {
    const email = 'eve@example.com';
    const squatter = await server.addUser({ username: email, email });
    await server.db.query('UPDATE users SET email_verified = false WHERE id = $1', [squatter.id]);
    const { agent } = await register({ email, password: OTHER_PASSWORD });
    const claims = await claimsOf(await agent.submit(await agent.open((await smtp.next(email)).link)));
    expect(claims.sub).not.toBe(squatter.id);
    expect(await userNamed(squatter.id)).toMatchObject({ email: null });
  });

  test('a username that went meanwhile is asked for again, and a late link starts a new login', async () => {
    const { agent } = await register({ username: 'flo', email: 'flo@example.com' });
    const { link } = await smtp.next('flo@example.com');
    await server.addUser({ username: 'flo' });
    travel(2, 'hours');
    const refused = await agent.submit(await agent.open(link));
    expect(refused.text).toContain('id="username-error"');
    const done = await agent.submit(refused, { username: 'flo2' });
    expect(outcome(await agent.open(linkOf(done.text)))).toBe(SIGN_IN);
    expect(await signsIn('flo2')).toBe(200);
  });

  test('a link expires', async () => {
    const { agent } = await register({ email: 'gus@example.com' });
    const { link } = await smtp.next('gus@example.com');
    travel(25, 'hours');
    expect(outcome(await agent.open(link))).toBe(EXPIRED);
  });

  test("a network's limit is an error, and a recipient's is silent", async () => {
    const { limit } = SPENDING.registration;
    onTestFinished(() => void Object.assign(SPENDING.registration, { limit }));
    SPENDING.registration.limit = SPENDING.mail.limit + 1;
    const again = async () => (await register({ email: 'flood@example.com' }, { ip: '198.51.100.1' })).page;
    for (let n = 0; n <= SPENDING.mail.limit; n++) expect(outcome(await again())).toBe(WAITING);
    expect((await again()).status).toBe(429);
    const links = await server.db.query("SELECT FROM links WHERE email = 'flood@example.com'");
    expect(links).toHaveLength(SPENDING.mail.limit);
  });
});

test('closed, it refuses the page, the form and prompt=create', async () => {
  await server.restart({ accounts: {} });
  const agent = server.agent();
  const page = await agent.open(server.authorizeUrl());
  expect(page.text).not.toContain('Create an account');
  const [{ action, fields }] = formsOf(page.text);
  const form = { ...fields, email: 'late@example.com', password: PASSWORD };
  expect((await agent.open(`${action}/register`)).status).toBe(403);
  expect((await agent.open(`${action}/register`, { form })).status).toBe(403);
  expect(outcome(await agent.open(server.authorizeUrl({ prompt: 'create' })))).toBe('invalid_request');
  expect((await server.request('/.well-known/openid-configuration')).body).not.toHaveProperty(
    'prompt_values_supported',
  );
});
