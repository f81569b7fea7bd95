import { createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose';
import { describe, expect, test } from 'vitest';
import { takeRole } from '../../src/core/users/changes.ts';
import { parseConfig } from '../../src/server/config.ts';
import { BILLING, confidential, NOTES } from '../support/fixture.js';
import { useServer } from '../support/server.js';

const ADMIN = 'urn:grantor:admin';
const direct = { grant_types: ['password', 'client_credentials'] };
const server = useServer((_origin, base) => ({
  clients: [
    ...base.clients,
    confidential('bare', { ...direct, access_ttl: '90s' }),
    confidential('narrow', { ...direct, apis: [NOTES], scope: 'openid notes:write' }),
    confidential('admin-unnamed', { ...direct, apis: [ADMIN] }),
    confidential('admin-named', { ...direct, apis: [ADMIN], scope: 'admin:read' }),
  ],
}));
const claimsOf = ({ body }) => decodeJwt(body.access_token);

test('one token is good at the JWKS, at userinfo and at introspection', async () => {
  const user = await server.addUser({ roles: ['editor'] });
  const { access_token } = await server.codeFlow(user, { scope: 'openid email notes:read' });
  const keys = createRemoteJWKSet(new URL(server.url('/jwks')));
  const { payload } = await jwtVerify(access_token, keys, { issuer: server.issuer, audience: NOTES, typ: 'at+jwt' });
  expect(payload).toEqual({
    iss: server.issuer,
    sub: user.id,
    aud: NOTES,
    client_id: 'web',
    scope: 'openid email notes:read',
    roles: ['editor', 'viewer'],
    iat: expect.any(Number),
    exp: payload.iat + 600,
    jti: expect.any(String),
    auth_time: expect.any(Number),
    amr: ['pwd'],
    acr: 'urn:grantor:acr:1fa',
    gid: expect.any(String),
  });
  expect((await server.userinfo(access_token)).body).toEqual({ sub: user.id, email: user.email, email_verified: true });
  const expected = {
    ...payload,
    email: user.email,
    email_verified: true,
    active: true,
    token_type: 'Bearer',
    username: user.username,
  };
  expect((await server.introspect(access_token)).body).toEqual(expected);
});

test("a client's own token names the client, and has no user's claims and no refresh token", async () => {
  const answer = await server.clientCredentials({ scope: 'openid offline_access notes:read' });
  expect(Object.keys(answer.body).sort()).toEqual(['access_token', 'expires_in', 'scope', 'token_type']);
  const { iat, exp, jti, ...claims } = claimsOf(answer);
  const expected = { sub: 'job', client_id: 'job', aud: NOTES, scope: 'notes:read', roles: ['viewer'] };
  expect(claims).toEqual({ iss: server.issuer, ...expected });
  expect((await server.userinfo(answer.body.access_token)).status).toBe(401);
});

describe('the audience', () => {
  const ways = {
    'client credentials': (params) => server.clientCredentials(params),
    password: async (params) => server.password(await server.addUser(), params),
    code: async (params) => {
      const { location } = await server
        .agent()
        .authorize(server.authorizeUrl({ scope: undefined, ...params }), await server.addUser());
      const { error, code } = Object.fromEntries(location.searchParams);
      return error ? { body: { error } } : server.redeem(code);
    },
  };

  describe.each(Object.entries(ways))('by %s', (_way, ask) => {
    test.each([
      [{}, NOTES, 'notes:read'],
      [{ resource: BILLING }, BILLING, 'billing:read'],
      [{ audience: BILLING }, BILLING, 'billing:read'],
      [{ scope: 'billing:read unknown' }, BILLING, 'billing:read'],
      [{ scope: 'billing:read notes:read notes:write', resource: NOTES }, NOTES, 'notes:read'],
    ])('%j is for %s', async (params, aud, scope) => {
      const answer = await ask(params);
      expect(claimsOf(answer)).toMatchObject({ aud, scope });
      expect(answer.body.scope).toBe(scope);
    });

    test.each([
      [{ resource: 'https://other.example.com' }, 'invalid_target'],
      [{ audience: ADMIN }, 'invalid_target'],
      [{ resource: NOTES, audience: BILLING }, 'invalid_target'],
      [{ scope: 'billing:read notes:read' }, 'invalid_scope'],
    ])('%j is %s', async (params, error) => {
      expect((await ask(params)).body.error).toBe(error);
    });
  });

  test('is the issuer for a client with no API', async () => {
    const answer = await server.clientCredentials({}, 'bare');
    expect(answer.body).toMatchObject({ scope: '', expires_in: 90 });
    expect(claimsOf(answer)).toMatchObject({ aud: server.issuer, scope: '', roles: [] });
  });

  test('/authorize takes several, and each token is for one', async () => {
    const params = { resource: [NOTES, BILLING], scope: 'openid notes:read billing:read' };
    const first = await server.redeem(await server.code(await server.addUser(), params), { resource: BILLING });
    expect(claimsOf(first)).toMatchObject({ aud: BILLING, scope: 'openid billing:read' });
    const second = await server.refresh(first.body.refresh_token, { audience: NOTES });
    expect(claimsOf(second)).toMatchObject({ aud: NOTES, scope: 'openid notes:read' });
    const both = await server.refresh(second.body.refresh_token, { resource: [NOTES, BILLING] });
    expect(both.body.error).toBe('invalid_target');
    expect((await server.refresh(second.body.refresh_token, { scope: params.scope })).body.error).toBe('invalid_scope');
  });

  test('of several, a redemption that names none gets the one that owns the scopes', async () => {
    const tokens = await server.codeFlow(await server.addUser(), { resource: [NOTES, BILLING], scope: 'billing:read' });
    expect(decodeJwt(tokens.access_token).aud).toBe(BILLING);
  });

  test('a refresh cannot move to an API that was not granted', async () => {
    const { refresh_token } = await server.codeFlow(await server.addUser());
    expect((await server.refresh(refresh_token, { resource: BILLING })).body.error).toBe('invalid_target');
  });
});

describe('the scope', () => {
  test("is cut to the client's", async () => {
    const editor = await server.addUser({ roles: ['editor'] });
    const { body } = await server.password(editor, { scope: 'openid email notes:read notes:write' }, 'narrow');
    expect(body.scope).toBe('openid notes:write');
    expect(decodeJwt(body.id_token).email).toBeUndefined();
    expect(body.refresh_token).toBeUndefined();
  });

  test('loses at the next refresh what a lost role gave', async () => {
    const user = await server.addUser({ roles: ['editor'] });
    const { body } = await server.password(user);
    expect(body.scope).toBe('notes:read notes:write');
    await takeRole(server.db, user.id, 'editor');
    expect(claimsOf(await server.refresh(body.refresh_token))).toMatchObject({ scope: 'notes:read', roles: [] });
  });

  test("in a client's own token, one that needs a role must be named in its scope", async () => {
    expect((await server.clientCredentials({ scope: 'notes:write' })).body.scope).toBe('');
    expect((await server.clientCredentials({ scope: 'notes:write' }, 'narrow')).body.scope).toBe('notes:write');
  });

  test("an admin scope needs both the client's scope and the user's role", async () => {
    const [admin, user] = [await server.addUser({ roles: ['grantor:admin'] }), await server.addUser()];
    const scopeFor = async (who, id) =>
      (await server.password(who, { scope: 'admin:read admin:write' }, id)).body.scope;
    expect(await scopeFor(admin, 'admin-named')).toBe('admin:read');
    expect(await scopeFor(admin, 'admin-unnamed')).toBe('');
    expect(await scopeFor(user, 'admin-named')).toBe('');
    expect((await server.clientCredentials({}, 'admin-unnamed')).body.scope).toBe('');
  });
});

test("a claim's scope cannot be an admin scope, which it would give to everyone", async () => {
  const input = { issuer: server.issuer, claims: { clearance: { scope: 'admin:write' } } };
  await expect(parseConfig(input)).rejects.toThrow(/claims.clearance.scope: is a scope of urn:grantor:admin/);
});

describe('the roles', () => {
  test.each([
    ['web', { resource: BILLING }, ['staff']],
    ['partner', { resource: BILLING }, ['staff']],
    ['partner', { scope: 'notes:read' }, []],
    ['partner', { scope: 'groups' }, ['editor', 'staff', 'viewer']],
  ])('of %s with %j are %j', async (clientId, params, roles) => {
    const user = await server.addUser({ roles: ['editor', 'staff'] });
    expect(claimsOf(await server.password(user, params, clientId)).roles).toEqual(roles);
  });
});
