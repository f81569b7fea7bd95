import { decodeJwt, SignJWT, UnsecuredJWT } from 'jose';
import { beforeAll, describe, expect, test } from 'vitest';
import { addStored } from '../../src/core/clients/store.ts';
import { parseConfig } from '../../src/server/config.ts';
import { JWT_BEARER, signer, useHost } from '../strangers/support.js';
import { explanationOf } from '../support/explain.js';
import { NOTES } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';

const SUBJECT = 'repo:example/site:ref:refs/heads/main';
const [platform, cluster] = [await signer('first', 'RS256'), await signer()];
const host = useHost();
const DISCOVERY = '/.well-known/openid-configuration';
const job = (client_id, workload) => ({ client_id, grant_types: ['client_credentials'], apis: [NOTES], workload });
const server = useServer((_origin, { clients }) => ({
  clients: [
    ...clients,
    job('deploy', [{ issuer: host.origin, subject: SUBJECT }]),
    job('pod', { issuer: 'kubernetes/serviceaccount', subject: 'pod', jwks: cluster.jwks }),
    job('never-seen', { issuer: `${host.origin}/down`, subject: SUBJECT }),
  ],
}));
beforeAll(() => {
  host.answers[DISCOVERY] = { issuer: host.origin, jwks_uri: `${host.origin}/keys` };
  host.answers['/keys'] = platform.jwks;
});

const claims = (more) => ({ iss: host.origin, sub: SUBJECT, aud: server.issuer, ...more });
const token = async (jwt, client_id = 'deploy', route = '/token') =>
  server.post(route, {
    grant_type: 'client_credentials',
    token: 'none',
    client_id,
    client_assertion: await jwt,
    client_assertion_type: JWT_BEARER,
  });

describe('a workload', () => {
  test("gets tokens for its platform's JWT as long as that lasts, with one look at the keys", async () => {
    const jwt = await platform.sign(claims({ aud: ['other', server.issuer] }));
    for (const sent of [jwt, `${jwt}\n`]) {
      expect(decodeJwt((await token(sent)).body.access_token)).toMatchObject({ sub: 'deploy', aud: NOTES });
    }
    expect((await token(jwt, 'deploy', '/introspect')).status).toBe(200);
    expect(host.seen).toEqual([DISCOVERY, '/keys']);
    travel(601, 'seconds');
    expect(await server.reasonOf(await token(jwt))).toBe('the JWT has expired');
  });

  test('may have its keys in the file, an issuer that is no URL, and its id as the subject', async () => {
    const jwt = cluster.sign(claims({ iss: 'kubernetes/serviceaccount', sub: 'pod' }));
    expect((await token(jwt, 'pod')).status).toBe(200);
  });

  const hmac = () => new SignJWT(claims()).setExpirationTime('1m').setProtectedHeader({ alg: 'HS256', kid: 'first' });
  test.each([
    ['another issuer', () => platform.sign(claims({ iss: `${host.origin}/` })), /iss is not/],
    ['another subject', () => platform.sign(claims({ sub: `${SUBJECT}2` })), /sub is not/],
    ['another audience', () => platform.sign(claims({ aud: 'https://github.com/example' })), /aud is not/],
    ['no audience', () => platform.sign(claims({ aud: undefined })), /aud is not/],
    ['no exp', () => platform.sign(claims({ exp: undefined })), /\(exp\)/],
    ['a later nbf', () => platform.sign(claims({ nbf: Date.now() / 1000 + 120 })), /\(nbf\)/],
    ["another platform's key", () => cluster.sign(claims()), /key is not among/],
    ['a forged signature', async () => (await signer('first', 'RS256')).sign(claims()), /SIGNATURE/],
    ['a shared secret', () => hmac().sign(new Uint8Array(32)), /ALG_NOT_ALLOWED/],
    ['no signature', () => new UnsecuredJWT(claims()).setExpirationTime('1m').encode(), /ALG_NOT_ALLOWED/],
    ["Grantor's own token", async () => (await server.clientCredentials()).body.access_token, /iss is not/],
  ])('is refused for %s', async (_name, jwt, reason) => {
    const answer = await token(jwt());
    expect([answer.status, answer.body]).toEqual([
      401,
      { error: 'invalid_client', error_description: 'client authentication failed' },
    ]);
    expect(await server.reasonOf(answer)).toMatch(reason);
  });

  test.each([
    ['no client_id', {}, { client_id: '' }, { reason: /client_id is missing/, fix: /`workload`/ }],
    ["no client_id, and a client's id as sub", { sub: 'pod' }, { client_id: '' }, { reason: /client_id is missing/ }],
    ['no type', {}, { client_assertion_type: '' }, { fix: /^Send `client_assertion_type=urn:/ }],
    ['a wrong type', {}, { client_assertion_type: 'jwt' }, { fix: /^Send `client_assertion_type=urn:/ }],
    ['no JWT', {}, { client_assertion: 'null' }, { fix: /`workload`/ }],
    ['a wrong sub', { sub: 'repo:other' }, {}, { asked: /sub "repo:other"/, expected: /heads\/main/ }],
    ['a wrong iss', { iss: 'elsewhere' }, {}, { asked: /iss "elsewhere"/ }],
    ['a wrong aud', { aud: ['a', 'b'] }, {}, { asked: /aud \["a","b"]/ }],
    ['a long sub and no aud', { sub: 'x'.repeat(3000), aud: undefined }, {}, { asked: /sub "x{189}…, no aud$/ }],
  ])('that sends %s has it explained', async (_name, more, change, wanted) => {
    const jwt = await platform.sign(claims(more));
    const form = {
      grant_type: 'client_credentials',
      client_id: 'deploy',
      client_assertion: jwt,
      client_assertion_type: JWT_BEARER,
      ...change,
    };
    const sent = Object.fromEntries(Object.entries(form).filter(([, value]) => value));
    const found = await explanationOf(server, await server.post('/token', sent));
    for (const [key, pattern] of Object.entries(wanted)) expect(found[key]).toMatch(pattern);
    for (const part of jwt.split('.')) expect(JSON.stringify(found)).not.toContain(part.slice(0, 40));
  });

  test('is confidential, and its JWT is of no use to another client', async () => {
    const form = { grant_type: 'client_credentials', client_id: 'deploy' };
    expect((await server.post('/token', form)).status).toBe(401);
    expect((await server.post('/token', { ...form, client_secret: 'set aside' })).status).toBe(401);
    for (const id of ['pod', 'job', 'spa']) expect((await token(platform.sign(claims()), id)).status).toBe(401);
  });

  test("follows a new key, and outlasts its issuer's outage and a restart of the app", async () => {
    const next = await signer('second');
    host.answers['/keys'] = next.jwks;
    travel(1, 'hours');
    expect((await token(next.sign(claims()))).status).toBe(200);
    expect((await token(platform.sign(claims()))).status).toBe(401);
    host.answers[DISCOVERY] = (res) => res.writeHead(500).end();
    travel(3, 'days');
    await server.restart();
    expect((await token(next.sign(claims()))).status).toBe(200);
  });

  test('gets 503 while its keys have never been fetched', async () => {
    const answer = await token(platform.sign(claims({ iss: `${host.origin}/down` })), 'never-seen');
    expect([answer.status, await server.reasonOf(answer)]).toEqual([503, expect.stringContaining('status 404')]);
  });

  test('that is stored has no keys fetched from a private host', async () => {
    const { client_id, ...entry } = job('stored', [{ issuer: host.origin, subject: SUBJECT }]);
    await addStored(server.db, { client_id, origin: 'api', entry });
    const before = host.connections;
    expect(await server.reasonOf(await token(platform.sign(claims()), 'stored'))).toMatch(/not a public host/);
    expect(host.connections).toBe(before);
  });

  test.each([
    [{ issuer: 'https://id.example.com/' }, /Grantor's own issuer/],
    [{ issuer: 'cluster' }, /add jwks_uri or jwks/],
    [{ issuer: 'http://ci.example.com' }, /must use https/],
    [{ subject: undefined }, /subject/],
  ])('cannot be %j', async (more, message) => {
    const workload = [{ issuer: 'https://ci.example.com', subject: 'a', ...more }];
    const input = { issuer: 'https://id.example.com', apis: [{ id: NOTES }], clients: [job('a', workload)] };
    await expect(parseConfig(input)).rejects.toThrow(message);
  });
});
