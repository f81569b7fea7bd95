import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findWarnings } from '../../src/core/warnings/warnings.ts';
import { namesFrom } from '../../src/features/upstreams/connectors/apple/names.ts';
import { parseConfig } from '../../src/server/config.ts';
import { differences } from '../../src/tools/plan/differences.ts';
import {
  Apple,
  CLIENT,
  OpenIdProvider,
  returnFrom,
  signInAt,
  useAppleKeys,
  useProvider,
} from '../support/providers.js';
import { useServer } from '../support/server.js';

const server = useServer();
const openId = useProvider(new OpenIdProvider());
const apple = useProvider(new Apple());
const appleKeys = useAppleKeys();
const [OURS, OTHER] = ['a', 'b'].map((digit) => `0b1f4c5e-0000-4000-8000-00000000000${digit}`);

const providerOf = (type) => (type === 'apple' ? apple : openId);
function configWith(type, settings) {
  const entry = { id: type, type, url: providerOf(type).url, ...(type === 'apple' ? appleKeys : CLIENT), ...settings };
  return parseConfig({ ...server.input, upstreams: [entry] });
}
const use = async (type, settings) => server.server.reload(await configWith(type, settings));
const signIn = (type, person, params) => signInAt(server, providerOf(type), type, person, params);
const tokensOf = async (page) => (await server.redeem(page.location.searchParams.get('code'))).body;
async function userOf(type, person) {
  const { access_token } = await tokensOf(await signIn(type, person));
  return (await fetch(server.url('/userinfo'), { headers: { authorization: `Bearer ${access_token}` } })).json();
}

describe('google', () => {
  const noor = { sub: '1', name: 'Noor', email: 'noor@example.org', email_verified: true };

  test('a member of a hosted domain gets in, with the role of that domain', async () => {
    await use('google', { hosted_domains: ['Example.org'], roles: { 'example.org': 'staff' } });
    expect(await userOf('google', { claims: { ...noor, hd: 'example.org' } })).toMatchObject({
      preferred_username: 'google:noor@example.org',
      email_verified: true,
      roles: ['staff'],
    });
    expect(openId.asked.searchParams.get('hd')).toBe('example.org');
  });

  test.each([
    ['a private account with an address at the domain', { claims: noor }],
    ['another domain', { claims: { ...noor, hd: 'example.org.example.net' } }],
    [
      'a domain that is not in the ID token',
      { claims: { sub: '1' }, userinfo: { hd: 'example.org' }, posted: { hd: 'example.org' } },
    ],
  ])('%s is kept out', async (_name, person) => {
    await use('google', { hosted_domains: 'example.org', domains: ['example.org'] });
    const page = await signIn('google', person);
    expect(page.text).toContain('That Google account has no access here');
    expect(await server.reasonOf(page)).toBe('upstream google: the account is in none of hosted_domains');
  });

  test('domains keeps nobody out, and a limit that comes later ends their sign-ins', async () => {
    await use('google', { domains: ['example.org'] });
    const stranger = await tokensOf(await signIn('google', { claims: { sub: '2', email: 'x@example.net' } }));
    await use('google', { hosted_domains: ['example.org', 'example.com'] });
    const member = await tokensOf(await signIn('google', { claims: { ...noor, hd: 'example.org' } }));
    await use('google', { hosted_domains: ['example.org'] });
    expect(await server.reasonOf(await server.refresh(stranger.refresh_token))).toBe('tenant_not_listed');
    expect((await server.refresh(member.refresh_token)).status).toBe(200);
  });

  test.each([
    [undefined, false],
    ['example.org', true],
  ])('with hosted_domains %s, trust_email makes an address verified: %s', async (hosted_domains, email_verified) => {
    await use('google', { hosted_domains, trust_email: true });
    const claims = { sub: '3', email: 'ada@example.org', hd: 'example.org' };
    expect(await userOf('google', { claims })).toMatchObject({ email_verified });
  });

  test("the app's login_hint is passed on", async () => {
    await use('google', {});
    await signIn('google', { claims: noor }, { login_hint: 'noor+a&b@example.org' });
    expect(openId.asked.searchParams.get('login_hint')).toBe('noor+a&b@example.org');
  });
});

describe('microsoft', () => {
  test("one tenant's people sign in at its own endpoints, and no other's token counts", async () => {
    await use('microsoft', { tenants: OURS, groups_claim: 'roles', roles: { Writers: 'staff' } });
    const claims = { sub: 'm', tid: OURS, roles: ['Writers'], email: 'ada@example.org' };
    expect(await userOf('microsoft', { claims })).toMatchObject({ roles: ['staff'], email_verified: false });
    expect(openId.asked.pathname).toBe(`/${OURS}/v2.0/authorize`);
    expect(await server.reasonOf(await signIn('microsoft', { claims: { ...claims, tid: OTHER } }))).toContain(
      'not in tenants',
    );
  });
});

describe('gitlab', () => {
  const member = (...groups) => ({
    claims: { sub: '7', name: 'Ada', email: 'a@example.org' },
    userinfo: { nickname: 'ada', groups },
  });

  test('the groups of userinfo decide who gets in, by their whole paths', async () => {
    await use('gitlab', { groups: ['example/writers'], url: `${openId.url}/` });
    expect(await userOf('gitlab', member('Example/Writers'))).toMatchObject({ preferred_username: 'gitlab:ada' });
    for (const groups of [[], ['example'], ['writers'], ['example/writers-2'], ['example/writers/guests']]) {
      expect(await server.reasonOf(await signIn('gitlab', member(...groups)))).toContain('in none of groups');
    }
  });

  test('groups give roles', async () => {
    await use('gitlab', { roles: { 'example/ops': 'staff' } });
    expect((await userOf('gitlab', member('example', 'example/ops'))).roles).toEqual(['staff']);
  });
});

describe('apple', () => {
  const claims = { sub: '001.a', email: 'x1@privaterelay.appleid.com', email_verified: 'true' };
  const posted = (firstName, more) => ({ user: JSON.stringify({ name: { firstName, lastName: 'Haddad' }, ...more }) });

  test('the name of the first sign-in stays, and nothing else that is unsigned counts', async () => {
    await use('apple', {});
    const first = await userOf('apple', { claims, posted: posted('Noor', { email: 'boss@example.org', sub: 'boss' }) });
    expect(first).toMatchObject({ name: 'Noor Haddad', given_name: 'Noor', email: claims.email, email_verified: true });
    expect(apple.asked.search).toContain('scope=openid%20name%20email');
    expect(await userOf('apple', { claims })).toEqual(first);
    expect(await userOf('apple', { claims, posted: posted('Someone') })).toEqual(first);
    const other = await userOf('apple', { claims: { sub: '002.b' }, posted: posted('Noor', claims) });
    expect([other.sub === first.sub, other.email]).toEqual([false, undefined]);
  });

  test('a local user links their account there, and is the same user through it', async () => {
    await use('apple', {});
    const [agent, user] = [server.agent(), await server.addUser()];
    apple.person = { claims: { sub: '003.c', auth_time: Math.floor(Date.now() / 1000) }, posted: posted('Other') };
    const left = await agent.submit(await agent.authorize(server.url('/account/links'), user));
    expect((await returnFrom(apple, agent, left.location)).text).toContain('Unlink Apple');
    const linked = await userOf('apple', apple.person);
    expect([linked.sub, linked.given_name]).toEqual([user.id, undefined]);
  });

  test('a secret for another team is refused', async () => {
    await use('apple', { team_id: 'OTHERTEAM1' });
    expect(await server.reasonOf(await signIn('apple', { claims }))).toBe('upstream apple: it answered invalid_client');
  });

  test('whatever the form holds, it gives only short names on one line', () => {
    const part = fc.oneof(fc.string({ unit: 'binary-ascii', maxLength: 300 }), fc.jsonValue());
    const user = fc.record({ name: fc.record({ firstName: part, lastName: part }), email: part }).map(JSON.stringify);
    const property = fc.property(fc.oneof(user, fc.json(), fc.string()), (field) => {
      for (const [key, value = 'none'] of Object.entries(namesFrom(field))) {
        expect(`${key}=${value}`).toMatch(/^(given_|family_)?name=\P{Cc}{1,401}$/u);
      }
    });
    fc.assert(property, { seed: 1 });
  });

  test('a file that is no key is a mistake, and plan shows no key', async () => {
    const key_file = `${appleKeys.key_file}.txt`;
    writeFileSync(key_file, 'AuthKey');
    await expect(configWith('apple', { key_file })).rejects.toThrow('is not the .p8 file');
    const shown = JSON.stringify([...differences(await parseConfig(server.input), await configWith('apple', {}))]);
    expect(shown).toContain(appleKeys.team_id);
    expect(shown).not.toContain('PRIVATE KEY');
  });
});

describe('a preset with no limit', () => {
  const warningsOf = async (type, settings) =>
    (await findWarnings(await configWith(type, { url: undefined, ...settings }))).filter(
      ({ check }) => check === 'upstreams',
    );

  test.each([
    ['google', 'accounts.google.com', { domains: ['example.org'] }],
    ['microsoft', 'login.microsoftonline.com', {}],
    ['microsoft', 'login.microsoftonline.com', { tenants: 'any' }],
    ['microsoft', 'login.microsoftonline.com', { tenants: [OURS, '9188040d-6c67-4c5b-b112-36a304b66dad'] }],
    ['github', 'github.com', {}],
    ['gitlab', 'gitlab.com', {}],
    ['apple', 'appleid.apple.com', {}],
  ])('%s is warned of, with the apps that it opens', async (type, host, settings) => {
    expect((await warningsOf(type, settings)).map(({ message }) => message)).toEqual([
      `The upstream ${type} lets in anyone who has an account at ${host}. That opens web, partner, spa, mobile.`,
    ]);
  });

  test.each([
    ['google', { hosted_domains: 'example.org' }],
    ['microsoft', { tenants: [OURS, OTHER] }],
    ['github', { organizations: 'example' }],
    ['gitlab', { groups: 'example' }],
  ])('%s with %j is not', async (type, settings) => {
    expect(await warningsOf(type, settings)).toEqual([]);
  });
});

test.each([
  ['google', { hosted_domains: [] }, 'empty list'],
  ['google', { hosted_domains: null }, 'hosted_domains'],
  ['google', { hosted_domains: '@example.org' }, 'must be a domain'],
  ['github', { organizations: ['../user'] }, "organization's name"],
  ['github', { roles: { '../x/team': 'staff' } }, 'ORGANIZATION/TEAM'],
  ['gitlab', { url: 'http://gitlab.example.org' }, 'must use https'],
  ['gitlab', { url: 'gitlab.example.org' }, 'must be a URL'],
  ['microsoft', { url: undefined, roles: { Admins: 'staff' } }, 'needs tenants'],
  ['microsoft', { tenants: 'any' }, 'exactly one'],
])('%s with %j is a mistake', async (type, settings, message) => {
  await expect(configWith(type, settings)).rejects.toThrow(message);
});
