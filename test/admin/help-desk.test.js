import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { addToRoles, changeUser, takeRole } from '../../src/core/users/changes.ts';
import { addRoles, removeRole } from '../../src/core/users/roles.ts';
import { UNLOCKS_A_DAY } from '../../src/core/users/staff.ts';
import { replaceMappedRoles } from '../../src/core/users/upstream-links.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { OPERATIONS } from '../../src/features/admin/api/operations.ts';
import { ADMIN_ROLE, SUPPORT_ROLE } from '../../src/platform/config/built-ins.ts';
import { Database } from '../../src/platform/store/database.ts';
import { migrate } from '../../src/platform/store/schema.ts';
import { parseConfig } from '../../src/server/config.ts';
import { userRoute } from '../../src/web/console/frame.ts';
import { formsOf } from '../support/agent.js';
import { createDatabase } from '../support/database.js';
import { confidential } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';
import { caller, tokenOf, withAdminClients } from './api-caller.js';

const smtp = await startSmtp();
const server = useServer((origin, base) => ({
  clients: [
    ...withAdminClients(origin, base).clients,
    confidential('payroll', { grant_types: ['password'], require_roles: ['viewer'] }),
  ],
  sites: [{ id: 'wiki', name: 'Wiki', url: 'https://wiki.example.com', require_roles: ['staff'] }],
  mail: { smtp_url: smtp.url, from: 'id@example.com' },
}));
afterAll(() => smtp.close());

let admin;
let supporter;
let support;
const as = async (user) =>
  caller(server, (await server.password(user, { scope: 'admin:write' }, 'ops')).body.access_token);
const rolesOf = async ({ id }) => (await findUserById(server.db, id)).roles;
const HELP = [
  ['POST', 'unlock'],
  ['DELETE', 'sessions'],
  ['DELETE', 'factors'],
  // Last, since signing out ends a link.
  ['POST', 'reset-link'],
];

beforeAll(async () => {
  admin = caller(server, await tokenOf(server, 'ops'));
  supporter = await server.addUser({ roles: [SUPPORT_ROLE] });
  support = await as(supporter);
});

test('an invitation gives its roles, and a second one ends the first', async () => {
  const { status, body } = await admin('POST', '/invitations', { email: 'new@example.org', roles: ['staff'] });
  expect([status, body.link, body.user.roles]).toEqual([201, null, ['staff']]);
  const first = await smtp.next('new@example.org');
  expect((await admin('POST', `/users/${body.user.id}/invitation`)).status).toBe(200);
  const second = await smtp.next('new@example.org');
  expect((await server.agent().open(first.link)).status).toBe(400);
  expect((await server.agent().open(second.link)).status).toBe(200);
  expect((await support('POST', `/users/${body.user.id}/reset-link`)).body.detail).toContain('no verified address');
  expect((await admin('POST', `/users/${supporter.id}/invitation`)).status).toBe(409);
});

test('a role changes for all who are named or for nobody, and opens their apps', async () => {
  const users = [await server.addUser(), await server.addUser()];
  const user_ids = users.map(({ id }) => id);
  const idsOf = async (query) => (await admin('GET', `/users?${query}`)).body.users.map(({ id }) => id).sort();
  expect((await admin('POST', '/roles/editor/give', { user_ids: [...user_ids, 'nobody'] })).status).toBe(400);
  expect((await admin('POST', `/roles/${ADMIN_ROLE}/give`, { user_ids })).status).toBe(400);
  expect(await rolesOf(users[0])).toEqual([]);
  expect((await admin('POST', '/roles/editor/give', { user_ids })).body).toEqual({ changed: 2 });
  expect(await idsOf('client=payroll')).toEqual([...user_ids].sort());
  expect(await idsOf('client=job')).toEqual([]);
  expect(await idsOf('site=wiki')).not.toContain(user_ids[0]);
  const { apps } = (await admin('GET', `/users/${user_ids[0]}/access`)).body;
  expect(Object.fromEntries(apps.map(({ id, allowed }) => [id, allowed]))).toMatchObject({
    payroll: true,
    wiki: false,
  });
  expect((await admin('POST', '/roles/editor/take', { user_ids })).body).toEqual({ changed: 2 });
  expect(await idsOf('client=payroll')).toEqual([]);
});

test('a supporter sees why a user cannot get in, and helps without seeing a link', async () => {
  const user = await server.addUser();
  const status = async () => (await support('GET', `/users/${user.id}/sign-in-status`)).body;
  await server.password(user);
  for (let count = 0; count < 10; count++) await server.password(user, { password: 'a guess' });
  await expect.poll(async () => (await status()).last_refusal?.reason, { timeout: 10_000 }).toMatch(/wrong/);
  expect((await status()).last_sign_in.client_id).toBe('web');
  expect(Date.parse((await status()).locked_until)).toBeGreaterThan(Date.now());
  for (const [method, step] of HELP)
    expect((await support(method, `/users/${user.id}/${step}`)).status, step).toBe(204);
  expect((await status()).locked_until).toBeNull();
  expect((await server.agent().open((await smtp.next(user.email)).link)).status).toBe(200);
});

test('a supporter cannot buy guesses without end', async () => {
  const path = `/users/${(await server.addUser()).id}/unlock`;
  for (let count = 0; count < UNLOCKS_A_DAY; count++) expect((await support('POST', path)).status).toBe(204);
  expect((await support('POST', path)).status).toBe(403);
  expect((await admin('POST', path)).status).toBe(204);
});

test('the API refuses a supporter every other change', async () => {
  const changes = OPERATIONS.filter(({ method }) => method !== 'GET');
  const refused = [];
  for (const { id, method, path } of changes) {
    if ((await support(method, path.replace(/{\w+}/g, 'x'))).status === 403) refused.push(id);
  }
  const open = changes.map(({ id }) => id).filter((id) => !refused.includes(id));
  expect(open.sort()).toEqual(['endSession', 'resetFactors', 'sendResetLink', 'signOutUser', 'unlockUser']);
});

test('a supporter helps no admin or supporter, and loses the API with the role', async () => {
  const other = await server.addUser({ roles: [SUPPORT_ROLE] });
  for (const { id } of [await server.addUser({ roles: [ADMIN_ROLE] }), other, supporter]) {
    for (const [method, step] of [...HELP, ['DELETE', 'sessions/x']]) {
      expect((await support(method, `/users/${id}/${step}`)).status, step).toBe(403);
    }
  }
  const call = await as(other);
  await takeRole(server.db, other.id, SUPPORT_ROLE);
  expect((await call('GET', '/users')).status).toBe(403);
});

test.each(HELP)('%s %s waits for a promotion in flight, and is then refused', async (method, step) => {
  const user = await server.addUser();
  let answer;
  await changeUser(server.db, user.id, async (tx) => {
    await addToRoles(tx, user.id, [ADMIN_ROLE]);
    answer = support(method, `/users/${user.id}/${step}`);
    const waiting = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    await expect.poll(() => server.db.query(waiting), { timeout: 3000 }).toHaveLength(1);
  });
  expect((await answer).status).toBe(403);
});

test('the console refuses a supporter what the API does, and offers none of it', async () => {
  const [user, root] = [await server.addUser(), await server.addUser({ roles: [ADMIN_ROLE] })];
  const agent = server.agent();
  await agent.authorize(server.url('/account'), supporter);
  const { csrf } = formsOf((await agent.open(server.url(userRoute(user.id)))).text)[0].fields;
  const steps = 'password profile attribute invite disable enable delete roles make-admin make-supporter'.split(' ');
  for (const route of [
    ...['new-user', 'invite', 'change-roles', 'roles', 'roles/staff/remove', 'keys/rotate', 'clients/web/block'].map(
      (path) => `/admin/${path}`,
    ),
    ...steps.map((step) => userRoute(user.id, step)),
    ...['unlock', 'reset-link', 'factors', 'sign-out', 'sessions/x/end'].map((step) => userRoute(root.id, step)),
  ]) {
    expect((await agent.open(server.url(route), { form: { csrf } })).status, route).toBe(403);
  }
  for (const route of [
    '/admin/users',
    '/admin/roles',
    '/admin/keys',
    '/admin/clients',
    userRoute(user.id),
    userRoute(root.id),
  ]) {
    const { text } = await agent.open(server.url(route));
    for (const [, href] of text.matchAll(/class="button[^"]*" href="([^"]*)"/g)) {
      expect((await agent.open(href.replaceAll('&amp;', '&'))).status, href).toBe(200);
    }
  }
});

test('the role is given only by name', async () => {
  await expect(addRoles(server.db, ['staff'], [SUPPORT_ROLE])).rejects.toThrow('No role can include');
  await expect(removeRole(server.db, SUPPORT_ROLE)).rejects.toThrow('built in');
  const accounts = { default_roles: ['staff', SUPPORT_ROLE] };
  await expect(parseConfig({ ...server.input, accounts })).rejects.toThrow(/default_roles\[1\].*everyone a supporter/);
  const client = { grant_types: ['client_credentials'], roles: [SUPPORT_ROLE] };
  expect((await admin('POST', '/clients', client)).body.errors[0].detail).toContain('config file');
  const user = await server.addUser();
  await changeUser(server.db, user.id, (tx) => replaceMappedRoles(tx, user.id, 'any', [SUPPORT_ROLE]));
  expect(await rolesOf(user)).toEqual([]);
});

test('a role of that name from before the upgrade gains nothing', async () => {
  const database = await createDatabase();
  const db = new Database(database.url, { timeoutMs: 60_000 });
  onTestFinished(() => db.close().then(() => database.drop()));
  await db.transaction(async (tx) => {
    await migrate(tx, 0, 23);
    await tx.query(`
      INSERT INTO roles VALUES ('grantor:support', '{grantor:support,wiki}'), ('wiki', '{wiki}'),
        ('team', '{grantor:support,team,wiki}');
      INSERT INTO role_includes VALUES ('team', 'grantor:support'), ('grantor:support', 'wiki');
      INSERT INTO users (id, username, username_key, created_at, updated_at)
        VALUES ('a', 'a', 'a', now(), now()), ('b', 'b', 'b', now(), now());
      INSERT INTO user_roles VALUES ('a', 'grantor:support'), ('b', 'team')`);
    await migrate(tx, 23, 24);
  });
  expect((await findUserById(db, 'a')).roles).toEqual(['grantor:support-old', 'wiki']);
  expect((await findUserById(db, 'b')).roles).toEqual(['grantor:support-old', 'team', 'wiki']);
});

test('with no mail server, an admin is shown the link of an invitation, and no reset link is sent', async () => {
  await server.restart({ mail: undefined });
  const root = await server.addUser({ roles: [ADMIN_ROLE] });
  const agent = server.agent();
  await agent.authorize(server.url('/account'), root);
  const form = await agent.open(server.url('/admin/invite'));
  expect((await agent.submit(form, { email: 'no address' })).status).toBe(400);
  const { text } = await agent.submit(form, { email: 'paper@example.org' });
  expect((await server.agent().open(/<code>([^<]*)/.exec(text)[1])).status).toBe(200);
  const { csrf } = formsOf(form.text)[0].fields;
  const refused = await agent.open(server.url(userRoute(root.id, 'reset-link')), { form: { csrf } });
  expect([refused.status, refused.text.includes('No mail server')]).toEqual([400, true]);
});
