import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { giveRole, takeRole } from '../../src/core/users/changes.ts';
import { findUserById, findUserByName } from '../../src/core/users/user.ts';
import { ADMIN_ROLE } from '../../src/platform/config/built-ins.ts';
import { csvCell } from '../../src/platform/text/csv.ts';
import { fromSegment, toSegment, userRoute } from '../../src/web/console/frame.ts';
import { formsOf } from '../support/agent.js';
import { confidential, PASSWORD } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';

const jobs = Array.from({ length: 30 }, (_, at) => confidential(`batch-${at}`, { grant_types: [] }));
const server = useServer((_, { clients }) => ({ clients: [...clients, ...jobs] }));
let admin;
let agent;
let csrf;

async function signedIn(user) {
  const own = server.agent();
  await own.authorize(server.url('/account'), user);
  return own;
}
const open = (route) => agent.open(server.url(route));
const post = (route, form) => agent.open(server.url(route), { form: { csrf, ...form } });
const current = ({ id }) => findUserById(server.db, id);
const nextOf = ({ text }) => /rel="next" href="([^"]*)"/.exec(text)?.[1].replaceAll('&amp;', '&');
const SECTIONS = ['', '/users', '/roles', '/clients', '/keys', '/audit', '/explain'].map((path) => `/admin${path}`);

beforeAll(async () => {
  admin = await server.addUser({ roles: [ADMIN_ROLE] });
  agent = await signedIn(admin);
  ({ csrf } = formsOf((await open('/admin/explain')).text)[0].fields);
});

test('a stranger is sent to sign in, and an admin who loses the role is refused at once', async () => {
  expect((await server.agent().open(server.url('/admin'))).text).toContain('name="password"');
  const user = await server.addUser({ roles: [ADMIN_ROLE] });
  const own = await signedIn(user);
  expect((await own.open(server.url('/account'))).text).toContain('Open the console');
  const question = await own.open(server.url(userRoute(user.id, 'disable')));
  await takeRole(server.db, user.id, ADMIN_ROLE);
  for (const route of [...SECTIONS, '/admin/audit.csv', userRoute(admin.id)]) {
    expect((await own.open(server.url(route))).status, route).toBe(403);
  }
  expect((await own.submit(question)).status).toBe(403);
  expect((await current(user)).disabled).toBe(false);
  expect((await own.open(server.url('/account'))).text).not.toContain('Open the console');
});

test('a user is created, changed, disabled and deleted, and nothing happens before the answer', async () => {
  const refused = await post('/admin/new-user', { username: 'ines', password: 'short' });
  expect(refused.status).toBe(400);
  expect(refused.text).toMatch(/value="ines".*id="password-error"/s);
  await post('/admin/new-user', { username: 'ines', password: PASSWORD });
  const user = await findUserByName(server.db, 'ines');
  await post(userRoute(user.id, 'profile'), { username: 'ines', email: 'ines@example.com' });
  await post(userRoute(user.id, 'attribute'), { key: 'department', value: 'Maps' });
  expect(await current(user)).toMatchObject({ email: 'ines@example.com', attributes: { department: 'Maps' } });

  const question = await open(userRoute(user.id, 'disable'));
  expect((await agent.submit(question, { csrf: 'wrong' })).status).toBe(403);
  expect((await current(user)).disabled).toBe(false);
  await agent.submit(question);
  expect((await current(user)).disabled).toBe(true);
  await post(userRoute(user.id, 'enable'));
  expect((await current(user)).disabled).toBe(false);
  await agent.submit(await open(userRoute(user.id, 'delete')));
  expect((await open(userRoute(user.id))).status).toBe(404);
});

test('the last admin cannot disable, delete or demote themselves', async () => {
  for (const step of ['disable', 'delete', `roles/${toSegment(ADMIN_ROLE)}/take`]) {
    const answer = await post(userRoute(admin.id, step));
    expect([answer.status, answer.text.includes('only administrator')]).toEqual([400, true]);
  }
  expect(await current(admin)).toMatchObject({ disabled: false, roles: [ADMIN_ROLE] });
});

test('sensitive steps need a fresh sign-in, which leads back to them whatever the id holds', async () => {
  const user = { id: "auth0|1/../ é'" };
  await server.db.query(
    "INSERT INTO users (id, username, username_key, created_at, updated_at) VALUES ($1, 'moved', 'moved', $2, $2)",
    [user.id, new Date()],
  );
  const own = await signedIn(admin);
  const form = { ...formsOf((await own.open(server.url('/admin/explain'))).text)[0].fields, role: ADMIN_ROLE };
  travel(6, 'minutes');
  const steps = ['password', 'profile', 'factors', 'make-admin'].map((step) => userRoute(user.id, step));
  for (const route of [...steps, '/admin/keys/rotate', '/admin/keys/any/revoke']) {
    expect((await own.send(server.url(route), { form })).location.searchParams.get('prompt'), route).toBe('login');
  }
  const question = await own.signIn(await own.open(server.url(userRoute(user.id, 'roles')), { form }), admin);
  expect(question.text).toContain('Make moved an administrator?');
  expect((await current(user)).roles).toEqual([]);
  await own.submit(question);
  expect((await current(user)).roles).toEqual([ADMIN_ROLE]);
  await takeRole(server.db, user.id, ADMIN_ROLE);
});

test('names stay text in every page and in the export', async () => {
  const name = '<script>a/b</script>';
  const user = await server.addUser({ username: name, attributes: { [name]: name } });
  await server.addUser({ username: '=1+1' });
  await post('/admin/roles', { name });
  await giveRole(server.db, user.id, name);
  const steps = ['', 'profile', 'attribute', 'password', 'disable', 'delete', 'sign-out', 'factors', 'make-admin'];
  const removal = `/admin/roles/${toSegment(name)}/remove`;
  const routes = [
    ...['/admin', '/admin/users', '/admin/roles', '/admin/audit', removal],
    ...[`/admin/users?q=${name}`, `/admin/audit?user=${name}`, `/admin/clients?q=${name}`],
    ...[...steps, `roles/${toSegment(name)}/take`].map((step) => userRoute(user.id, step)),
  ];
  for (const route of routes) {
    const { text } = await open(route);
    expect(text, route).toContain('&lt;script&gt;');
    expect(text, route).not.toMatch(/<script(?! src="\/assets\/)/);
  }
  const { text, headers } = await open('/admin/audit.csv');
  expect(headers.get('content-type')).toContain('text/csv');
  expect(text).toContain(",'=1+1,");
  expect(text).not.toMatch(/,=/);
  await post(removal);
  expect((await current(user)).roles).toEqual([]);
});

test('clients come in pages, and show no secret', async () => {
  expect((await open('/admin/clients?q=urn:grantor')).text).toContain('No client matches.');
  const first = await open('/admin/clients?q=batch');
  const second = await agent.open(nextOf(first));
  expect([first, second].map(({ text }) => text.match(/>batch-\d+</g).length)).toEqual([25, 5]);
  expect(nextOf(second)).toBeUndefined();
  const { text } = await open('/admin/clients/web');
  expect(text).toContain('https://app.example.com/callback');
  expect(text).not.toContain('secret-of');
});

test('a pasted token is explained and never shown, and ends when its key is revoked', async () => {
  const { access_token } = await server.codeFlow(await server.addUser());
  const { text } = await post('/admin/explain', { subject: access_token });
  expect(text).toContain('The token is active');
  expect(text).not.toContain(access_token.split('.')[2]);
  const { kid } = JSON.parse(Buffer.from(access_token.split('.')[0], 'base64url'));
  expect((await post(`/admin/keys/${toSegment(kid)}/revoke`)).text).toContain('The key is revoked');
  expect((await post('/admin/explain', { subject: access_token })).text).toContain('The token is not active');
  expect((await post('/admin/keys/rotate')).status).toBe(400);
  expect((await post('/admin/keys/rotate', { force: 'yes' })).text).toContain('The keys are rotated');
});

test('bad input gets no 500', async () => {
  for (const bad of ['%00', '~00', '~ff', '%E0', 'x'.repeat(3000), '9'.repeat(30)]) {
    const routes = [
      ...['users', 'clients'].map((list) => `/admin/${list}/${bad}`),
      ...['q', 'role', 'cursor'].map((key) => `/admin/users?${key}=${bad}`),
      ...['event', 'user', 'client', 'request', 'since', 'cursor'].map((key) => `/admin/audit?${key}=${bad}`),
      `/admin/roles/${bad}/remove`,
    ];
    for (const route of routes) expect((await open(route)).status, route).toBeLessThan(500);
  }
  for (const route of ['/admin/roles', '/admin/explain', '/admin/new-user', userRoute(admin.id, 'roles')]) {
    const answer = await post(route, { name: '\0', subject: '\0', username: '\0', role: '\0' });
    expect(answer.status, route).toBeLessThan(500);
  }
});

test('any name makes one plain path segment, and a cell that is no formula', () => {
  const names = fc.oneof(fc.string({ minLength: 1 }), fc.string({ unit: 'binary', minLength: 1 }));
  const holds = (name) => {
    expect(toSegment(name)).toMatch(/^[\w~-]+$/);
    expect(fromSegment(toSegment(name))).toBe(name);
    expect(csvCell(name)).not.toMatch(/^"?\s*[=+@-]/);
  };
  fc.assert(fc.property(names, holds), { seed: 6, numRuns: 300 });
});

test('the menu marks the section that a page is in', async () => {
  const sections = {
    '/admin': '/admin',
    '/admin/new-user': '/admin/users',
    [userRoute(admin.id)]: '/admin/users',
    '/admin/clients/batch-1': '/admin/clients',
    '/admin/explain': '/admin/explain',
  };
  for (const [route, section] of Object.entries(sections)) {
    const marked = [...(await open(route)).text.matchAll(/href="([^"]*)" aria-current="page"/g)];
    expect(marked.map(([, href]) => href)).toEqual([server.url(section)]);
  }
});
