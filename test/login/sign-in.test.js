import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { disableUser } from '../../src/core/users/changes.ts';
import { formsOf, linkOf } from '../support/agent.js';
import { APP, PASSWORD } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { copyOf, EXPIRED, hasSession, outcome, SIGN_IN, signedIn } from './pages.js';

const server = useServer();

async function atSignIn(params, agent = server.agent()) {
  return { agent, page: await agent.open(server.authorizeUrl(params)) };
}

describe('the sign-in page', () => {
  test('left open overnight leads back to a login for the same request', async () => {
    const user = await server.addUser();
    const { agent, page } = await atSignIn({ state: 'last night' });
    travel(14, 'hours');
    const expired = await agent.signIn(page, user);
    expect([expired.status, outcome(expired)]).toEqual([400, EXPIRED]);
    const done = await agent.signIn(await agent.open(linkOf(expired.text)), user);
    expect(done.location.searchParams.get('state')).toBe('last night');
    expect((await server.redeem(done.location.searchParams.get('code'))).status).toBe(200);
  });

  test('explains itself to a browser that keeps no cookies, and does not loop', async () => {
    const page = await server.agent().open((await server.agent().send(server.authorizeUrl())).location);
    expect(outcome(page)).toBe(EXPIRED);
    expect(page.text).toContain('cookies');
  });

  test('in two tabs sends each to the app with its own state', async () => {
    const user = await server.addUser();
    const { agent, page: first } = await atSignIn({ state: 'first' });
    const { page: second } = await atSignIn({ state: 'second' }, agent);
    const answers = [await agent.signIn(second, user), await agent.signIn(first, user)];
    expect(answers.map(({ location }) => location.searchParams.get('state'))).toEqual(['second', 'first']);
    for (const { location } of answers) {
      expect((await server.redeem(location.searchParams.get('code'))).status).toBe(200);
    }
  });

  test('takes a name or an address in any letter case', async () => {
    await server.addUser({ username: 'Noor', email: 'noor@example.com' });
    for (const username of ['Noor@Example.com', 'nOOR']) {
      expect(outcome(await server.agent().authorize(server.authorizeUrl(), { username }))).toBe('code');
    }
    await expect(server.addUser({ username: 'NOOR@example.com' })).rejects.toThrow(/noor/i);
  });

  test.each([
    ['NFC', 'NFD'],
    ['NFD', 'NFC'],
  ])('takes a password set as %s and typed as %s', async (set, typed) => {
    const password = 'café au lait, extra hot';
    const user = await server.addUser({ password: password.normalize(set) });
    const page = await server.agent().authorize(server.authorizeUrl(), user, { password: password.normalize(typed) });
    expect(outcome(page)).toBe('code');
  });

  test.each([
    ['<script>alert(1)</script>', '&lt;script&gt;alert(1)&lt;/script&gt;'],
    [`" onfocus='x'`, '&quot; onfocus=&#39;x&#39;'],
    ['a\0b', 'a\0b'],
  ])('shows %j as text, as a hint and as a name', async (text, escaped) => {
    const { agent, page } = await atSignIn({ login_hint: text, state: text });
    for (const shown of [page, await agent.signIn(page, { username: text })]) {
      expect(shown.status).toBe(200);
      expect(shown.text).toContain(`value="${escaped}"`);
      expect(shown.text).not.toMatch(/<script(?! src="\/assets\/password\.js)|" onfocus/);
    }
  });

  test('answers an unknown user as it does a wrong password, and keeps all but the password', async () => {
    const user = await server.addUser();
    const { agent, page } = await atSignIn();
    const fields = { password: 'not the right password', remember: 'yes' };
    const wrong = await agent.signIn(page, user, fields);
    const unknown = await agent.signIn(page, { username: 'nobody' }, fields);
    expect([unknown.status, unknown.text]).toEqual([wrong.status, wrong.text.replace(user.username, 'nobody')]);
    expect([await server.reasonOf(wrong), await server.reasonOf(unknown)]).toEqual(['wrong_password', 'unknown_user']);
    expect(wrong.text).toContain(' checked>');
    expect(wrong.text).not.toContain(fields.password);
    expect(outcome(await agent.signIn(wrong, user))).toBe('code');
  });

  test.each([
    ['an acr', '{"id_token":{"acr":{"essential":true,"values":["gold"]}}}'],
    ['another sub', '{"id_token":{"sub":{"value":"somebody else"}}}'],
  ])('is shown only once to an app that demands %s', async (_what, claims) => {
    const { agent, page } = await atSignIn({ claims });
    expect(outcome(await agent.signIn(page, await server.addUser()))).toBe('login_required');
  });

  test('says that an account is disabled only to someone who knows its password', async () => {
    const user = await server.addUser();
    await disableUser(server.db, user.id);
    const { agent, page } = await atSignIn();
    expect((await agent.signIn(page, user, { password: 'a guess' })).text).not.toContain('disabled');
    expect((await agent.signIn(page, user)).text).toContain('This account is disabled');
    expect(await hasSession(agent)).toBe(false);
  });
});

describe.each([
  ['Sign in', {}, false],
  ['Sign in with prompt=login', { prompt: 'login' }, true],
  ['Allow', { client_id: 'partner', prompt: 'consent' }, true],
])('a double click on %s reaches the app', (_button, params, withSession) => {
  async function ready() {
    const { user, agent } = withSession ? await signedIn(server) : { user: await server.addUser() };
    const tab = await atSignIn({ state: 'twice', ...params }, agent);
    const [{ action, fields }] = formsOf(tab.page.text);
    return { agent: tab.agent, action, form: { ...fields, username: user.username, password: PASSWORD } };
  }

  test.each([
    ['was cancelled after the form', (agent, ...click) => agent.send(...click)],
    ['was served to the end, but its answer was dropped', (agent, ...click) => copyOf(agent).open(...click)],
    ['was already on its way to the app', (agent, ...click) => agent.open(...click)],
  ])('when the first click %s', async (_timing, first) => {
    const { agent, action, form } = await ready();
    await first(agent, action, { form });
    const { location } = await agent.open(action, { form });
    expect(location?.searchParams.get('state')).toBe('twice');
    expect((await server.redeem(location.searchParams.get('code'), {}, params.client_id)).status).toBe(200);
    expect(await hasSession(agent)).toBe(true);
  });

  test('when both clicks are in flight at once', async () => {
    const { agent, action, form } = await ready();
    const [, second] = await Promise.all([agent.send(action, { form }), agent.send(action, { form })]);
    expect(outcome(await agent.open(second.location))).toBe('code');
  });
});

describe('a forged login', () => {
  async function forge(change) {
    const user = await server.addUser();
    const { agent, page } = await atSignIn();
    const [{ action, fields }] = formsOf(page.text);
    const request = { agent, form: { ...fields, username: user.username, password: PASSWORD }, headers: {} };
    await change(request, action.split('/').at(-1));
    const answer = await request.agent.open(action, { form: request.form, headers: request.headers });
    expect([await hasSession(agent), await hasSession(request.agent)]).toEqual([false, false]);
    return [answer.status, await server.reasonOf(answer)];
  }
  const NO_COOKIE = [400, 'the login has expired, or its cookie is missing'];

  test("is refused with no token, or another login's", async () => {
    const [other] = formsOf((await atSignIn()).page.text);
    expect(await forge(({ form }) => delete form.csrf)).toEqual([403, 'wrong csrf token']);
    expect(await forge(({ form }) => Object.assign(form, other.fields))).toEqual([403, 'wrong csrf token']);
  });

  test.each([{ origin: APP }, { origin: 'null', 'sec-fetch-site': 'cross-site' }, { 'sec-fetch-site': 'same-site' }])(
    'is refused with %j',
    async (foreign) => {
      const answer = await forge(({ headers }) => Object.assign(headers, foreign));
      expect(answer).toEqual([403, 'This form was sent from another site.']);
    },
  );

  test("is refused with another browser's cookie", async () => {
    const { agent } = await atSignIn();
    const cookie = [...agent.cookies.values()].map(({ pair }) => pair).join('; ');
    expect(await forge((request) => Object.assign(request, { agent, headers: { cookie } }))).toEqual(NO_COOKIE);
  });

  test('is refused with an unsigned cookie made from the URL', async () => {
    expect(await forge(({ headers }, id) => Object.assign(headers, { cookie: `grantor_login=${id}` }))).toEqual(
      NO_COOKIE,
    );
  });

  test("cannot collect another browser's finished login from its URL", async () => {
    const { agent, page } = await atSignIn();
    const [{ action, fields }] = formsOf(page.text);
    const { username } = await server.addUser();
    const { location } = await agent.send(action, { form: { ...fields, username, password: PASSWORD } });
    const headers = { cookie: `grantor_resume=${action.split('/').at(-1)}` };
    expect(outcome(await server.agent().open(location, { headers }))).toBe(SIGN_IN);
  });

  test('cannot come from the history after a sign-out', async () => {
    const { agent, page } = await atSignIn();
    const { url } = await agent.signIn(page, await server.addUser());
    await agent.signOut();
    expect(outcome(await agent.open(url))).toBe(SIGN_IN);
  });
});

test('no page can be framed or cached', async () => {
  const { agent } = await signedIn(server);
  const urls = [
    server.authorizeUrl({ prompt: 'login' }),
    server.authorizeUrl({ client_id: 'partner' }),
    server.authorizeUrl({ response_mode: 'form_post' }),
    server.authorizeUrl({ client_id: 'nobody' }),
    ...['/', '/logout', '/logout/success', '/interaction/gone', '/authorize/gone', '/nope'].map((to) => server.url(to)),
  ];
  for (const url of urls) {
    expect(Object.fromEntries((await agent.open(url)).headers), url).toMatchObject({
      'content-type': 'text/html; charset=utf-8',
      'x-frame-options': 'DENY',
      'content-security-policy': expect.stringContaining("frame-ancestors 'none'"),
      'cache-control': 'no-store',
    });
  }
});

describe('branding', () => {
  const LOGO = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1 1"/>';
  const folder = mkdtempSync(join(tmpdir(), 'grantor-logo-'));
  writeFileSync(join(folder, 'logo.svg'), LOGO);
  afterAll(() => rmSync(folder, { recursive: true }));
  const branded = useServer({ branding: { name: 'R&D', color: '#ffd400', logo_file: join(folder, 'logo.svg') } });

  test('puts the name, a readable colour and the logo on the page', async () => {
    const agent = branded.agent();
    const { text } = await agent.open(branded.authorizeUrl());
    const asset = (pattern) => agent.send(branded.origin + pattern.exec(text)[1]);
    expect(text).toContain('<title>Sign in · R&amp;D</title>');
    expect((await asset(/stylesheet" href="(.*?)"/)).text).toMatch(/--accent: #ffd400;\s+--on-accent: #000/);
    const logo = await asset(/<img src="(.*?)"/);
    expect([logo.text, logo.headers.get('content-type')]).toEqual([LOGO, 'image/svg+xml']);
    expect(logo.headers.get('content-security-policy')).toBe('sandbox');
  });
});
