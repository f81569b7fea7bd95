import { decodeJwt } from 'jose';
import * as oidc from 'openid-client';
import { describe, expect, test } from 'vitest';
import { formsOf } from '../support/agent.js';
import { CALLBACK, confidential, secretOf } from '../support/fixture.js';
import { useServer } from '../support/server.js';

const app = (id, more) => confidential(id, { redirect_uris: [CALLBACK], ...more });
const discoveryOf = async (server) => (await server.request('/.well-known/openid-configuration')).body;
const fragmentOf = ({ location }) => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

describe('a client that lists an ID token in response_types', () => {
  const server = useServer((_origin, { clients }) => ({
    clients: [
      ...clients,
      app('owin', { response_types: ['code id_token'] }),
      app('plain', { response_types: ['id_token'], grant_types: [], require_roles: ['staff'] }),
    ],
  }));

  async function signIn(id, use, user, params) {
    const config = await oidc.discovery(new URL(server.issuer), id, secretOf(id), undefined, {
      execute: [oidc.allowInsecureRequests, use],
    });
    const url = oidc.buildAuthorizationUrl(config, {
      redirect_uri: CALLBACK,
      scope: 'openid profile',
      nonce: 'n',
      ...params,
    });
    const agent = server.agent();
    return { config, agent, page: await agent.authorize(url, user) };
  }

  test('gets a code and an ID token by form_post, as OWIN asks, that openid-client accepts', async () => {
    const user = await server.addUser();
    const { config, page } = await signIn('owin', oidc.useCodeIdTokenResponseType, user, {
      response_mode: 'form_post',
    });
    const [{ action, fields }] = formsOf(page.text);
    expect(Object.keys(fields).sort()).toEqual(['code', 'id_token']);
    const posted = new Request(action, { method: 'POST', body: new URLSearchParams(fields) });
    const tokens = await oidc.authorizationCodeGrant(config, posted, { expectedNonce: 'n' });
    const { sid, sub } = tokens.claims();
    expect(decodeJwt(fields.id_token)).toMatchObject({ sub, sid, preferred_username: user.username });
    expect(sid).toEqual(expect.any(String));
  });

  test('gets an ID token alone, and is told of a sign-out like any app', async () => {
    const user = await server.addUser({ roles: ['staff'] });
    const { config, page, agent } = await signIn('plain', oidc.useIdTokenResponseType, user);
    const { sub, sid } = await oidc.implicitAuthentication(config, page.location, 'n');
    expect([sub, Object.keys(fragmentOf(page))]).toEqual([user.id, ['id_token']]);
    await agent.signOut();
    const notices = await server.db.query('SELECT client_id, sid FROM logout_notices WHERE user_id = $1', [user.id]);
    expect(notices).toEqual([{ client_id: 'plain', sid }]);
  });

  test('gets none for a person who may not use it', async () => {
    const { page } = await signIn('plain', oidc.useIdTokenResponseType, await server.addUser());
    expect(fragmentOf(page)).toMatchObject({ error: 'access_denied' });
  });

  test.each([
    ['web', { response_type: 'code id_token' }, 'unsupported_response_type'],
    ['spa', { response_type: 'id_token' }, 'unsupported_response_type'],
    ['owin', { response_type: 'id_token' }, 'unsupported_response_type'],
    ['owin', { response_type: 'code id_token token' }, 'unsupported_response_type'],
    ['owin', { response_type: 'code id_token', nonce: undefined }, 'invalid_request'],
    ['owin', { response_type: 'code id_token', response_mode: 'query' }, 'invalid_request'],
  ])('%s is refused %j', async (client_id, params, error) => {
    const { location } = await server.agent().open(server.authorizeUrl({ client_id, nonce: 'n', ...params }));
    expect(location.href).toContain(`error=${error}`);
  });

  test('has them advertised', async () => {
    expect((await discoveryOf(server)).response_types_supported).toEqual(['code', 'code id_token', 'id_token']);
  });
});

describe('with no such client', () => {
  const server = useServer();

  test('discovery has only the code flow', async () => {
    const { response_types_supported, grant_types_supported } = await discoveryOf(server);
    expect(response_types_supported).toEqual(['code']);
    expect(grant_types_supported).not.toContain('implicit');
  });
});
