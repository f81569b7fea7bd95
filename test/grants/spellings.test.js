import fc from 'fast-check';
import { decodeJwt } from 'jose';
import { beforeAll, describe, expect, test } from 'vitest';
import { scopesIn } from '../../src/oauth/spellings.ts';
import { BILLING, CALLBACK, confidential, NOTES } from '../support/fixture.js';
import { useServer } from '../support/server.js';

const V1 = 'https://files.example.com/v1';
const server = useServer((origin, { apis, clients }) => ({
  issuer: `${origin}/`,
  apis: [
    ...apis,
    { id: V1, scopes: { 'read,write': {} } },
    { id: 'https://twin.example.com' },
    { id: 'https://twin.example.com/' },
  ],
  clients: [
    ...clients,
    confidential('files', { grant_types: ['client_credentials'], apis: [V1, 'https://twin.example.com'] }),
  ],
}));
let user;
beforeAll(async () => {
  user = await server.addUser();
});

describe("a refresh that repeats the login's scope", () => {
  const scope = 'openid unknown notes:read notes:write';

  test('gets what was granted, and never more', async () => {
    const first = await server.codeFlow(user, { scope });
    const { body } = await server.refresh(first.refresh_token, { scope });
    expect([first.scope, body.scope]).toEqual(['openid notes:read', 'openid notes:read']);
  });

  test('does not gain a scope whose role the user has been given since', async () => {
    const promoted = await server.addUser();
    const { refresh_token } = (await server.password(promoted, { scope })).body;
    await server.db.query("INSERT INTO user_roles (user_id, role) VALUES ($1, 'editor')", [promoted.id]);
    expect((await server.refresh(refresh_token, { scope })).body.scope).toBe('openid notes:read');
  });

  test('is refused if none of it was granted, and keeps its token', async () => {
    const { refresh_token } = (await server.password(user, { scope })).body;
    expect((await server.refresh(refresh_token, { scope: 'notes:write' })).body.error).toBe('invalid_scope');
    expect((await server.refresh(refresh_token)).status).toBe(200);
  });
});

describe('scopes', () => {
  test.each(['openid,profile,email', 'openid, profile, email', 'openid+profile+email', 'openid profile  email,'])(
    'are read from %j in every grant',
    async (scope) => {
      const { refresh_token, ...byCode } = await server.codeFlow(user, { scope, nonce: 'n' });
      const refreshed = await server.refresh(refresh_token, { scope });
      const pushed = await server.postAs('web', '/par', {
        client_id: 'web',
        response_type: 'code',
        redirect_uri: CALLBACK,
        scope,
      });
      const page = await server
        .agent()
        .authorize(server.url('/authorize', { client_id: 'web', request_uri: pushed.body.request_uri }), user);
      const byPush = await server.redeem(page.location.searchParams.get('code'), { code_verifier: undefined });
      const answers = [byCode, refreshed.body, byPush.body, (await server.password(user, { scope })).body];
      expect(answers.map((answer) => answer.scope)).toEqual(Array(4).fill('openid profile email'));
    },
  );

  test('of the file may hold a comma', async () => {
    expect((await server.clientCredentials({ scope: 'read,write' }, 'files')).body.scope).toBe('read,write');
  });

  test('are the same whatever stands between them', () => {
    const word = fc.constantFrom('openid', 'notes:read', 'unknown', 'https://x.example/a');
    const gap = fc.constantFrom(' ', ',', ', ', ' ,', '+', '\n');
    const holds = (pairs) =>
      expect(scopesIn(server.config, pairs.flat().join(''))).toEqual(pairs.map(([scope]) => scope));
    fc.assert(
      fc.property(fc.array(fc.tuple(word, gap)), (pairs) => void holds(pairs)),
      { seed: 1 },
    );
  });
});

describe('a resource', () => {
  test.each([`${BILLING}/`, 'HTTPS://Billing.Example.COM', `${BILLING}:443/`])(
    'spelt %s is that API',
    async (resource) => {
      const code = await server.code(user, { resource, scope: 'openid billing:read' });
      const first = await server.redeem(code, { resource });
      const answers = [
        first,
        await server.refresh(first.body.refresh_token, { resource }),
        await server.clientCredentials({ resource }),
        await server.password(user, { audience: resource, resource: BILLING }),
      ];
      expect(answers.map(({ body }) => decodeJwt(body.access_token).aud)).toEqual(Array(4).fill(BILLING));
    },
  );

  test('is respelt in a pushed request too', async () => {
    const form = { client_id: 'web', response_type: 'code', redirect_uri: CALLBACK, resource: `${BILLING}/` };
    const { request_uri } = (await server.postAs('web', '/par', form)).body;
    const page = await server.agent().authorize(server.url('/authorize', { client_id: 'web', request_uri }), user);
    const { body } = await server.redeem(page.location.searchParams.get('code'), { code_verifier: undefined });
    expect(decodeJwt(body.access_token).aud).toBe(BILLING);
  });

  test.each([`${NOTES}/other`, `${NOTES}//`, `${NOTES}/?a`, `${NOTES}:8443`, 'http://notes.example.com'])(
    'spelt %s is another',
    async (resource) => {
      expect((await server.clientCredentials({ resource })).body.error).toBe('invalid_target');
    },
  );

  test('keeps the letter case of its path, and is not guessed between two APIs', async () => {
    const errorOf = async (resource) => (await server.clientCredentials({ resource }, 'files')).body.error;
    expect(await errorOf(`${V1}/`)).toBeUndefined();
    for (const other of ['https://files.example.com/V1', 'https://twin.example.com/', 'https://TWIN.example.com']) {
      expect(await errorOf(other)).toBe('invalid_target');
    }
  });
});

test('an issuer that ends in a slash has its metadata where an app adds the path to it', async () => {
  for (const name of ['openid-configuration', 'oauth-authorization-server']) {
    expect(await (await fetch(`${server.issuer}/.well-known/${name}`)).json()).toMatchObject({ issuer: server.issuer });
  }
  expect((await fetch(`${server.issuer}/admin/api/users`)).status).toBe(404);
});
