import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { revokeClient } from '../../src/core/tokens/revocation.ts';
import { parseConfig } from '../../src/server/config.ts';
import { BILLING, confidential, NOTES } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';

const EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange';
const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token';
const ADMIN = 'urn:grantor:admin';
const server = useServer((_origin, { clients }) => ({
  clients: [
    ...clients.filter(({ client_id }) => !client_id.endsWith('-api')),
    confidential('notes-api', { grant_types: [EXCHANGE, 'refresh_token'], apis: [BILLING, ADMIN] }),
    confidential('billing-api', { grant_types: [EXCHANGE], apis: [NOTES], require_roles: ['staff'] }),
  ],
}));

const exchange = (subject_token, params, clientId = 'notes-api') =>
  server.postAs(clientId, '/token', {
    grant_type: EXCHANGE,
    subject_token,
    subject_token_type: ACCESS_TOKEN,
    ...params,
  });
const signIn = async (params, roles = ['staff', 'editor']) =>
  (await server.password(await server.addUser({ roles }), params)).body;

test("it gives a token for the caller's API that names the actor, and ends with the subject's grant", async () => {
  const tokens = await signIn();
  const { sub, exp, gid, auth_time } = decodeJwt(tokens.access_token);
  travel(100, 'seconds');
  const { access_token, expires_in, ...rest } = (await exchange(tokens.access_token)).body;
  expect(rest).toEqual({ issued_token_type: ACCESS_TOKEN, token_type: 'Bearer', scope: 'billing:read' });
  expect(expires_in).toBeLessThanOrEqual(500);
  const expected = { sub, exp, gid, auth_time, aud: BILLING, client_id: 'notes-api', roles: ['staff'] };
  expect((await server.introspect(access_token, 'billing-api')).body).toMatchObject({
    ...expected,
    act: { sub: 'notes-api' },
  });

  await server.postAs('web', '/revoke', { token: tokens.refresh_token });
  expect(await server.isActive(access_token, 'billing-api')).toBe(false);
  expect((await exchange(tokens.access_token)).body.error).toBe('invalid_request');
});

test('a chain nests its actors, to a limit', async () => {
  let answer = { body: await signIn() };
  for (let hop = 0; hop < 9; hop++) {
    if (hop === 2)
      expect(decodeJwt(answer.body.access_token).act).toEqual({ sub: 'billing-api', act: { sub: 'notes-api' } });
    answer = await exchange(answer.body.access_token, {}, hop % 2 ? 'billing-api' : 'notes-api');
  }
  expect(await server.reasonOf(answer)).toMatch(/8 times/);
});

test('it gains no scope about the user', async () => {
  const { access_token } = await signIn({ scope: 'openid offline_access' });
  const { body } = await exchange(access_token, { scope: 'openid email offline_access billing:read' });
  expect(body.scope).toBe('openid billing:read');
  expect(Object.keys((await server.userinfo(body.access_token)).body)).toEqual(['sub']);
});

test.each([
  ["another API's token", async () => [(await signIn({ resource: BILLING })).access_token], /served_by/],
  ["a client's own token", async () => [(await server.clientCredentials()).body.access_token], /no user/],
  ['an ID token', async () => [(await signIn({ scope: 'openid' })).id_token], /not an access token/],
  ['a refresh token', async () => [(await signIn()).refresh_token], /not an access token/],
  ['no type', async () => [(await signIn()).access_token, { subject_token_type: undefined }], /subject_token_type/],
  ['an actor token', async () => [(await signIn()).access_token, { actor_token: 'x' }], /actor_token/],
  [
    'a user that the caller does not let in',
    async () => [(await signIn({ resource: BILLING }, [])).access_token, {}, 'billing-api'],
    /role_required/,
  ],
])('it refuses %s', async (_name, request, reason) => {
  const answer = await exchange(...(await request()));
  expect(answer.body.error).toBe('invalid_request');
  expect(await server.reasonOf(answer)).toMatch(reason);
});

test.each([{ resource: ADMIN }, { scope: 'admin:read' }, { audience: NOTES }])(
  '%j is invalid_target',
  async (params) => {
    const { access_token } = await signIn({}, ['grantor:admin']);
    expect((await exchange(access_token, params)).body.error).toBe('invalid_target');
  },
);

test('a public client cannot have it', async () => {
  const clients = [{ client_id: 'open', grant_types: [EXCHANGE] }];
  await expect(parseConfig({ issuer: server.issuer, clients })).rejects.toThrow(/a public client cannot/);
});

test("revoking the caller ends what it exchanged, and not the subject's token", async () => {
  const { access_token } = await signIn();
  const { body } = await exchange(access_token);
  await revokeClient(server.db, 'notes-api');
  expect([await server.isActive(body.access_token), await server.isActive(access_token)]).toEqual([false, true]);
});
