import { createHash, createPublicKey, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import express from 'express';
import { decodeJwt, decodeProtectedHeader, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { revokeKey, rotateKeys } from '../../src/core/keys/rotation.ts';
import { createGuard } from '../../src/guard/index.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { BILLING, NOTES, secretOf } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { bearer, call, FRAMEWORKS, listen } from './api.js';

const server = useServer();
const guardOf = (more) => createGuard({ issuer: server.issuer, audience: NOTES, ...more });
const as = (clientId) => ({ clientId, clientSecret: secretOf(clientId) });
const machineToken = async (params) => (await server.clientCredentials(params)).body.access_token;
const refused = (promise, status, reason) =>
  expect(promise).rejects.toMatchObject({ status, reason: expect.stringMatching(reason) });
let user, tokens, machine;

beforeAll(async () => {
  user = await server.addUser({ roles: ['editor'] });
  tokens = (await server.password(user, { scope: 'openid notes:read' })).body;
  machine = await machineToken();
});

describe.each([
  ['offline', {}],
  ['introspecting', as('notes-api')],
])('%s', (_mode, options) => {
  test('a good token gives who it is for', async () => {
    const guard = guardOf({ ...options, issuer: [`${server.issuer}/other`, server.issuer] });
    expect(await guard.verify(tokens.access_token, { user: true, roles: ['staff', 'viewer'] })).toMatchObject({
      subject: user.id,
      clientId: 'web',
      scopes: ['openid', 'notes:read'],
      claims: { aud: NOTES },
      expiresAt: new Date(decodeJwt(tokens.access_token).exp * 1000),
    });
  });

  test('what is not a live access token for this API is 401', async () => {
    const guard = guardOf(options);
    const [header, claims] = [decodeProtectedHeader(machine), decodeJwt(machine)];
    const jwk = (await server.request('/jwks')).body.keys.find(({ kid }) => kid === header.kid);
    const pem = createPublicKey({ key: jwk, format: 'jwk' }).export({ type: 'spki', format: 'pem' });
    const hmac = await new SignJWT(claims).setProtectedHeader({ ...header, alg: 'HS256' }).sign(Buffer.from(pem));
    const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
    const changed = (more) => machine.replace(/\..*\./, `.${part({ ...claims, ...more })}.`);

    await refused(guard.verify(tokens.id_token), 401, /ID token/);
    await refused(guard.verify(tokens.refresh_token), 401, /not a JWT/);
    await refused(guard.verify(await machineToken({ resource: BILLING })), 401, /"aud"|not active/);
    await refused(guard.verify(`${part({ ...header, alg: 'none' })}.${part(claims)}.`), 401, /alg/);
    await refused(guard.verify(hmac), 401, /alg/);
    await refused(guard.verify(changed({ roles: ['editor'] })), 401, /signature|not active/);
    await refused(guard.verify(changed({ iss: `${server.issuer}/other` })), 401, /issuer is not/);
    await refused(guard.verify(changed({ pad: 'x'.repeat(60_000) })), 401, /48 KiB/);
    travel(601, 'seconds');
    await refused(guard.verify(machine), 401, /expired|"exp"|not active/);
  });

  test('a bound token needs its own fresh proof, once', async () => {
    const [own, other] = [await generateKeyPair('ES256'), await generateKeyPair('ES256')];
    const sign = async (claims, { publicKey, privateKey } = own) =>
      new SignJWT({ jti: randomUUID(), iat: Math.floor(Date.now() / 1000), ...claims })
        .setProtectedHeader({ alg: 'ES256', typ: 'dpop+jwt', jwk: await exportJWK(publicKey) })
        .sign(privateKey);
    const dpop = await sign({ htm: 'POST', htu: server.url('/token') });
    const token = (await server.postAs('job', '/token', { grant_type: 'client_credentials' }, { dpop })).body
      .access_token;
    const reasons = [];
    const onRefusal = ({ reason }) => reasons.push(reason);
    const [direct, proxied] = [guardOf(options), guardOf({ ...options, onRefusal, publicUrl: `${NOTES}/v1` })];
    const done = (_req, res) => res.end();
    const app = express().use('/direct', direct.express(), done);
    const { url } = await listen(app.use('/notes', proxied.express(), proxied.express({ roles: ['viewer'] }), done));
    const good = { htm: 'GET', htu: `${NOTES}/v1/notes`, ath: createHash('sha256').update(token).digest('base64url') };
    const send = (proof, path = '/notes?page=2') => call(url + path, { authorization: `DPoP ${token}`, dpop: proof });

    const proof = await sign(good);
    expect((await send(proof)).status).toBe(200);
    expect((await send(await sign({ ...good, htu: `${url}/direct` }), '/direct')).status).toBe(200);
    for (const [bad, reason] of [
      [proof, 'used before'],
      ['', 'no DPoP header'],
      [await sign(good, other), "key is not the token's"],
      [await sign({ ...good, htm: 'POST' }), 'htm'],
      [await sign({ ...good, htu: `${url}/notes` }), 'htu'],
      [await sign({ ...good, ath: 'other' }), 'ath'],
      [await sign({ ...good, iat: Date.now() / 1000 - 301 }), 'iat'],
    ]) {
      expect((await send(bad)).challenge).toMatch(/^DPoP error="invalid_dpop_proof"/);
      expect(reasons.at(-1)).toContain(reason);
    }
    expect((await call(`${url}/notes`, { ...bearer(token), dpop: await sign(good) })).status).toBe(401);
    expect((await call(`${url}/notes`, { authorization: `DPoP ${machine}` })).status).toBe(401);
    await refused(direct.verify(token), 401, /bound to a key/);
  });
});

test('a valid token that does not meet the rule is 403, and a check that throws is 503', async () => {
  const guard = guardOf();
  await refused(guard.verify(machine, { user: true }), 403, /user's token/);
  await refused(guard.verify(machine, { scopes: ['notes:read', 'notes:write'] }), 403, /scope notes:write/);
  await refused(guard.verify(machine, { roles: ['editor'] }), 403, /roles editor/);
  await refused(guard.verify(machine, { check: () => 'yes' }), 403, /check refused/);
  await refused(guard.verify(machine, { check: () => Promise.reject(new Error('down')) }), 503, /down/);
  expect((await guard.verify(machine, { check: async (auth) => auth.clientId === 'job' })).subject).toBe('job');
});

test('introspection sees a revocation at once, or after its cache, which never outlives the token', async () => {
  const [token, live] = [await machineToken(), guardOf(as('notes-api'))];
  const [short, long] = [10, 3600].map((cacheSeconds) => guardOf({ ...as('notes-api'), cacheSeconds }));
  await Promise.all([live, short, long].map((guard) => guard.verify(token)));
  await server.postAs('job', '/revoke', { token });
  await refused(live.verify(token), 401, /not active/);
  expect((await short.verify(token)).subject).toBe('job');
  travel(11, 'seconds');
  await refused(short.verify(token), 401, /not active/);
  travel(600, 'seconds');
  await refused(long.verify(token), 401, /expired/);
});

test("introspection refuses the client's own token for another API, and its wrong secret is 503", async () => {
  await refused(guardOf(as('job')).verify(await machineToken({ resource: BILLING })), 401, /audience/);
  await refused(guardOf({ clientId: 'notes-api', clientSecret: 'wrong' }).verify(machine), 503, /status 401/);
});

describe.each(Object.entries(FRAMEWORKS))('in %s', (_name, build) => {
  const api = (rule, options) => listen(build(guardOf(options), rule));

  test('each outcome has its status, challenge and problem', async () => {
    const { url } = await api({ scopes: ['openid'] });
    expect((await call(url, bearer(tokens.access_token))).body.auth.subject).toBe(user.id);
    const none = await call(url, { accept: 'text/html,application/xml;q=0.9' });
    expect(none).toMatchObject({ status: 401, challenge: 'Bearer realm="api"', body: { title: 'Unauthorized' } });
    expect(none.headers.get('content-type')).toBe('application/problem+json');
    expect((await call(url, bearer('x'))).challenge).toMatch(/^Bearer error="invalid_token"/);
    const weak = await call(url, { ...bearer(machine), accept: 'application/xml' });
    expect(weak).toMatchObject({ status: 403, body: expect.stringContaining('<status>403</status>') });
    expect(weak.challenge).toMatch(/^Bearer error="insufficient_scope".*scope="openid"$/);
  });

  test('an optional route takes no token, but not a bad one', async () => {
    const { url } = await api({ optional: true });
    expect((await call(url)).body).toEqual({ received: 0 });
    expect((await call(url, bearer('a b'))).status).toBe(401);
  });

  test('a hook replaces the body, and one that throws still refuses', async () => {
    const onRefusal = ({ code }, req) => (req.url === '/' ? { body: { code } } : Promise.reject(new Error('broken')));
    const { url } = await api({}, { onRefusal });
    expect(await call(url)).toMatchObject({ status: 401, body: { code: 'missing_token' } });
    expect(await call(`${url}/throw`)).toMatchObject({ status: 401, body: { status: 401 } });
  });

  test.each(['close', 'keep-alive'])(
    'a large upload on Connection: %s gets its 401 after sending all',
    async (mode) => {
      const socket = connect((await api()).port, '127.0.0.1');
      const size = 16 * 1024 * 1024;
      socket.write(`PUT / HTTP/1.1\r\nHost: api\r\nConnection: ${mode}\r\nContent-Length: ${size}\r\n\r\n`);
      await once(socket.end(Buffer.alloc(size)), 'finish');
      expect(await text(socket)).toMatch(/^HTTP\/1.1 401 .*missing_token"}$/s);
    },
  );

  test('100 Continue is sent only to a caller that is let in', async () => {
    const guard = guardOf();
    const app = build(guard);
    const { http, url } = await listen(app);
    http.on('checkContinue', guard.checkContinue(app));
    async function upload(headers) {
      let invited = false;
      const req = request(url, { method: 'PUT', headers: { ...headers, expect: '100-continue', 'content-length': 5 } });
      req.on('continue', () => {
        invited = true;
        req.end('hello');
      });
      const [res] = await once(req, 'response');
      return [res.statusCode, JSON.parse(await text(res)).received, invited];
    }
    expect(await upload({})).toEqual([401, undefined, false]);
    expect(await upload(bearer(machine))).toEqual([200, 5, true]);
  });
});

test('an upgrade takes its token from the subprotocol, or the query where allowed, and tells of expiry', async () => {
  const [guard, { http, port }] = [guardOf(), await listen()];
  let pass;
  http.on('upgrade', async (req, socket) => {
    pass = await guard.upgrade(req, socket, { query: req.url.startsWith('/query') });
    if (!pass) return;
    if (req.url === '/wait') await once(pass.expired, 'abort');
    socket.end('HTTP/1.1 101 Switching Protocols\r\n\r\n');
  });
  function open(path, protocols = 'chat') {
    const socket = connect(port, '127.0.0.1');
    const headers = `Host: api\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Protocol: ${protocols}`;
    socket.write(`GET ${path} HTTP/1.1\r\n${headers}\r\n\r\n`);
    return text(socket);
  }
  expect(await open('/', `bearer, ${machine}`)).toContain(' 101 ');
  expect(pass).toMatchObject({ auth: { subject: 'job' }, protocol: 'bearer', expired: { aborted: false } });
  expect(await open(`/query?access_token=${machine}`)).toContain(' 101 ');
  expect(pass.protocol).toBeUndefined();
  expect(await open(`/?access_token=${machine}`)).toMatch(/^HTTP\/1.1 401 .*WWW-Authenticate: Bearer.*missing_token/s);
  expect(await open(`/query?access_token=${machine}`, `bearer, ${machine}`)).toContain('Send one token');

  const expiry = decodeJwt(machine).exp * 1000;
  pass = undefined;
  vi.setSystemTime(expiry - 50);
  const waiting = open('/wait', `bearer, ${machine}`);
  await vi.waitUntil(() => pass, { timeout: 20_000, interval: 5 });
  expect(pass.expired.aborted).toBe(false);
  vi.setSystemTime(expiry);
  expect(await waiting).toContain(' 101 ');
  expect(pass.expired.aborted).toBe(true);
});

test('the guard rides through a rotation and an outage, and drops a withdrawn key', async () => {
  await server.restart({ tokens: { access_ttl: '1h' } });
  const store = { db: server.db, sealer: new Sealer(server.config.master_key) };
  const [guard, behind, old] = [guardOf(), guardOf(), await machineToken()];
  await Promise.all([guard.verify(old), behind.verify(old)]);
  await rotateKeys(store, server.config.keys, true);
  await rotateKeys(store, server.config.keys, true);
  await server.restart();
  const recent = await machineToken();
  expect((await guard.verify(recent)).subject).toBe('job');

  await revokeKey(store, server.config.keys, decodeProtectedHeader(old).kid);
  await server.server.stop();
  travel(11, 'minutes');
  expect((await guard.verify(old)).subject).toBe('job');
  await refused(behind.verify(recent), 503, /cannot be fetched/);
  await refused(guardOf(as('notes-api')).verify(recent), 503, /openid-configuration/);
  const answer = await call((await listen(FRAMEWORKS.http(guardOf()))).url, bearer(recent));
  expect([answer.status, answer.headers.get('retry-after'), answer.challenge]).toEqual([503, '5', null]);

  await server.restart();
  travel(2, 'seconds');
  await refused(guard.verify(old), 401, /not in the JWKS/);
  expect((await behind.verify(recent)).subject).toBe('job');
});
