import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { decodeJwt } from 'jose';
import { describe, expect, test, vi } from 'vitest';
import { clientOf, getStored, setBlocked } from '../../src/core/clients/store.ts';
import { BadMetadata, readMetadata } from '../../src/core/clients/strangers/metadata.ts';
import { removeUnusedStrangers } from '../../src/core/clients/strangers/table.ts';
import { refuseSubjectClashes } from '../../src/core/users/subjects.ts';
import { BILLING, CALLBACK, NOTES, PASSWORD } from '../support/fixture.js';
import { basic, VERIFIER } from '../support/remote.js';
import { travel, useServer } from '../support/server.js';
import { JWT_BEARER, register, signer, useHost } from './support.js';

const PUBLIC = { client_name: 'Helper', redirect_uris: [CALLBACK], token_endpoint_auth_method: 'none' };
const idOf = async (server, more) => (await register(server, { ...PUBLIC, ...more })).body.client_id;

async function tokensOf(server, client_id, user, params, headers) {
  const code = await server.code(user, { client_id, scope: 'notes:read', ...params });
  const form = { grant_type: 'authorization_code', client_id, code, redirect_uri: CALLBACK, code_verifier: VERIFIER };
  return server.post('/token', form, headers);
}

describe('with client_registration unset', () => {
  const server = useServer();

  test('nothing of it is offered or advertised', async () => {
    const { body } = await server.request('/.well-known/openid-configuration');
    expect(body).not.toHaveProperty('registration_endpoint');
    expect(body).not.toHaveProperty('client_id_metadata_document_supported');
    expect((await register(server, PUBLIC)).status).toBe(404);
  });
});

describe('a client that registers', () => {
  const host = useHost();
  const server = useServer({ client_registration: { apis: [NOTES] }, trusted_proxies: ['127.0.0.1'] });

  test('finds the endpoint in discovery, from any origin', async () => {
    const { body } = await server.request('/.well-known/oauth-authorization-server');
    expect(body.registration_endpoint).toBe(server.url('/reg'));
    const headers = { origin: 'https://any.example', 'access-control-request-headers': 'content-type' };
    const preflight = await server.request('/reg', { method: 'OPTIONS', headers });
    expect([preflight.status, preflight.headers.get('access-control-allow-origin')]).toEqual([204, '*']);
  });

  test('gets the code flow and refresh, for the listed API', async () => {
    const client_id = await idOf(server, { scope: 'notes:read' });
    const { body } = await tokensOf(server, client_id, await server.addUser());
    expect(decodeJwt(body.access_token)).toMatchObject({ aud: NOTES, client_id, scope: 'notes:read' });
    const form = { grant_type: 'refresh_token', client_id, refresh_token: body.refresh_token };
    expect((await server.post('/token', form)).body.refresh_token).toEqual(expect.any(String));
    const events = await server.db.query('SELECT event FROM audit_events WHERE client_id = $1', [client_id]);
    expect(events).toContainEqual({ event: 'client.registered' });
  });

  test('keeps only its name, redirect URIs, grants, scope and way of authenticating', async () => {
    const { status, body } = await register(server, {
      ...PUBLIC,
      client_id: 'web',
      client_name: ' Hel\u202eper\n\0two ',
      grant_types: ['authorization_code', 'client_credentials', 'password', 'implicit'],
      response_types: ['code', 'id_token'],
      scope: 'notes:read admin:write billing:read openid',
      roles: ['grantor:admin'],
      apis: ['urn:grantor:admin'],
      consent: false,
      logo_uri: `${host.origin}/logo`,
      subject_type: 'pairwise',
      sector_identifier_uri: `${host.origin}/sector`,
      backchannel_logout_uri: `${host.origin}/logout`,
      post_logout_redirect_uris: ['https://elsewhere.example/'],
      grantor_entry: { roles: ['staff'] },
    });
    const kept = { client_name: 'Helper two', grant_types: ['authorization_code'], scope: 'notes:read openid' };
    expect([status, body]).toMatchObject([201, { ...kept, response_types: ['code'] }]);
    expect(body.client_id).toMatch(/^app-[\da-f]{32}$/);
    expect(JSON.stringify(body)).not.toMatch(/127\.0\.0\.1|elsewhere|registration_access_token|client_secret|roles/);
    expect(clientOf(server.config, await getStored(server.db, body.client_id))).toMatchObject({
      roles: [],
      apis: [NOTES],
      consent: true,
      response_types: ['code'],
      post_logout_redirect_uris: [],
    });
    expect(host.connections).toBe(0);
  });

  test('gets a secret unless it asks for none, which is stored as a hash, and still needs PKCE', async () => {
    const { client_id, client_secret } = (await register(server, { redirect_uris: [CALLBACK] })).body;
    const user = await server.addUser();
    const headers = { authorization: basic(client_id, client_secret) };
    expect(JSON.stringify(await getStored(server.db, client_id))).not.toContain(client_secret);
    expect((await tokensOf(server, client_id, user)).status).toBe(401);
    expect((await tokensOf(server, client_id, user, {}, headers)).status).toBe(200);
    for (const form of [
      { grant_type: 'client_credentials' },
      { grant_type: 'password', ...user, password: PASSWORD },
    ]) {
      const { grant_type, username, password } = form;
      expect((await server.post('/token', { grant_type, username, password }, headers)).status).toBe(400);
    }
    const noPkce = { client_id, code_challenge: undefined, code_challenge_method: undefined };
    expect((await server.agent().open(server.authorizeUrl(noPkce))).status).toBe(400);
  });

  test('may authenticate with a key', async () => {
    const { jwks, sign } = await signer();
    const client_id = await idOf(server, { token_endpoint_auth_method: 'private_key_jwt', jwks });
    const client_assertion = await sign({ iss: client_id, sub: client_id, aud: server.issuer, jti: randomUUID() });
    const form = { token: 'none', client_assertion, client_assertion_type: JWT_BEARER };
    expect((await server.post('/introspect', form)).status).toBe(200);
    expect((await server.post('/introspect', form)).status).toBe(401);
  });

  test('is asked about every time, on a page that says where it leads and that nobody vouched for it', async () => {
    const client_id = await idOf(server, { client_name: '<b>Bank</b>' });
    const [agent, url] = [server.agent(), server.authorizeUrl({ client_id })];
    expect((await agent.open(url)).text).toContain('an app that calls itself “&lt;b&gt;Bank');
    await agent.authorize(url, await server.addUser());
    const page = await agent.open(url);
    expect(page.text).toContain('&lt;b&gt;Bank&lt;/b&gt;');
    expect(page.text).toContain('nobody has checked it');
    expect(page.text).toContain('You will be sent to <strong>app.example.com</strong>');
    expect((await agent.submit(page, {}, 1)).location.searchParams.get('error')).toBe('access_denied');
  });

  test('on loopback may use any port, and the person is warned', async () => {
    const client_id = await idOf(server, { redirect_uris: ['http://localhost/cb', 'cursor://oauth/cb'] });
    const agent = server.agent();
    const first = await agent.open(server.authorizeUrl({ client_id, redirect_uri: 'http://localhost:4711/cb' }));
    expect((await agent.signIn(first, await server.addUser())).text).toMatch(/on this device.*localhost:4711/);
  });

  test.each([
    ['another API', { resource: BILLING }],
    ['the admin API', { resource: 'urn:grantor:admin', scope: 'admin:write' }],
    ['prompt=none', { prompt: 'none' }],
    ['an ID token from /authorize', { response_type: 'id_token', nonce: 'n' }],
    ['an unknown scope', { scope: 'nothing' }],
    ['a bad prompt, by form_post', { prompt: 'other', response_mode: 'form_post' }],
  ])('that asks for %s gets a page, and no way to its redirect URI', async (_name, params) => {
    const agent = server.agent();
    await server.code(await server.addUser(), {}, agent);
    const page = await agent.open(server.authorizeUrl({ client_id: await idOf(server), ...params }));
    expect([page.status, page.location]).toEqual([400, null]);
    expect(page.text).not.toContain('app.example.com');
  });

  test.each([
    [undefined],
    [[]],
    [['http://app.example.com/cb']],
    [['https://10.0.0.1/cb']],
    [['https://app.example.com/cb#x']],
    [['https://bank.example@app.example.com/cb']],
    [['https://*.example.com/cb']],
    [['https:/cb']],
    [['javascript:alert(1)']],
    [['x-safari-https://app.example.com/']],
    [[CALLBACK, 'relative']],
  ])('is refused the redirect URIs %j', async (redirect_uris) => {
    const { status, body } = await register(server, { ...PUBLIC, redirect_uris });
    expect([status, body.error]).toEqual([400, 'invalid_redirect_uri']);
  });

  test.each([
    [{ grant_types: ['client_credentials'] }, 'grant_types'],
    [{ response_types: ['token'] }, 'response_types'],
    [{ token_endpoint_auth_method: 'tls_client_auth' }, 'token_endpoint_auth_method'],
    [{ token_endpoint_auth_method: 'private_key_jwt' }, 'jwks'],
    [{ token_endpoint_auth_method: 'private_key_jwt', jwks: { keys: [{ kty: 'oct', k: 'AA' }] } }, 'jwks'],
    [{ token_endpoint_auth_method: 'private_key_jwt', jwks_uri: 'https://127.0.0.1/keys' }, 'jwks_uri'],
    [{ client_name: 7 }, 'client_name'],
  ])('is refused %j', async (more, member) => {
    const { status, body } = await register(server, { ...PUBLIC, ...more });
    expect([status, body.error, body.error_description.split(' ')[0]]).toEqual([
      400,
      'invalid_client_metadata',
      member,
    ]);
  });

  test.each(['{', '[]', 'null', '"x"'])('is refused the body %s', async (body) => {
    expect((await register(server, body)).status).toBe(400);
  });

  test('any metadata gives an entry that can be stored and used, or a refusal', () => {
    const uri = fc.oneof(fc.webUrl(), fc.constant(CALLBACK), fc.string());
    const any = fc.oneof(fc.string({ unit: 'binary' }), fc.jsonValue());
    const metadata = fc.record(
      { redirect_uris: fc.array(uri, { maxLength: 2 }), client_name: any, scope: any, jwks: any },
      { requiredKeys: ['redirect_uris'] },
    );
    const { config } = server;
    const check = (given) => {
      try {
        const { entry } = readMetadata(config, config.client_registration, given, 'none');
        expect(clientOf(config, { client_id: 'x', origin: 'registered', entry }).client_name).not.toMatch(/\p{C}/u);
      } catch (error) {
        if (!(error instanceof BadMetadata)) throw error;
      }
    };
    fc.assert(fc.property(metadata, check), { seed: 7591, numRuns: 500 });
  });

  test("no client may have a user's id in another letter case", async () => {
    const { id } = await server.addUser();
    await expect(refuseSubjectClashes(server.db, [id.toUpperCase()])).rejects.toThrow('the id of a user');
  });

  test('is limited for each network', async () => {
    const from = (ip) => register(server, PUBLIC, { 'x-forwarded-for': ip });
    for (let round = 0; round < 20; round++) await Promise.all(Array.from({ length: 10 }, () => from('203.0.113.9')));
    const refused = await from('203.0.113.9');
    expect([refused.status, refused.headers.has('retry-after')]).toEqual([429, true]);
    expect((await from('198.51.100.9')).status).toBe(201);
  });
});

describe('with allowed_hosts', () => {
  const server = useServer({ client_registration: { apis: NOTES, allowed_hosts: ['app.example.com'] } });

  test.each([
    [CALLBACK, 201],
    ['http://127.0.0.1:9/cb', 201],
    ['https://app.example.com.other.example/cb', 400],
    ['https://sub.app.example.com/cb', 400],
    ['myapp://app.example.com/cb', 400],
  ])('%s gets %i', async (uri, status) => {
    expect((await register(server, { ...PUBLIC, redirect_uris: [uri] })).status).toBe(status);
  });
});

describe('a change of the config', () => {
  const server = useServer({ client_registration: { apis: [NOTES] } });

  test('counts for a client that is already there', async () => {
    const client_id = await idOf(server);
    const statusUnder = async (client_registration, params) => {
      await server.restart({ client_registration });
      return (await server.agent().open(server.authorizeUrl({ client_id, ...params }))).status;
    };
    expect(await statusUnder({ apis: [BILLING], open: false }, { resource: BILLING })).toBe(200);
    expect(await statusUnder({ apis: [BILLING] }, { resource: NOTES })).toBe(400);
    expect(await statusUnder({ apis: [NOTES], allowed_hosts: ['other.example'] })).toBe(400);
    expect(await statusUnder(undefined)).toBe(400);
  });
});

describe('the clients that are kept', () => {
  const server = useServer({ client_registration: { apis: [NOTES], max: 3 } });
  const kept = async () => (await server.db.query('SELECT client_id FROM stored_clients')).map((row) => row.client_id);

  test('lose the oldest unused one at max, and the others once they have gone unused', async () => {
    const user = await server.addUser();
    const [used, oldest, blocked] = [await idOf(server), await idOf(server), await idOf(server)];
    await tokensOf(server, used, user);
    await setBlocked(server.db, blocked, true);
    const newest = await idOf(server);
    expect(new Set(await kept())).toEqual(new Set([used, blocked, newest]));
    expect((await server.agent().open(server.authorizeUrl({ client_id: oldest }))).status).toBe(400);

    await tokensOf(server, newest, user);
    const full = await register(server, PUBLIC);
    expect([full.status, (await server.logOf(full)).cause]).toEqual([429, 'no_room_for_client']);

    await vi.waitUntil(async () => (await getStored(server.db, used)).last_used_at, { timeout: 10_000 });
    await server.db.query('DELETE FROM grants WHERE client_id = $1', [used]);
    travel(29, 'days');
    await removeUnusedStrangers(server.db, server.config.client_registration);
    expect(await kept()).toContain(used);
    travel(2, 'days');
    await vi.waitUntil(async () => !(await kept()).includes(used), { timeout: 15_000 });
    expect(await kept()).toContain(blocked);
    expect(await server.db.query('SELECT FROM consents WHERE client_id = $1', [used])).toEqual([]);
  });
});
