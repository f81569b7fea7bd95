import { extractWWWAuthenticateParams } from '@modelcontextprotocol/sdk/client/auth.js';
import { describe, expect, test } from 'vitest';
import { createGuard } from '../../src/guard/index.ts';
import { BILLING, NOTES } from '../support/fixture.js';
import { encode } from '../support/remote.js';
import { useServer } from '../support/server.js';
import { bearer, call, FRAMEWORKS, listen } from './api.js';

const WELL_KNOWN = '/.well-known/oauth-protected-resource';
const server = useServer({ client_registration: { apis: [NOTES] } });
const guardWith = (options) => createGuard({ issuer: server.issuer, audience: NOTES, ...options });
const jobToken = async () => (await server.clientCredentials()).body.access_token;
const plain = () => ({ resource: NOTES, authorization_servers: [server.issuer], bearer_methods_supported: ['header'] });

describe.each(Object.entries(FRAMEWORKS))('resourceMetadata in %s', (_name, framework) => {
  const start = async (options, rule) => (await listen(framework(guardWith(options), rule))).url;

  test('serves the document to any origin, with no token or a bad one', async () => {
    const url = await start({ resourceMetadata: { scopes_supported: ['notes:read'] } });
    for (const headers of [{}, bearer('bad')]) {
      const answer = await call(url + WELL_KNOWN, headers);
      expect([answer.status, answer.body]).toEqual([200, { ...plain(), scopes_supported: ['notes:read'] }]);
      expect(answer.headers.get('content-type')).toBe('application/json');
      expect(answer.headers.get('access-control-allow-origin')).toBe('*');
    }
    const preflight = await fetch(url + WELL_KNOWN, { method: 'OPTIONS' });
    expect([preflight.status, preflight.headers.get('access-control-allow-origin')]).toEqual([204, '*']);
    expect((await fetch(url + WELL_KNOWN, { method: 'HEAD' })).status).toBe(200);
    expect((await fetch(url + WELL_KNOWN, { method: 'POST' })).status).toBe(401);
    for (const path of [`${WELL_KNOWN}/other`, `${WELL_KNOWN}x`, `/notes?${WELL_KNOWN}`]) {
      expect((await call(url + path)).status).toBe(401);
    }
  });

  test('names it, and the scopes, in each 401 and 403', async () => {
    const url = await start({ resourceMetadata: true }, { scopes: ['notes:read', 'notes:write'] });
    const ending = `, scope="notes:read notes:write", resource_metadata="${NOTES}${WELL_KNOWN}"`;
    expect((await call(url)).challenge).toBe(`Bearer realm="api"${ending}`);
    for (const [token, error] of [
      ['bad', 'invalid_token'],
      ['two words', 'invalid_token'],
      [await jobToken(), 'insufficient_scope'],
    ]) {
      const { challenge } = await call(url, bearer(token));
      expect(challenge.replace(/, error_description="[^"]*"/, '')).toBe(`Bearer error="${error}"${ending}`);
    }
  });

  test.each([undefined, false])('changes nothing when it is %s', async (resourceMetadata) => {
    const url = await start({ resourceMetadata }, { scopes: ['notes:read'] });
    expect(await call(url + WELL_KNOWN)).toMatchObject({ status: 401, challenge: 'Bearer realm="api"' });
  });
});

test.each([
  ['https://api.example.com/', ''],
  ['https://api.example.com:8443/v1/mcp', '/v1/mcp'],
  ['https://api.example.com/mcp/', '/mcp/'],
  ['https://api.example.com/mcp?tenant=a', '/mcp?tenant=a'],
  ['https://api.example.com/büro', '/b%C3%BCro'],
])('the document of %s is at the well-known path and %j', async (audience, rest) => {
  const { url } = await listen(FRAMEWORKS.http(guardWith({ audience, resourceMetadata: true })));
  const { resourceMetadataUrl, scope } = extractWWWAuthenticateParams(await fetch(url));
  expect([resourceMetadataUrl.href, scope]).toEqual([new URL(audience).origin + WELL_KNOWN + rest, undefined]);
  expect((await call(url + WELL_KNOWN + rest)).body.resource).toBe(audience);
});

test('a lacking role asks for no scope, and verify names the document too', async () => {
  const rule = { scopes: ['notes:read'], roles: ['editor'] };
  const refusal = await guardWith({ resourceMetadata: true })
    .verify(await jobToken(), rule)
    .catch((error) => error);
  expect(refusal.headers['WWW-Authenticate']).toMatch(/needs\.", resource_metadata="[^"]+"$/);
});

test('metadata() needs no option, lists every issuer, and gives a copy', () => {
  const issuer = [server.issuer, 'https://old.example.com'];
  const guard = guardWith({ issuer });
  guard.metadata().authorization_servers.pop();
  expect(guard.metadata()).toEqual({ ...plain(), authorization_servers: issuer });
});

test.each([
  [{ resourceMetadata: 'yes' }, /true, false or an object/],
  [{ resourceMetadata: true, audience: 'urn:notes' }, /audience that is the http\(s\) URL/],
  [{ resourceMetadata: { resource: BILLING } }, /always the audience/],
  [{ resourceMetadata: { scopes_supported: 'a b' } }, /a list of scopes/],
])('%j is refused at once', (options, message) => {
  expect(() => guardWith(options)).toThrow(message);
});

describe('forward auth', () => {
  const ask = (query, headers) => server.request(`/forward-auth?${encode(query)}`, { headers });

  test("points to a listed API's document, which any origin may read", async () => {
    const { resourceMetadataUrl, scope } = extractWWWAuthenticateParams(await ask({ api: NOTES, scope: 'notes:read' }));
    expect([resourceMetadataUrl.href, scope]).toEqual([
      server.url(`/forward-auth/metadata?api=${encodeURIComponent(NOTES)}`),
      'notes:read',
    ]);
    const answer = await call(resourceMetadataUrl);
    expect(answer.body).toEqual({ ...plain(), scopes_supported: ['notes:read', 'notes:write'] });
    expect(answer.headers.get('access-control-allow-origin')).toBe('*');
    expect((await fetch(resourceMetadataUrl, { method: 'OPTIONS' })).status).toBe(204);

    const lacking = await ask({ api: NOTES, scope: 'notes:write' }, bearer(await jobToken()));
    expect(extractWWWAuthenticateParams(lacking)).toEqual({
      resourceMetadataUrl,
      scope: 'notes:write',
      error: 'insufficient_scope',
    });
  });

  test('says nothing of another API', async () => {
    expect((await ask({ api: BILLING, scope: 'billing:read' })).headers.get('www-authenticate')).toBe(
      'Bearer realm="api"',
    );
    for (const query of ['', `api=${BILLING}`, 'api=urn:grantor:admin', `api=${NOTES}&api=${NOTES}`]) {
      const answer = await server.request(`/forward-auth/metadata?${query}`);
      expect([answer.status, (await server.logOf(answer)).cause]).toEqual([404, 'no_resource_metadata']);
    }
  });

  test('says nothing without client_registration', async () => {
    await server.restart({ client_registration: undefined });
    expect((await ask({ api: NOTES, scope: 'notes:read' })).headers.get('www-authenticate')).toBe('Bearer realm="api"');
    expect((await server.request(`/forward-auth/metadata?api=${NOTES}`)).status).toBe(404);
  });
});
