import fc from 'fast-check';
import { decodeJwt } from 'jose';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { disableUser, enableUser, updateUser } from '../../src/core/users/changes.ts';
import { setPassword } from '../../src/core/users/set-password.ts';
import { Throttle } from '../../src/core/users/throttle/throttle.ts';
import { readCode } from '../../src/features/email-sign-in/code.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { parseConfig } from '../../src/server/config.ts';
import { copyOf, hasSession, outcome } from '../login/pages.js';
import { freePort } from '../support/ports.js';
import { TestServer, travel, useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';
import { enrolTotp, nextTotp } from '../support/totp.js';

const WRONG = 'That code is not right';
const smtp = await startSmtp();
const mail = { smtp_url: smtp.url, from: 'id@example.com' };
const corp = { id: 'corp', type: 'oidc', client_id: 'a', client_secret: 'b', domains: ['corp.example'] };
const server = useServer({
  mail,
  accounts: { email_sign_in: true, require_mfa_for_roles: ['staff'] },
  upstreams: [{ ...corp, issuer: `http://127.0.0.1:${await freePort()}` }],
});
beforeEach(() => server.db.query('DELETE FROM allowances'));
afterAll(() => smtp.close());

async function ask(username, agent = server.agent(), params = {}) {
  const signIn = await agent.open(server.authorizeUrl(params));
  const form = await agent.open(/href="([^"]*)">Get a code/.exec(signIn.text)[1]);
  const page = await agent.submit(form, { username });
  return { agent, page, enter: (code) => agent.submit(page, { code }), again: () => agent.submit(page, {}, 1) };
}

const codeFor = async (user) => /^\d{8}$/m.exec((await smtp.next(user.email)).text)[0];
const asked = async (user, ...rest) => ({ ...(await ask(user.username, ...rest)), code: await codeFor(user) });
const guess = (login, count) => Promise.all(Array.from({ length: count }, () => login.enter('wrong')));
const linksOf = (user) => server.db.query('SELECT * FROM links WHERE user_id = $1', [user.id]);
const shapeOf = ({ status, text }) => status + text.replace(/interaction\/[\w-]+|value="[^"]*"/g, '');

test('a pasted code signs in as one factor, and is neither stored nor logged', async () => {
  const user = await server.addUser();
  const { agent, enter, code } = await asked(user);
  expect(JSON.stringify(await linksOf(user))).not.toContain(code);
  expect(outcome(await enter(` ${code.slice(0, 4)}\u00a0${code.slice(4)}\n`))).toBe('code');
  const { id_token } = await server.codeFlow(user, {}, agent);
  expect(decodeJwt(id_token)).toMatchObject({ sub: user.id, amr: ['email'], acr: 'urn:grantor:acr:1fa' });
  expect(await linksOf(user)).toEqual([]);
  expect(JSON.stringify(server.log)).not.toContain(code);
});

test('a code is read through spaces, dashes and the digits of other keyboards', () => {
  const digit = fc.tuple(
    fc.nat(9),
    fc.constantFrom(0x30, 0xff10, 0x660, 0x6f0),
    fc.constantFrom('', ' ', '\t', '-', '\u200f', '\u3000'),
  );
  const reads = (digits) =>
    readCode(digits.map(([value, zero, gap]) => String.fromCharCode(zero + value) + gap).join('')) ===
    digits.map(([value]) => value).join('');
  fc.assert(fc.property(fc.array(digit), reads), { seed: 1 });
});

test('the pages are the same for any name, and only a local user with a verified address gets mail', async () => {
  const [user, off, bare, unverified, foreign] = await Promise.all(
    [{ email: 'kim@corp.example' }, {}, { email: null }, {}, {}].map((details) => server.addUser(details)),
  );
  await disableUser(server.db, off.id);
  await server.db.query('UPDATE users SET email_verified = false WHERE id = $1', [unverified.id]);
  await server.db.query("UPDATE users SET upstream = 'corp', password_hash = NULL, email_key = NULL WHERE id = $1", [
    foreign.id,
  ]);
  const others = [off, bare, unverified, foreign];
  const names = [...Array(7).fill(user.email), ...others.map((one) => one.username), 'no@corp.example', 'a\0b'];
  const logins = await Promise.all(names.map((name) => ask(name)));
  expect(new Set(logins.map(({ page }) => shapeOf(page))).size).toBe(1);
  const refusals = await Promise.all(logins.map(({ enter }) => enter('1')));
  expect(new Set(refusals.map(shapeOf)).size).toBe(1);
  expect(refusals[0].text).toContain(WRONG);
  expect(await server.reasonOf(refusals[0])).toBe('wrong_mailed_code');
  expect((await Promise.all([user, ...others].map(linksOf))).map(({ length }) => length)).toEqual([5, 0, 0, 0, 0]);
});

test('a code is good only in the login and the browser that asked', async () => {
  const user = await server.addUser();
  const first = await asked(user);
  for (const agent of [server.agent(), first.agent]) {
    expect((await (await asked(user, agent)).enter(first.code)).text).toContain(WRONG);
  }
  const thief = copyOf(first.agent);
  for (const key of thief.cookies.keys()) if (key.includes('grantor_asked')) thief.cookies.delete(key);
  expect(outcome(await thief.submit(first.page, { code: first.code }))).toBe('Sign in');
  expect(outcome(await first.enter(first.code))).toBe('code');
});

test('a new code voids the last, which stays good once no more are mailed', async () => {
  const user = await server.addUser();
  const login = await asked(user);
  let code;
  for (let count = 0; count < 4; count++) code = await login.again().then(() => codeFor(user));
  await login.again();
  expect(await linksOf(user)).toHaveLength(5);
  expect((await login.enter(login.code)).text).toContain(WRONG);
  expect(outcome(await login.enter(code))).toBe('code');
});

test.each([
  ['ten minutes', () => travel(601, 'seconds')],
  ['a new password', ({ id }) => setPassword(server.db, server.hasher, server.config, id, 'seven herons at the weir')],
  ['being disabled for a while', ({ id }) => disableUser(server.db, id).then(() => enableUser(server.db, id))],
  ['a new address', ({ id }) => updateUser(server.db, id, { email: 'new@example.com' })],
  ['five wrong guesses', (_user, login) => guess(login, 5)],
])('a code is void after %s', async (_name, change) => {
  const user = await server.addUser();
  const login = await asked(user);
  await change(user, login);
  expect((await login.enter(login.code)).text).toContain(WRONG);
});

test('new codes and other names buy no more guesses, and the delay shows no account', async () => {
  const user = await server.addUser();
  const [known, unknown] = await Promise.all([asked(user), ask('nobody')]);
  await Promise.all([guess(known, 5), guess(unknown, 10)]);
  await known.again().then(() => codeFor(user));
  await guess(known, 5);
  await known.again();
  const [delayed, alike] = await Promise.all([known.enter(await codeFor(user)), unknown.enter('1')]);
  expect([delayed.status, alike.status]).toEqual([429, 429]);

  const byAddress = await ask(user.email);
  const code = await codeFor(user);
  expect((await byAddress.enter(code)).text).toContain(WRONG);
  expect((await server.password(user)).status, 'the password still works').toBe(200);
  await new Throttle(server.db, () => new Sealer(server.config.master_key)).unlock(user);
  expect(outcome(await byAddress.enter(code))).toBe('code');
});

test('a network is limited in what it asks for and in what it guesses', async () => {
  const logins = await Promise.all(Array.from({ length: 11 }, (_, index) => ask(`nobody${index}`)));
  const last = logins.pop();
  await Promise.all(logins.map((login) => guess(login, 10)));
  expect(await server.reasonOf(await last.enter('1'))).toBe('throttled: mailed-from');
  await Promise.all(Array.from({ length: 49 }, last.again));
  expect(await server.reasonOf(await last.again())).toBe('throttled: mail-from');
});

test('a second factor is still asked for, and cannot be replaced or met by another mailed code', async () => {
  const user = await server.addUser();
  const { key } = await enrolTotp(server, user);
  const login = await asked(user);
  const challenge = await login.enter(login.code);
  expect(challenge.url).toMatch(/\/factor$/);
  expect((await login.agent.open(challenge.url.replace(/factor$/, 'enrol'))).url).toBe(challenge.url);
  await login.agent.submit(await login.agent.open(challenge.url.replace(/factor$/, 'code')), { username: user.email });
  expect((await login.enter(await codeFor(user))).url).toBe(challenge.url);
  expect(await hasSession(login.agent)).toBe(false);
  expect(outcome(await login.agent.submit(challenge, { code: nextTotp(key) }))).toBe('code');
  const { id_token } = await server.codeFlow(user, {}, login.agent);
  expect(decodeJwt(id_token).amr).toEqual(['email', 'otp', 'mfa']);
});

test('a role or an app that needs two factors is not content with a code', async () => {
  const cases = [
    [{ roles: ['staff'] }, {}],
    [{}, { acr_values: 'urn:grantor:acr:mfa' }],
  ];
  for (const [details, params] of cases) {
    const login = await asked(await server.addUser(details), server.agent(), params);
    expect((await login.enter(login.code)).url).toMatch(/\/enrol$/);
    expect(await hasSession(login.agent)).toBe(false);
  }
});

test('it is off unless asked for, and needs mail', async () => {
  const plain = await new TestServer().start({ mail });
  onTestFinished(() => plain.stop());
  const agent = plain.agent();
  const signIn = await agent.open(plain.authorizeUrl());
  expect(signIn.text).not.toContain('Get a code');
  expect((await agent.open(`${signIn.url}/code`)).status).toBe(404);
  const { message } = await parseConfig({ ...server.input, mail: undefined }).catch((error) => error);
  expect(message.match(/email_sign_in.*needs mail/g)).toHaveLength(1);
});
