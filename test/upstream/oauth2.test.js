import fc from 'fast-check';
import { beforeEach, describe, expect, test } from 'vitest';
import { apiOf } from '../../src/features/upstreams/connectors/github/github.ts';
import { identityFromUser } from '../../src/features/upstreams/connectors/oauth2/user.ts';
import { parseConfig } from '../../src/server/config.ts';
import { CLIENT, GitHub, signInAt, useProvider } from '../support/providers.js';
import { useServer } from '../support/server.js';
import { claimsAfter } from '../support/upstream.js';

const server = useServer();
const hub = useProvider(new GitHub());
beforeEach(() => void Object.assign(hub, { overrides: {}, requests: [] }));

const TOKEN = '/login/oauth/access_token';
const configWith = (entry) => parseConfig({ ...server.input, upstreams: [{ id: 'hub', ...CLIENT, ...entry }] });
const signIn = (person, params) => signInAt(server, hub, 'hub', person, params);
const claimsOf = async (person, params) => claimsAfter(server, await signIn(person, params));
const refusalOf = async (person, params) => {
  const page = await signIn(person, params);
  return `${page.status} ${await server.reasonOf(page)}`;
};

describe('github', () => {
  const use = async (settings) => server.server.reload(await configWith({ type: 'github', url: hub.url, ...settings }));
  const user = { id: 42, login: 'noor', name: 'Noor Haddad', email: 'public@example.net' };
  const active = { state: 'active', role: 'member' };
  const team = (login, slug) => ({ slug, name: 'Any name', organization: { login } });

  test('someone is known by their number, and has their primary address if it is verified', async () => {
    await use({ trust_email: true });
    const other = { email: 'other@example.org', primary: false, verified: true };
    const primary = { email: 'noor@example.org', primary: true, verified: true };
    const first = await claimsOf({ user, emails: [other, primary] }, { login_hint: 'noor' });
    expect(first).toMatchObject({
      preferred_username: 'hub:noor',
      name: 'Noor Haddad',
      email: primary.email,
      email_verified: true,
    });
    expect(Object.fromEntries(hub.asked.searchParams)).toMatchObject({
      scope: 'user:email',
      login: 'noor',
      code_challenge_method: 'S256',
    });
    const renamed = await claimsOf({
      user: { ...user, login: 'haddad' },
      emails: [other, { ...primary, verified: false }],
    });
    expect([renamed.sub, renamed.email]).toEqual([first.sub, undefined]);
    expect((await claimsOf({ user: { ...user, id: 43 } })).sub).not.toBe(first.sub);
  });

  test('organizations and teams give roles, past the first page of teams', async () => {
    const roles = { example: 'viewer', 'Example/writers': 'staff', 'left/ops': 'editor' };
    await use({ organizations: ['EXAMPLE', 'partner'], roles });
    const many = Array.from({ length: 230 }, (_, index) => team('Example', `team-${index}`));
    const teams = [team('left', 'ops'), ...many, team('Example', 'writers')];
    expect((await claimsOf({ user, memberships: { example: active, partner: 403 }, teams })).roles).toEqual([
      'staff',
      'viewer',
    ]);
    expect(
      (await claimsOf({ user, memberships: { example: active }, teams: [team('other', 'writers')] })).roles,
    ).toEqual(['viewer']);
  });

  test.each([
    ['a stranger', 404, ''],
    ['someone who is only invited', { ...active, state: 'pending' }, ''],
    ['a billing manager', { ...active, role: 'billing_manager' }, ''],
    ['someone whose organization hides it', 403, '; example would not say, and may have to approve the OAuth app'],
  ])('%s is kept out, and gets no account', async (_name, example, note) => {
    await use({ organizations: 'example' });
    const person = { user: { id: 99, login: 'outsider' }, memberships: { example, other: active } };
    expect(await refusalOf(person)).toBe(`400 upstream hub: the account is in none of organizations${note}`);
    expect(await server.db.query("SELECT FROM upstream_links WHERE subject = '99'")).toEqual([]);
  });

  test('taking an organization off the list ends the sign-ins that counted on it alone', async () => {
    await use({ organizations: ['example', 'partner'] });
    const tokensOf = async (id, memberships) =>
      (await server.redeem((await signIn({ user: { id }, memberships })).location.searchParams.get('code'))).body;
    const [both, one] = [
      await tokensOf(1, { example: active, partner: active }),
      await tokensOf(2, { example: active }),
    ];
    await use({ organizations: ['partner'] });
    expect((await server.refresh(both.refresh_token)).status).toBe(200);
    expect(await server.reasonOf(await server.refresh(one.refresh_token))).toBe('tenant_not_listed');
  });

  test('an error with status 200 is an error', async () => {
    await use({ client_secret: 'wrong' });
    expect(await refusalOf({ user })).toBe('400 upstream hub: it answered incorrect_client_credentials');
  });

  test.each([
    [
      '/user/memberships/orgs/example',
      { status: 403, headers: { 'x-ratelimit-remaining': '0' } },
      'its rate limit is used up',
    ],
    ['/user', { status: 502 }, 'it answered 502'],
    ['/user', { body: '<html>' }, '/user gave no JSON'],
    ['/user/teams', { body: '[]', headers: { link: '</x>; rel="next"' } }, '/user/teams has over 2000 entries'],
  ])('%s answering %j is an outage', async (path, answer, reason) => {
    await use({ organizations: 'example', roles: { 'example/ops': 'staff' } });
    hub.overrides[`/api/v3${path}`] = answer;
    expect(await refusalOf({ user, memberships: { example: active } })).toBe(`503 upstream hub: ${reason}`);
  });

  test('it cannot show a new sign-in, so one is taken only on trust', async () => {
    await use({});
    expect(await refusalOf({ user }, { prompt: 'login' })).toContain('allow_insecure_reauthentication');
    await use({ allow_insecure_reauthentication: true });
    expect(await claimsOf({ user }, { prompt: 'login' })).toHaveProperty('sub');
    expect(hub.asked.searchParams.get('prompt')).toBe('select_account');
  });

  test.each([
    ['https://github.com', 'https://api.github.com'],
    ['https://example.ghe.com', 'https://api.example.ghe.com'],
    ['https://git.example.org', 'https://git.example.org/api/v3'],
  ])('the API of %s is %s', (base, api) => expect(apiOf(base)).toBe(api));
});

describe('oauth2', () => {
  const entry = (settings) => ({
    type: 'oauth2',
    authorization_url: `${hub.url}/login/oauth/authorize?audience=people`,
    token_url: hub.url + TOKEN,
    user_url: `${hub.url}/api/v3/user`,
    ...settings,
  });
  const use = async (settings) => server.server.reload(await configWith(entry(settings)));

  test('fields are found by name or path', async () => {
    await use({
      subject_field: 'data.0.uid',
      name_field: 'data.0.full',
      email_verified_field: 'checked',
      groups_field: 'teams',
      roles: { Writers: 'staff' },
    });
    const user = {
      data: [{ uid: 'u1', full: 'Ada' }],
      username: 'ada',
      email: 'ada@example.org',
      checked: true,
      teams: ['Writers'],
    };
    expect(await claimsOf({ user })).toMatchObject({
      preferred_username: 'hub:ada',
      name: 'Ada',
      email_verified: true,
      roles: ['staff'],
    });
    expect(hub.asked.searchParams.get('audience')).toBe('people');
    expect((await claimsOf({ user: { ...user, checked: undefined } })).email_verified).toBe(false);
  });

  test('the secret can go by Basic, and PKCE can be off where there is a secret', async () => {
    await use({ token_endpoint_auth_method: 'client_secret_basic', pkce: false });
    expect(await claimsOf({ user: { id: 5 } })).toHaveProperty('sub');
    expect([...hub.requests.find(({ form }) => form.has('code')).form.keys()]).toEqual([
      'grant_type',
      'code',
      'redirect_uri',
    ]);
    await expect(configWith(entry({ pkce: false, client_secret: undefined }))).rejects.toThrow('must stay on');
  });

  test('a provider that is down is named before the browser leaves', async () => {
    await use({ name: 'Forum' });
    hub.overrides[TOKEN] = { status: 503 };
    const page = await server.agent().open(server.authorizeUrl({ upstream: 'hub' }));
    expect(page.status).toBe(503);
    expect(page.text).toContain('Forum is not answering right now');
  });

  test('a token that comes as a form is taken', async () => {
    await use({});
    hub.overrides[TOKEN] = { body: 'access_token=gho_token&scope=a%2Cb' };
    expect(await claimsOf({ user: { id: 5 } })).toHaveProperty('sub');
  });

  test.each([
    [
      TOKEN,
      { body: '{"error":"invalid_grant","access_token":"gho_token"}' },
      '400 upstream hub: it answered invalid_grant',
    ],
    [TOKEN, { status: 302, headers: { location: '/elsewhere' } }, 'no access token (status 302)'],
    [TOKEN, { body: '{"access_token":"stale"}' }, 'user_url answered 401'],
    ['/api/v3/user', { body: '{"id":9007199254740993}' }, 'whole number below 2^53, in id'],
    ['/api/v3/user', { body: '{"ok":false}' }, 'in id'],
  ])('%s answering %j signs nobody in', async (path, answer, reason) => {
    await use({});
    hub.overrides[path] = answer;
    expect(await refusalOf({ user: { id: 5 } })).toContain(reason);
  });

  test('any JSON gives exactly the id that it holds, or a refusal', async () => {
    const [upstream] = (await configWith(entry({}))).upstreams;
    const user = fc.record({
      id: fc.oneof(fc.jsonValue(), fc.integer()),
      groups: fc.jsonValue(),
      email: fc.jsonValue(),
    });
    const property = fc.property(user, (given) => {
      const isId = Number.isSafeInteger(given.id) || (typeof given.id === 'string' && given.id !== '');
      if (isId) expect(identityFromUser(upstream, given).subject).toBe(String(given.id));
      else expect(() => identityFromUser(upstream, given)).toThrow('did not complete');
    });
    fc.assert(property, { seed: 1 });
  });
});
