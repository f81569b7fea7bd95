import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { signOutUser } from '../../src/core/users/changes.ts';
import { Hasher } from '../../src/core/users/hasher.ts';
import { Throttle } from '../../src/core/users/throttle/throttle.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { grantor } from '../support/cli.js';
import { PASSWORD, secretOf } from '../support/fixture.js';
import { basic } from '../support/remote.js';
import { travel, useServer } from '../support/server.js';
import { enrolTotp, nextTotp } from '../support/totp.js';

const server = useServer({ trusted_proxies: ['127.0.0.1'] });
const throttle = () => new Throttle(server.db, () => new Sealer(server.config.master_key));

beforeEach(() => {
  travel(0, 'seconds');
  return server.db.query('DELETE FROM allowances').then(() => {});
});
afterEach(() => void vi.restoreAllMocks());

const from = (ip) => ({ 'x-forwarded-for': ip });
const grant = (username, password, client = 'web', ip = '192.0.2.1') =>
  server.postAs(client, '/token', { grant_type: 'password', username, password }, from(ip));
const waitOf = ({ status, headers }) => [status, headers.get('retry-after')];

async function statuses(times, send) {
  const counts = {};
  for (const { status } of await Promise.all(Array.from({ length: times }, (_, index) => send(index)))) {
    counts[status] = (counts[status] ?? 0) + 1;
  }
  return counts;
}

/** Too long to be hashed, which keeps hundreds of failures quick. */
const QUICKLY_WRONG = 'x'.repeat(5000);
const useUp = (name) => statuses(10, () => grant(name, QUICKLY_WRONG));
const byForm = async (agent, user, fields) =>
  agent.signIn(await agent.open(server.authorizeUrl({ prompt: 'login' })), user, fields);

describe('a name', () => {
  test('ten failures start a delay that hashes nothing, doubles to a cap, and ends by itself', async () => {
    const { username } = await server.addUser();
    expect(await useUp(username.toUpperCase())).toEqual({ 400: 10 });
    const verify = vi.spyOn(Hasher.prototype, 'verify');
    for (const seconds of [30, 60, 120, 240, 480, 900, 900]) {
      expect(waitOf(await grant(username, PASSWORD))).toEqual([429, String(seconds)]);
      travel(seconds, 'seconds');
      expect(await statuses(3, () => grant(username, QUICKLY_WRONG))).toEqual({ 400: 1, 429: 2 });
    }
    expect(verify).not.toHaveBeenCalled();
    expect(await server.reasonOf(await grant(username, PASSWORD))).toBe('throttled: name');
    travel(15, 'minutes');
    expect((await grant(username, PASSWORD)).status).toBe(200);
    expect(await useUp(username)).toEqual({ 400: 10 });
  });

  test('an unknown name is answered alike, an address is counted apart, and no name is stored', async () => {
    const user = await server.addUser();
    await Promise.all([useUp(user.username), useUp('nobody')]);
    const [known, unknown] = await Promise.all([grant(user.username, 'wrong'), grant('nobody', 'wrong')]);
    expect([waitOf(unknown), unknown.body.error_description]).toEqual([[429, '30'], known.body.error_description]);
    expect((await grant(user.email, 'wrong')).status).toBe(400);
    expect(JSON.stringify(await server.db.query('TABLE allowances'))).not.toMatch(/nobody|example/);
  });

  test('the places of a crashed replica are free when their leases end', async () => {
    const user = await server.addUser();
    const crashed = throttle();
    const hang = (held) => crashed.guessPassword({ name: user.username }, () => new Promise(() => held()), Boolean);
    await Promise.all(Array.from({ length: 10 }, () => new Promise(hang)));
    travel(30, 'seconds');
    expect((await server.password(user)).status).toBe(200);
  });

  test('a check that could not be made is not counted', async () => {
    const one = throttle();
    const broken = () => one.guessPassword({ name: 'noor' }, () => Promise.reject(new Error('down')), Boolean);
    for (let count = 0; count < 12; count++) await expect(broken()).rejects.toThrow('down');
  });

  test('waiters beyond the bound are refused at once', async () => {
    const one = throttle();
    let release;
    const gate = new Promise((resolve) => {
      release = resolve;
    });
    const attempt = (check) => one.guessPassword({ name: 'noor' }, check, Boolean).catch((error) => error.name);
    await Promise.all(Array.from({ length: 10 }, () => new Promise((held) => attempt(() => held() ?? gate))));
    const waiters = Array.from({ length: 257 }, () => attempt(async () => true));
    expect(await waiters.pop()).toBe('Unavailable');
    release(false);
    expect(new Set(await Promise.all(waiters))).toEqual(new Set(['Throttled']));
  });

  test('users unlock lifts the delay on the username and on the address', async () => {
    const user = await server.addUser();
    await Promise.all([useUp(user.username), useUp(user.email), useUp('other')]);
    const cwd = mkdtempSync(join(tmpdir(), 'grantor-test-unlock-'));
    onTestFinished(() => rmSync(cwd, { recursive: true }));
    writeFileSync(join(cwd, 'grantor.yaml'), JSON.stringify(server.input));
    expect(await grantor(['users', 'unlock', user.username], { cwd })).toMatchObject({ status: 0 });
    const answers = await Promise.all([user.username, user.email, 'other'].map((name) => grant(name, PASSWORD)));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 429]);
  });
});

describe('a browser', () => {
  test('gets the form again with the delay, unless it has signed in as that user', async () => {
    const [first, second] = [await server.addUser(), await server.addUser()];
    const [shared, stranger] = [server.agent(), server.agent()];
    await byForm(shared, first);
    await byForm(shared, second);
    await byForm(stranger, second);
    expect(shared.cookies.get('grantor_known /').line).toMatch(/expires=.*httponly/i);
    await useUp(first.username);
    await statuses(100, (index) => grant(`name${index}`, QUICKLY_WRONG, 'old-app', '127.0.0.1'));

    const page = await byForm(stranger, first);
    expect(waitOf(page)).toEqual([429, '30']);
    expect(page.text).toMatch(/name="password".*Try again in 30 seconds|Try again in 30 seconds.*name="password"/s);
    expect((await byForm(shared, first)).location.searchParams.has('code')).toBe(true);
  });

  test('has a limit of its own, which cookies from before a sign-out everywhere share', async () => {
    const user = await server.addUser();
    const [one, two] = [server.agent(), server.agent()];
    for (const agent of [one, two]) await byForm(agent, user);
    await signOutUser(server.db, user.id);
    const page = await one.open(server.authorizeUrl());
    expect(await statuses(11, () => one.signIn(page, user, { password: QUICKLY_WRONG }))).toEqual({ 200: 10, 429: 1 });
    expect(await server.reasonOf(await byForm(two, user))).toBe('throttled: browser');
    await throttle().unlock(user);
    expect((await byForm(two, user)).status).toBe(303);
  });

  test('with a changed cookie is a stranger', async () => {
    const user = await server.addUser();
    const agent = server.agent();
    await byForm(agent, user);
    await useUp(user.username);
    const cookie = agent.cookies.get('grantor_known /');
    cookie.pair = cookie.pair.replace(/=.{16}/, `=${'A'.repeat(16)}`);
    expect(await server.reasonOf(await byForm(agent, user))).toBe('throttled: name');
  });
});

describe('a network', () => {
  const spray = (times, ip) => statuses(times, (index) => grant(`name${index}`, QUICKLY_WRONG, 'old-app', ip(index)));

  test('has 100 failures for its /64, which do not stop a client with a secret', async () => {
    const { username } = await server.addUser();
    expect(await spray(110, (index) => `2001:db8::${index + 1}`)).toEqual({ 400: 100, 429: 10 });
    expect(waitOf(await grant(username, PASSWORD, 'old-app', '2001:db8::1'))).toEqual([429, '600']);
    expect((await grant(username, PASSWORD, 'old-app', '2001:db8:0:1::1')).status).toBe(200);
    expect((await grant(username, PASSWORD, 'web', '2001:db8::1')).status).toBe(200);
    travel(10, 'minutes');
    expect((await grant(username, PASSWORD, 'old-app', '2001:db8::1')).status).toBe(200);
  });

  test('gets back the mistakes of a user who then succeeds, and only one other failure', async () => {
    const { username } = await server.addUser();
    await spray(90, () => '192.0.2.1');
    for (let round = 0; round < 3; round++) {
      expect(await statuses(5, () => grant(username, QUICKLY_WRONG, 'old-app'))).toEqual({ 400: 5 });
      expect((await grant(username, PASSWORD, 'old-app')).status).toBe(200);
    }
    expect(await spray(15, () => '192.0.2.1')).toEqual({ 400: 11, 429: 4 });
  });
});

test('codes have an allowance that a right password does not reset', async () => {
  const user = await server.addUser();
  const { key } = await enrolTotp(server, user);
  const agent = server.agent();
  const code = nextTotp(key);
  const first = await byForm(agent, user);
  expect(await statuses(10, () => agent.submit(first, { code: 'wrong' }))).toEqual({ 200: 10 });
  const refused = await agent.submit(await byForm(agent, user), { code });
  expect(waitOf(refused)).toEqual([429, '30']);
  expect(refused.text).toContain('Try again in 30 seconds');
  expect((await agent.submit(refused, { code: nextTotp(key) })).location.searchParams.has('code')).toBe(true);
});

test('a recipient gets five mails an hour, however the address is spelled', async () => {
  const one = throttle();
  const sent = await Promise.allSettled(Array.from({ length: 8 }, () => one.spend('mail', 'noor@example.com')));
  expect(sent.filter(({ status }) => status === 'fulfilled')).toHaveLength(5);
  await expect(one.spend('mail', 'Noor@Example.com')).rejects.toThrow('Try again in 60 minutes');
  await one.spend('mail', 'other@example.com');
  travel(1, 'hours');
  await one.spend('mail', 'noor@example.com');
});

test('wrong secrets stop one client on one network, at every endpoint', async () => {
  const routes = ['/token', '/par', '/device/authorize', '/introspect', '/revoke'];
  const form = { grant_type: 'client_credentials', token: 'x' };
  const send = (route, id, secret, ip = '192.0.2.7') =>
    server.post(route, form, { authorization: basic(id, secret), ...from(ip) });
  expect(await statuses(25, (index) => send(routes[index % 5], 'job', `wrong+${index}`))).toEqual({ 401: 20, 429: 5 });
  for (const route of routes) expect(waitOf(await send(route, 'job', secretOf('job')))).toEqual([429, '60']);
  const posted = { ...form, client_id: 'job', client_secret: secretOf('job') };
  expect((await server.post('/token', posted, from('192.0.2.7'))).status).toBe(429);
  expect((await send('/introspect', 'notes-api', secretOf('notes-api'))).status).toBe(200);
  expect((await send('/token', 'job', secretOf('job'), '192.0.2.8')).status).toBe(200);
  travel(1, 'minutes');
  expect((await send('/token', 'job', secretOf('job'))).status).toBe(200);
});
