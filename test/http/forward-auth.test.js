import { createHash, randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { addRoles } from '../../src/core/users/roles.ts';
import { identityHeaders } from '../../src/features/forward-auth/identity.ts';
import { BILLING, confidential, NOTES } from '../support/fixture.js';
import { encode } from '../support/remote.js';
import { TestServer, travel, useServer } from '../support/server.js';
import { send, sendRaw } from './wire.js';

const server = useServer((_origin, { clients }) => ({
  clients: [...clients, confidential('bare', { grant_types: ['client_credentials'] })],
}));
const bearer = (token) => ({ authorization: `Bearer ${token}` });
const path = (query) => `/forward-auth?${encode({ api: NOTES, ...query })}`;
const ask = (headers, query) => server.request(path(query), { headers });
const identityOf = ({ headers }) =>
  ['subject', 'client', 'roles', 'scopes'].map((name) => headers.get(`x-auth-${name}`));
const tokenOf = async (user, scope = 'notes:read') => (await server.password(user, { scope })).body.access_token;

let job;
beforeAll(async () => {
  job = (await server.clientCredentials()).body.access_token;
});

async function expectRefusal(answer, status, challenge, reason) {
  expect(answer).toMatchObject({ status, body: { status } });
  expect(answer.headers.get('content-type')).toBe('application/problem+json');
  expect(answer.headers.get('cache-control')).toBe('no-store');
  expect(answer.headers.get('www-authenticate') ?? '').toMatch(challenge);
  expect(identityOf(answer)).toEqual([null, null, null, null]);
  expect(await server.reasonOf(answer)).toMatch(reason);
}

describe('a good token', () => {
  test.each(['GET', 'HEAD', 'POST', 'DELETE', 'OPTIONS', 'PROPFIND'])('passes by %s', async (method) => {
    const answer = await send(server.origin, path(), { method, headers: bearer(job) });
    expect([answer.status, answer.headers.get('cache-control')]).toEqual([200, 'no-store']);
    expect(identityOf(answer)).toEqual(['job', 'job', 'viewer', 'notes:read']);
  });

  test('gives every header, even an empty one', async () => {
    const user = await server.addUser();
    const answer = await ask(bearer(await tokenOf(user, 'openid notes:read')));
    expect(identityOf(answer)).toEqual([user.id, 'web', '', 'openid notes:read']);
    expect(await server.logOf(answer)).toMatchObject({ path: '/forward-auth', user_id: user.id, client_id: 'web' });
  });

  test('has its awkward roles encoded', async () => {
    const role = 'Ventes, Île 100%';
    await addRoles(server.db, [role]);
    const answer = await ask(bearer(await tokenOf(await server.addUser({ roles: [role] }))), { role });
    expect(answer.headers.get('x-auth-roles')).toBe('Ventes%2C%20%C3%8Ele%20100%25');
  });

  test('passes with the length of an upload that never comes, and the connection is not used again', async () => {
    const head = `POST ${path()} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${job}\r\nContent-Length: 50000000`;
    const answer = await sendRaw(server.origin, `${head}\r\n\r\n`);
    expect([answer.status, answer.headers.get('connection')]).toEqual([200, 'close']);
  });
});

test('any roles can be read back from their header', () => {
  const property = fc.property(fc.array(fc.string({ unit: 'binary', minLength: 1 }), { minLength: 1 }), (roles) => {
    const header = identityHeaders({ subject: 's', clientId: 'c', scopes: [], roles })['X-Auth-Roles'];
    expect(header).toMatch(/^[!-~]+$/);
    expect(header.split(',').map(decodeURIComponent)).toEqual(roles);
  });
  fc.assert(property, { seed: 4 });
});

test('all scopes are needed, and any one role', async () => {
  const editor = bearer(await tokenOf(await server.addUser({ roles: ['editor'] }), 'notes:read notes:write'));
  for (const scope of ['notes:read notes:write', ['notes:read', 'notes:write']]) {
    expect((await ask(editor, { scope })).status).toBe(200);
    await expectRefusal(await ask(bearer(job), { scope }), 403, /insufficient_scope.*notes:write/, /notes:write/);
  }
  expect((await ask(editor, { role: ['staff', 'viewer'] })).status).toBe(200);
  await expectRefusal(await ask(editor, { role: 'staff' }), 403, /insufficient_scope/, /staff/);
});

test.each([
  ['', /one `api`/],
  ['api=', /empty/],
  [`api=${NOTES}&api=${NOTES}`, /one `api`/],
  [`api=${NOTES}&roles=staff`, /takes only/],
  [`api=${NOTES}&__proto__=x`, /takes only/],
  [`api=${NOTES}&role=`, /empty/],
  [`api=${NOTES}&role=viewer&role`, /empty/],
  [`api=${NOTES}&scope=+`, /empty/],
  [`api=${NOTES}&scope=a%22%0D%0A`, /character/],
])('the query "%s" lets nobody in', async (query, reason) => {
  await expectRefusal(await server.request(`/forward-auth?${query}`, { headers: bearer(job) }), 400, /^$/, reason);
});

test('a mistyped api is named as the cause', async () => {
  await expectRefusal(await ask(bearer(job), { api: `${NOTES}/` }), 401, /invalid_token/, /not one of `apis`/);
});

test('a token with no scope passes only where none is asked for', async () => {
  const headers = bearer((await server.clientCredentials({}, 'bare')).body.access_token);
  expect(identityOf(await ask(headers, { api: server.issuer }))).toEqual(['bare', 'bare', '', '']);
  expect((await ask(headers, { api: server.issuer, scope: 'notes:read' })).status).toBe(403);
});

test('no token is 401 with no error code, even for a browser', async () => {
  await expectRefusal(await ask({ accept: 'text/html' }), 401, /^Bearer(?!.*error=)/, /token/);
});

test("an ID token, another API's, a revoked and an expired one are 401", async () => {
  const invalid = async (token, reason) => expectRefusal(await ask(bearer(token)), 401, /invalid_token/, reason);
  const { body } = await server.password(await server.addUser(), { scope: 'openid notes:read' });
  await invalid(body.id_token, /not an access token/);
  await invalid((await server.clientCredentials({ resource: BILLING })).body.access_token, /billing/);
  await server.postAs('web', '/revoke', { token: body.access_token });
  await invalid(body.access_token, /revoked/);
  travel(1, 'hours');
  await invalid(job, /expired/);
});

describe('a DPoP-bound token', () => {
  const forwarded = {
    'x-forwarded-method': 'PUT',
    'x-forwarded-proto': 'https',
    'x-forwarded-host': 'notes.example.com',
    'x-forwarded-uri': '/notes/1?draft',
  };
  const original = { 'x-original-method': 'PUT', 'x-original-url': `${NOTES}/notes/1?draft` };
  let token;
  let sign;

  beforeAll(async () => {
    const { publicKey, privateKey } = await generateKeyPair('ES256');
    const header = { alg: 'ES256', typ: 'dpop+jwt', jwk: await exportJWK(publicKey) };
    sign = (claims) =>
      new SignJWT(claims).setProtectedHeader(header).setJti(randomUUID()).setIssuedAt().sign(privateKey);
    const dpop = await sign({ htm: 'POST', htu: server.url('/token') });
    token = (await server.postAs('job', '/token', { grant_type: 'client_credentials' }, { dpop })).body.access_token;
  });

  async function proven(claims) {
    const ath = createHash('sha256').update(token).digest('base64url');
    return {
      authorization: `DPoP ${token}`,
      dpop: await sign({ htm: 'PUT', htu: `${NOTES}/notes/1`, ath, ...claims }),
    };
  }

  test.each([forwarded, original, { ...forwarded, ...original }])('passes once for each proof', async (request) => {
    const headers = { ...(await proven()), ...request };
    expect((await ask(headers)).status).toBe(200);
    await expectRefusal(await ask(headers), 401, /invalid_dpop_proof/, /used|replay/);
  });

  test('is no bearer token', async () => {
    await expectRefusal(
      await ask({ ...(await proven()), ...forwarded, ...bearer(token) }),
      401,
      /invalid_token/,
      /DPoP/,
    );
  });

  test.each([
    ['another method', { htm: 'GET' }, forwarded, /htm|method/],
    ['another URL', { htu: `${NOTES}/other` }, original, /htu is not https:..notes.example.com.…$/],
    ['no description of the request', {}, {}, /X-Forwarded/],
    ['a description that is no URL', {}, { ...original, 'x-original-url': '/notes/1' }, /X-Forwarded/],
    [
      "a caller's description beside the proxy's",
      {},
      { ...forwarded, ...original, 'x-original-url': BILLING },
      /disagree/,
    ],
    [
      "a caller's method beside the proxy's",
      {},
      { ...forwarded, ...original, 'x-forwarded-method': 'GET' },
      /disagree/,
    ],
  ])('is refused with %s', async (_name, claims, request, reason) => {
    await expectRefusal(await ask({ ...(await proven(claims)), ...request }), 401, /invalid_dpop_proof/, reason);
  });
});

test('a database that is gone is 503, not 401', async () => {
  const own = await new TestServer().start();
  onTestFinished(() => own.stop());
  const headers = bearer((await own.clientCredentials()).body.access_token);
  await own.database.drop();
  const answer = await own.request(path(), { headers });
  expect([answer.status, answer.headers.get('retry-after')]).toEqual([503, '2']);
});
