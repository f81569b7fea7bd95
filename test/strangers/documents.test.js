import { randomUUID } from 'node:crypto';
import dns from 'node:dns';
import { decodeJwt } from 'jose';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { outlastCaches } from '../../src/core/clients/cache.ts';
import { addStored, setBlocked } from '../../src/core/clients/store.ts';
import { explanationOf } from '../support/explain.js';
import { CALLBACK, NOTES } from '../support/fixture.js';
import { VERIFIER } from '../support/remote.js';
import { travel, useServer } from '../support/server.js';
import { JWT_BEARER, register, signer, useHost } from './support.js';

const host = useHost();
afterEach(() => void vi.restoreAllMocks());

function publish(more = {}, path = `/${randomUUID()}.json`) {
  const client_id = host.origin + path;
  host.answers[path] = { client_id, client_name: 'Desk', redirect_uris: [CALLBACK], ...more };
  return client_id;
}
const pathOf = (id) => new URL(id).pathname;
const fetches = (id) => host.seen.filter((path) => path === pathOf(id)).length;

describe('a client whose id is the URL of its metadata', () => {
  const server = useServer({ client_registration: { apis: [NOTES], allowed_hosts: ['127.0.0.1', 'app.example.com'] } });
  const open = (client_id, params) => server.agent().open(server.authorizeUrl({ client_id, ...params }));
  const refresh = (client_id, { refresh_token }) =>
    server.post('/token', { grant_type: 'refresh_token', client_id, refresh_token });

  async function tokensOf(client_id, more) {
    const code = await server.code(await server.addUser(), { client_id, scope: 'notes:read offline_access' });
    const form = { grant_type: 'authorization_code', client_id, code, redirect_uri: CALLBACK, code_verifier: VERIFIER };
    return (await server.post('/token', { ...form, ...more })).body;
  }

  test('signs in, and refreshes, with one fetch of the document and none of what it names', async () => {
    const { body } = await server.request('/.well-known/openid-configuration');
    expect(body.client_id_metadata_document_supported).toBe(true);
    const id = publish({
      sector_identifier_uri: `${host.origin}/sector`,
      subject_type: 'pairwise',
      scope: 'notes:read',
    });
    const tokens = await tokensOf(id);
    expect(decodeJwt(tokens.access_token)).toMatchObject({ client_id: id, aud: NOTES, scope: 'notes:read' });
    expect(await server.isActive(tokens.access_token)).toBe(true);
    expect((await refresh(id, tokens)).status).toBe(200);
    expect(host.seen).toEqual([pathOf(id)]);
  });

  test("shows the document's host and the redirect's on the consent page", async () => {
    const agent = server.agent();
    const first = await agent.open(server.authorizeUrl({ client_id: publish() }));
    const { text } = await agent.signIn(first, await server.addUser());
    expect(text).toContain(`described by <strong>127.0.0.1:${host.port}</strong>`);
    expect(text).toContain('sent to <strong>app.example.com</strong>');
  });

  test('is cached as its headers say, and then follows the document', async () => {
    const id = publish();
    const document = host.answers[pathOf(id)];
    host.answers[pathOf(id)] = (res) =>
      res.writeHead(200, { 'cache-control': 'max-age=600' }).end(JSON.stringify(document));
    await open(id);
    document.redirect_uris = [`${CALLBACK}2`];
    travel(9, 'minutes');
    expect([(await open(id)).status, fetches(id)]).toEqual([200, 1]);
    travel(2, 'minutes');
    expect([(await open(id)).status, fetches(id)]).toEqual([400, 2]);
    expect((await open(id, { redirect_uri: `${CALLBACK}2` })).status).toBe(200);
  });

  test('refreshes while its host is down, and not once the document is gone', async () => {
    const id = publish();
    const tokens = await tokensOf(id);
    host.answers[pathOf(id)] = (res) => res.writeHead(502).end();
    travel(1, 'minutes');
    expect([(await open(id)).status, fetches(id)]).toEqual([503, 2]);
    const { status, body } = await refresh(id, tokens);
    expect(status).toBe(200);
    delete host.answers[pathOf(id)];
    expect((await refresh(id, body)).body.error).toBe('invalid_client');
  });

  test('may authenticate with keys at its jwks_uri', async () => {
    const { jwks, sign } = await signer();
    host.answers['/keys'] = jwks;
    const id = publish({ token_endpoint_auth_method: 'private_key_jwt', jwks_uri: `${host.origin}/keys` });
    expect((await tokensOf(id)).error).toBe('invalid_client');
    const client_assertion = await sign({ iss: id, sub: id, aud: server.issuer, jti: 'once' });
    expect(await tokensOf(id, { client_assertion, client_assertion_type: JWT_BEARER })).toHaveProperty('access_token');
  });

  test('stays blocked, and is not fetched again', async () => {
    const id = publish();
    await open(id);
    await setBlocked(server.db, id, true);
    await outlastCaches();
    travel(1, 'minutes');
    expect([(await open(id)).status, fetches(id)]).toEqual([400, 1]);
  });

  test.each([
    ['names another id', { client_id: 'https://app.example.com/other' }, /client_id does not match/],
    ['has a secret', { client_secret: 'x' }, /must not contain client_secret/],
    ['wants a shared secret', { token_endpoint_auth_method: 'client_secret_basic' }, /shared-secret/],
    ['redirects to a host that is not allowed', { redirect_uris: ['https://other.example/'] }, /not allowed here/],
    ['is over 5 KiB', { logo_uri: 'x'.repeat(5200) }, /over 5120 bytes/],
    ['is not JSON', (res) => res.end('<html>'), /must be a JSON object/],
    ['is a redirect', (res) => res.writeHead(302, { location: '/moved' }).end(), /answered 302/],
  ])('is refused on a page if its document %s', async (_name, fault, reason) => {
    const id = publish(fault);
    if (typeof fault === 'function') host.answers[pathOf(id)] = fault;
    const page = await open(id);
    expect([page.status, page.location, fetches(id)]).toEqual([400, null, 1]);
    expect(page.text).not.toMatch(reason);
    expect((await explanationOf(server, page)).reason).toMatch(reason);
    expect(host.seen).not.toContain('/moved');
  });

  test('is not fetched from a host that is not listed, nor for a request that starts no login', async () => {
    const before = host.connections;
    expect((await open(`https://localhost:${host.port}/app.json`)).status).toBe(400);
    expect((await refresh(publish(), { refresh_token: 'none' })).status).toBe(401);
    expect(host.connections).toBe(before);
  });

  const withKeysAt = async (path) => {
    const metadata = { token_endpoint_auth_method: 'private_key_jwt', jwks_uri: host.origin + path };
    return (await register(server, { redirect_uris: [CALLBACK], ...metadata })).body.client_id;
  };
  async function showKey(id) {
    const client_assertion = await (await signer()).sign({ iss: id, sub: id, aud: server.issuer, jti: randomUUID() });
    return server.post('/introspect', { token: 'x', client_assertion, client_assertion_type: JWT_BEARER });
  }

  test('may not publish keys that are costly to try', async () => {
    const [key] = (await signer('one', 'RS256')).jwks.keys;
    host.answers['/many'] = { keys: Array(11).fill(key) };
    host.answers['/slow'] = { keys: [{ ...key, e: key.n.slice(0, 300) }] };
    for (const path of ['/many', '/slow']) {
      expect(await server.reasonOf(await showKey(await withKeysAt(path)))).toMatch(/one to ten public keys/);
    }
  });

  test('has only a few fetches under way for one network', async () => {
    const held = [];
    const ids = Array.from({ length: 4 }, () => publish());
    for (const id of ids) host.answers[pathOf(id)] = (res) => held.push(res);
    const waiting = ids.map((id) => open(id));
    await vi.waitUntil(() => held.length === 4);
    const id = publish();
    expect([(await open(id)).status, fetches(id)]).toEqual([503, 0]);
    for (const res of held) res.end();
    await Promise.all(waiting);
  });

  test('is fetched only so often for one network', async () => {
    const [withdrawn, keyed] = [publish(), await withKeysAt('/keys')];
    const tokens = await tokensOf(withdrawn);
    const some = (round) => Array.from({ length: 4 }, (_, index) => open(`${host.origin}/none/${round}/${index}`));
    for (let round = 0; round < 50; round++) await Promise.all(some(round));
    const id = publish();
    expect([(await open(id)).status, fetches(id)]).toEqual([429, 0]);
    // To use the allowance up is no way round a document that is gone, or to have keys fetched.
    delete host.answers[pathOf(withdrawn)];
    travel(1, 'minutes');
    expect((await refresh(withdrawn, tokens)).status).toBe(429);
    const before = host.connections;
    expect([(await showKey(keyed)).status, host.connections]).toEqual([401, before]);
  });
});

describe('with no allowed_hosts, nothing is fetched from a private address', () => {
  const server = useServer(() => ({
    client_registration: { apis: [NOTES] },
    clients: [{ client_id: 'own', grant_types: [], jwks_uri: `${host.origin}/private-keys` }],
    apis: [{ id: NOTES }],
  }));
  const stubResolver = () => {
    vi.spyOn(dns.promises, 'resolve4').mockResolvedValue(['127.0.0.1']);
    vi.spyOn(dns.promises, 'resolve6').mockResolvedValue([]);
  };

  test.each(['127.0.0.1', 'localhost', 'app.localhost', '0x7f.1', '[::ffff:127.0.0.1]', 'inner.test'])(
    'for a document at %s',
    async (name) => {
      stubResolver();
      const before = host.connections;
      const page = await server.agent().open(server.authorizeUrl({ client_id: `https://${name}:${host.port}/a.json` }));
      expect([page.status, (await server.logOf(page)).cause]).toEqual([400, 'bad_client_document']);
      expect(host.connections).toBe(before);
    },
  );

  test("for a jwks_uri, unless the client is the file's", async () => {
    stubResolver();
    const { jwks, sign } = await signer();
    host.answers['/private-keys'] = jwks;
    const statusOf = async (id) => {
      const client_assertion = await sign({ iss: id, sub: id, aud: server.issuer, jti: randomUUID() });
      return (await server.post('/introspect', { token: 'x', client_assertion, client_assertion_type: JWT_BEARER }))
        .status;
    };
    const { body } = await register(server, {
      redirect_uris: [CALLBACK],
      token_endpoint_auth_method: 'private_key_jwt',
      jwks_uri: `https://inner.test:${host.port}/private-keys`,
    });
    const entry = { grant_types: [], jwks_uri: `${host.origin}/private-keys` };
    await addStored(server.db, { client_id: 'by-api', origin: 'api', entry });
    const before = host.connections;
    expect([await statusOf(body.client_id), await statusOf('by-api'), host.connections]).toEqual([401, 401, before]);
    expect(await statusOf('own')).toBe(200);
  });
});
