import { decodeJwt, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { ADMIN_ROLE } from '../../src/platform/config/built-ins.ts';
import { parseConfig } from '../../src/server/config.ts';
import { useServer } from '../support/server.js';
import { claimsAfter, leaveFor } from '../support/upstream.js';

// Entra ID cannot run here. This stands in for it inside `fetch`, since openid-client knows it by its host name.
const HOST = 'https://login.microsoftonline.com';
const [OURS, PARTNER, STRANGER] = ['a', 'b', 'c'].map((digit) => `0b1f4c5e-0000-4000-8000-00000000000${digit}`);
const keys = await generateKeyPair('RS256');
let idToken;

beforeAll(async () => {
  const documents = {
    '/organizations/v2.0/.well-known/openid-configuration': {
      issuer: `${HOST}/{tenantid}/v2.0`,
      authorization_endpoint: `${HOST}/authorize`,
      token_endpoint: `${HOST}/token`,
      jwks_uri: `${HOST}/keys`,
    },
    '/keys': { keys: [await exportJWK(keys.publicKey)] },
  };
  const real = fetch;
  vi.stubGlobal('fetch', async (url, init) => {
    const { origin, pathname } = new URL(url);
    if (origin !== HOST) return real(url, init);
    return Response.json(documents[pathname] ?? { access_token: 'a', token_type: 'Bearer', id_token: idToken });
  });
});
afterAll(() => vi.unstubAllGlobals());

const server = useServer();
const entra = { id: 'entra', type: 'oidc', issuer: `${HOST}/organizations/v2.0`, client_id: 'grantor' };
const configWith = (settings) => parseConfig({ ...server.input, upstreams: [{ ...entra, ...settings }] });
const use = async (settings) => server.server.reload(await configWith(settings));

async function signIn(tid, groups = ['Admins']) {
  const agent = server.agent();
  const { searchParams } = (await leaveFor('entra', agent)).location;
  idToken = await new SignJWT({ tid, groups, sub: `someone of ${tid}`, nonce: searchParams.get('nonce') })
    .setProtectedHeader({ alg: 'RS256' })
    .setIssuer(`${HOST}/${tid}/v2.0`)
    .setAudience('grantor')
    .setIssuedAt()
    .setExpirationTime('5m')
    .sign(keys.privateKey);
  return agent.open(server.url('/upstream/entra/callback', { code: 'c', state: searchParams.get('state') }));
}
const rolesOf = async (tid, groups) => (await claimsAfter(server, await signIn(tid, groups))).roles;

test('with no tenants, everyone gets in as before, and no role is mapped', async () => {
  await use({ roles: { Admins: ADMIN_ROLE } });
  expect(await rolesOf(STRANGER)).toEqual([]);
});

test('with one tenant, its groups are mapped and the others are refused', async () => {
  await use({ tenants: [OURS.toUpperCase()], roles: { Admins: 'staff' } });
  expect(await rolesOf(OURS)).toEqual(['staff']);
  const refused = await signIn(STRANGER);
  expect(refused.status).toBe(400);
  expect(await server.reasonOf(refused)).toBe(`upstream entra: the tenant ${STRANGER} is not in tenants`);
});

test.each([[[OURS, PARTNER]], ['any']])("with the tenants %s, one cannot name another's group", async (tenants) => {
  await use({ tenants, roles: { [`${OURS.toUpperCase()}/Admins`]: 'staff' } });
  expect(await rolesOf(OURS)).toEqual(['staff']);
  expect(await rolesOf(PARTNER, ['Admins', `${OURS}/Admins`])).toEqual([]);
  await expect(configWith({ tenants, roles: { Admins: 'staff' } })).rejects.toThrow('TENANT/GROUP');
});

test('a token that names no tenant is refused', async () => {
  await use({ tenants: 'any' });
  expect(await server.reasonOf(await signIn(undefined))).toContain('names no tenant');
});

test('taking a tenant off the list ends the sign-ins of its people', async () => {
  await use({});
  const tokensOf = async (tid) => (await server.redeem((await signIn(tid)).location.searchParams.get('code'))).body;
  const [ours, theirs] = [await tokensOf(OURS), await tokensOf(STRANGER)];
  await use({ tenants: [OURS] });
  expect((await server.refresh(ours.refresh_token)).status).toBe(200);
  expect(await server.reasonOf(await server.refresh(theirs.refresh_token))).toBe('tenant_not_listed');
});

test.each([
  ['any', { tenants: 'any' }],
  ['both listed', { tenants: [OURS, PARTNER] }],
])("with the tenants %s, a role that is now only another tenant's goes at once", async (_name, settings) => {
  await use({ ...settings, roles: { [`${PARTNER}/Admins`]: [ADMIN_ROLE, 'staff'] } });
  const tokens = (await server.redeem((await signIn(PARTNER)).location.searchParams.get('code'))).body;
  expect(decodeJwt(tokens.access_token).roles).toContain(ADMIN_ROLE);
  await use({ ...settings, roles: { [`${OURS}/Admins`]: ADMIN_ROLE, [`${PARTNER}/Admins`]: 'staff' } });
  expect(decodeJwt((await server.refresh(tokens.refresh_token)).body.access_token).roles).toEqual(['staff']);
});

test("a role that the release mapped for an unknown tenant does not pass for a listed tenant's", async () => {
  await use({ tenants: 'any', roles: { [`${STRANGER}/Admins`]: ADMIN_ROLE } });
  const tokens = (await server.redeem((await signIn(STRANGER)).location.searchParams.get('code'))).body;
  await server.db.query('UPDATE upstream_links SET tenant = NULL');
  await use({ tenants: 'any', roles: { [`${OURS}/Admins`]: ADMIN_ROLE } });
  expect(decodeJwt((await server.refresh(tokens.refresh_token)).body.access_token).roles).toEqual([]);
});

test.each([[['any', OURS]], [['example.com']], [[]]])('tenants: %j is a mistake', async (tenants) => {
  await expect(configWith({ tenants })).rejects.toThrow('tenants');
});
