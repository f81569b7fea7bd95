import { createHash, randomUUID } from 'node:crypto';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { takeRole } from '../../src/core/users/changes.ts';
import { PASSWORD } from '../support/fixture.js';
import { TestServer, useServer } from '../support/server.js';
import { caller, tokenOf, withAdminClients } from './api-caller.js';

const ROLE = 'grantor:admin';
const server = useServer(withAdminClients);
let api;
beforeAll(async () => {
  api = caller(server, await tokenOf(server, 'ops'));
});
const statusOf = async (...request) => (await api(...request)).status;

test('a user is created, found, changed, disabled and deleted', async () => {
  const attributes = { name: 'Ann', address: { locality: 'Oslo' } };
  const made = await api('POST', '/users', { username: 'Ann', password: PASSWORD, roles: ['editor'], attributes });
  expect(made).toMatchObject({ status: 201, body: { attributes, effective_roles: ['editor', 'viewer'] } });
  expect(JSON.stringify(made.body)).not.toMatch(/argon2|epoch/);
  const path = `/users/${made.body.id}`;
  expect(made.headers.get('location')).toBe(server.url(`/admin/api${path}`));
  expect((await api('GET', '/users?query=aN')).body).toEqual({ users: [made.body], next: null });

  const changed = await api('PATCH', path, { email: 'ann@example.com', attributes: { address: null, badge: '7' } });
  expect(changed.body.attributes).toEqual({ name: 'Ann', badge: '7' });
  expect(await statusOf('POST', '/users', { username: 'ANN@example.com', password: PASSWORD })).toBe(409);

  const password = 'another long phrase altogether';
  expect(await statusOf('PUT', `${path}/password`, { password })).toBe(204);
  const { access_token } = (await server.password(made.body, { password })).body;
  expect(await server.isActive(access_token)).toBe(true);
  expect((await api('POST', `${path}/disable`)).body.disabled).toBe(true);
  expect(await server.isActive(access_token)).toBe(false);
  expect((await api('POST', `${path}/enable`)).body.disabled).toBe(false);
  expect(await statusOf('DELETE', path)).toBe(204);
  expect(await statusOf('GET', path)).toBe(404);
});

test.each([
  ['username', { username: 'a\0' }],
  ['email', { email: 'nope' }],
  ['password', { password: 'short' }],
  ['roles', { roles: ['missing'] }],
  ['attributes', { attributes: { sub: 'x' } }],
  ['attributes.n', { attributes: { n: true } }],
  ['admin', { admin: true }],
])('a bad %s is named, and no user is made', async (field, spoilt) => {
  const { status, headers, body } = await api('POST', '/users', { username: 'bob', password: PASSWORD, ...spoilt });
  expect([status, headers.get('content-type')]).toEqual([400, 'application/problem+json']);
  expect(body.errors).toMatchObject([{ in: 'body', field }]);
  expect((await api('GET', '/users?query=bob')).body.users).toEqual([]);
});

test('a malformed request gets its own status, but only with a token', async () => {
  for (const [status, ...request] of [
    [404, 'GET', '/nothing'],
    [405, 'PUT', '/clients'],
    [400, 'GET', '/users?limit=1&limit=2'],
    [400, 'GET', '/users?cursor=!'],
    [400, 'GET', '/roles?cursor=!'],
    [400, 'GET', '/audit?cursor=!'],
    [400, 'POST', '/roles', '['.repeat(50_000) + ']'.repeat(50_000)],
    [400, 'POST', '/roles', '{"name":"a","__proto__":{}}'],
    [413, 'POST', '/roles', { name: 'x'.repeat(1024 * 1024) }],
    [415, 'POST', '/roles', 'name=a', { 'content-type': 'text/plain' }],
  ]) {
    expect((await api(...request)).body.status).toBe(status);
    expect((await caller(server)(...request)).status).toBe(401);
  }
});

test('roles are created, paged, given, taken and removed', async () => {
  const user = await server.addUser();
  expect(await statusOf('POST', '/roles', { name: 'a/b', includes: ['missing'] })).toBe(400);
  expect(await statusOf('POST', '/roles', { name: 'a/b', includes: ['editor'] })).toBe(201);
  expect(await statusOf('POST', '/roles', { name: 'a/b' })).toBe(409);
  expect((await api('POST', '/roles/viewer/includes', { includes: ['a/b'] })).body.detail).toContain('cycle');
  const { next } = (await api('GET', '/roles?limit=4')).body;
  expect((await api('GET', `/roles?cursor=${next}`)).body.roles.map(({ name }) => name)).toEqual(['staff', 'viewer']);

  const roles = `/users/${user.id}/roles`;
  expect(await statusOf('PUT', `${roles}/missing`)).toBe(404);
  expect(await statusOf('PUT', `${roles}/a%2Fb`)).toBe(204);
  expect((await api('GET', roles)).body).toEqual({ roles: ['a/b'], effective_roles: ['a/b', 'editor', 'viewer'] });
  expect(await statusOf('DELETE', `${roles}/a%2Fb`)).toBe(204);
  expect((await api('GET', roles)).body.roles).toEqual([]);
  expect(await statusOf('DELETE', '/roles/a%2Fb')).toBe(204);
  expect(await statusOf('GET', '/roles/a%2Fb')).toBe(404);
});

test('of racing requests to create one role, one succeeds', async () => {
  const statuses = await Promise.all(Array.from({ length: 8 }, () => statusOf('POST', '/roles', { name: 'raced' })));
  expect(statuses.sort()).toEqual([201, ...Array(7).fill(409)]);
  expect(await statusOf('DELETE', '/roles/raced')).toBe(204);
  expect(await statusOf('POST', '/roles/raced/includes', { includes: ['staff'] })).toBe(404);
});

test.each([
  [404, 'GET', '/users/nobody'],
  [404, 'GET', '/roles/missing'],
  [404, 'DELETE', '/keys/missing'],
  [409, 'POST', '/keys/rotate'],
  [400, 'POST', '/roles', { name: 'new', includes: ['missing'] }],
  [400, 'POST', '/roles', { name: 'new', includes: [ROLE] }],
  [400, 'POST', '/users', { username: 'bob', password: PASSWORD, attributes: { email: 'a@example.com' } }],
  [400, 'POST', '/users', { username: 'bob', password: PASSWORD, attributes: { roles: 'staff' } }],
])('the %i of %s %s speaks of no command or flag', async (status, ...request) => {
  if (status === 409) await api(...request);
  const { body } = await api(...request);
  expect(body.status).toBe(status);
  expect(JSON.stringify(body)).not.toMatch(/grantor [a-z]| --[a-z]/);
});

test('a database that is gone is 503, not 401', async () => {
  const own = await new TestServer().start(withAdminClients);
  onTestFinished(() => own.stop());
  const call = caller(own, await tokenOf(own, 'ops'));
  await own.database.drop();
  for (const { status, headers } of [await call('GET', '/users'), await call('POST', '/roles', { name: 'a' })]) {
    expect([status, headers.get('retry-after'), headers.get('content-type')]).toEqual([
      503,
      '2',
      'application/problem+json',
    ]);
  }
});

test.each(['session', 'sessions', 'apps/web', 'factors'])("deleting a user's %s ends their token", async (what) => {
  const user = await server.addUser();
  const { access_token } = await server.codeFlow(user);
  const { sessions } = (await api('GET', `/users/${user.id}/sessions`)).body;
  expect(sessions).toMatchObject([{ amr: ['pwd'] }]);
  expect((await api('GET', `/users/${user.id}/apps`)).body.apps).toMatchObject([{ client_id: 'web' }]);
  expect((await api('GET', `/users/${user.id}/factors`)).body).toMatchObject({ totp_since: null, passkeys: [] });
  const path = `/users/${user.id}/${what === 'session' ? `sessions/${sessions[0].id}` : what}`;
  expect(await statusOf('DELETE', path)).toBe(204);
  expect(await server.isActive(access_token)).toBe(false);
});

test('of admins who are all removed at once, one stays', async () => {
  const removals = [
    (id) => statusOf('DELETE', `/users/${id}`),
    (id) => statusOf('POST', `/users/${id}/disable`),
    (id) => statusOf('DELETE', `/users/${id}/roles/${ROLE}`),
  ];
  const admins = await Promise.all(removals.map(() => server.addUser({ roles: [ROLE] })));
  const statuses = await Promise.all(removals.map((remove, index) => remove(admins[index].id)));
  expect(statuses.filter((status) => status >= 400)).toEqual([409]);
  const { users } = (await api('GET', `/users?role=${ROLE}&disabled=false`)).body;
  expect(users).toHaveLength(1);
  for (const remove of removals) expect(await remove(users[0].id)).toBe(409);
});

test('a lost role and a revocation count at once, and a cookie never', async () => {
  const admin = await server.addUser({ roles: [ROLE] });
  const agent = server.agent();
  await server.code(admin, {}, agent);
  expect((await agent.open(server.url('/admin/api/users'))).status).toBe(401);

  const token = (await server.password(admin, {}, 'ops')).body.access_token;
  const read = () => caller(server, token)('GET', '/keys');
  expect((await read()).status).toBe(200);
  await takeRole(server.db, admin.id, ROLE);
  expect(await server.reasonOf(await read())).toContain(`does not have the role ${ROLE}`);
  await server.postAs('ops', '/revoke', { token });
  expect((await read()).status).toBe(401);
});

test('a bound token needs a fresh proof for this very request', async () => {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const header = { alg: 'ES256', typ: 'dpop+jwt', jwk: await exportJWK(publicKey) };
  const proof = (htm, route, ath) =>
    new SignJWT({ htm, htu: server.url(route), jti: randomUUID(), ath })
      .setProtectedHeader(header)
      .setIssuedAt()
      .sign(privateKey);
  const form = { grant_type: 'client_credentials' };
  const token = (await server.postAs('ops', '/token', form, { dpop: await proof('POST', '/token') })).body.access_token;
  const ath = createHash('sha256').update(token).digest('base64url');
  const send = (dpop) => statusOf('GET', '/keys', undefined, { authorization: `DPoP ${token}`, dpop });

  expect((await caller(server, token)('GET', '/keys')).status).toBe(401);
  expect(await send(await proof('GET', '/admin/api/users', ath))).toBe(401);
  const good = await proof('GET', '/admin/api/keys', ath);
  expect([await send(good), await send(good)]).toEqual([200, 401]);
});

test('a change is in the audit trail, with its caller', async () => {
  const user = await server.addUser();
  const admin = await server.addUser({ roles: [ROLE] });
  const token = (await server.password(admin, {}, 'ops')).body.access_token;
  const { headers } = await caller(server, token)('PUT', `/users/${user.id}/roles/staff`);
  const { events } = (await api('GET', `/audit?request_id=${headers.get('x-request-id')}`)).body;
  expect(events).toMatchObject([{ user_id: user.id }]);
  expect(JSON.stringify(events[0])).toContain(admin.id);
});

test('a token and a refusal are explained', async () => {
  expect((await api('POST', '/explanations', { token: await tokenOf(server, 'job') })).body.active).toBe(true);
  const id = (await server.clientCredentials({ resource: 'https://other.example' })).headers.get('x-request-id');
  const explained = async () => expect((await api('GET', `/explanations/${id}`)).body.fix).toContain('apis');
  await vi.waitFor(explained, { timeout: 5000 });
});

test('clients show no secret', async () => {
  const { body } = await api('GET', '/clients/ops');
  expect(body).toMatchObject({ authentication: 'client_secret', usage: { secrets: { length: 1 } } });
  expect(JSON.stringify((await api('GET', '/clients')).body)).not.toMatch(/secret-of|hash|Buffer/);
});

test("the clients are the file's, without Grantor's own", async () => {
  const ids = ({ clients }) => clients.map(({ client_id }) => client_id).sort();
  expect(ids((await api('GET', '/clients')).body)).toEqual(ids(server.input));
  expect(await statusOf('GET', '/clients/urn:grantor:account')).toBe(404);
});

test('keys rotate only when it is safe or forced, and can be revoked', async () => {
  const before = (await api('GET', '/keys')).body.keys.find(({ state }) => state === 'next');
  const { keys } = (await api('POST', '/keys/rotate', { force: true })).body;
  expect(keys).toContainEqual(expect.objectContaining({ kid: before.kid, state: 'active' }));
  expect(await statusOf('POST', '/keys/rotate')).toBe(409);
  const { kid } = keys.find(({ state }) => state === 'next');
  expect((await api('DELETE', `/keys/${kid}`)).body.keys.map((key) => key.kid)).not.toContain(kid);
  expect(await statusOf('DELETE', `/keys/${kid}`)).toBe(404);
});

test("a token loses a scope that its client's `scope` stops naming", async () => {
  const narrowed = (client) => (client.client_id === 'ops' ? { ...client, scope: ['admin:read'] } : client);
  await server.restart({ clients: server.input.clients.map(narrowed) });
  const refused = await api('POST', '/roles', { name: 'late' });
  expect([refused.status, await server.reasonOf(refused)]).toEqual([403, expect.stringContaining('no longer names')]);
  expect(await statusOf('GET', '/roles/late')).toBe(404);
});
