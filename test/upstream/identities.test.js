import { expect, test } from 'vitest';
import { admit } from '../../src/core/admission/admit.ts';
import { linkIdentity, userForIdentity } from '../../src/core/upstreams/identities.ts';
import { deleteUser, giveRole, updateUser } from '../../src/core/users/changes.ts';
import { setPassword } from '../../src/core/users/set-password.ts';
import { linksOf, unlinkIdentity } from '../../src/core/users/upstream-links.ts';
import { findUserById, findUserByName } from '../../src/core/users/user.ts';
import { parseConfig } from '../../src/server/config.ts';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';

const roles = { Writers: 'editor', Crew: ['staff', 'crew'] };
const server = useServer((origin) => ({ upstreams: [{ id: 'campus', type: 'cas', url: `${origin}/cas`, roles }] }));
const identity = (subject, rest) => ({ subject, attributes: {}, groups: [], ...rest });
const arrive = (...args) => userForIdentity(server.db, server.config.upstreams[0], identity(...args));
const link = (user, ...args) => linkIdentity(server.db, user, server.config.upstreams[0], identity(...args));

test("an upstream account with a local user's e-mail address does not become that user", async () => {
  const local = await server.addUser();
  const user = await arrive('twin', { username: local.username, email: local.email, emailVerified: true });
  expect(user).toMatchObject({ upstream: 'campus', username: `campus:${local.username}`, email: local.email });
  expect(user.id).not.toBe(local.id);
  await updateUser(server.db, user.id, { attributes: [['team', 'maps']] });
  expect((await findUserByName(server.db, local.email)).id).toBe(local.id);
});

test('its name and address stay free for a local user, and it gets no password', async () => {
  const user = await arrive('early', { username: 'early', email: 'early@example.com' });
  expect(await server.addUser({ username: 'early', email: 'early@example.com' })).toMatchObject({ upstream: null });
  await expect(setPassword(server.db, server.hasher, server.config, user.id, PASSWORD)).rejects.toThrow('upstream');
});

test('racing first sign-ins make one user, whose link goes with them', async () => {
  const users = await Promise.all([1, 2, 3, 4].map(() => arrive('racer')));
  expect(new Set(users.map(({ id }) => id)).size).toBe(1);
  await deleteUser(server.db, users[0].id);
  expect((await arrive('racer')).id).not.toBe(users[0].id);
});

test("mapped roles are replaced, and an admin's stay", async () => {
  const user = await arrive('roles', { groups: ['Writers', 'Crew', 'grantor:admin'] });
  expect(user.roles).toEqual(['crew', 'editor', 'staff', 'viewer']);
  await giveRole(server.db, user.id, 'staff');
  expect((await arrive('roles')).roles).toEqual(['staff']);
});

test('claims that cannot be stored are left out', async () => {
  const user = await arrive('odd', { username: 'a\0', email: 'no', attributes: { name: 'Odd', sub: 'x', a: '\0' } });
  expect([user.username, user.email, user.attributes]).toEqual([user.id, null, { name: 'Odd' }]);
});

test('a link leads to the local user, and takes its roles when it goes', async () => {
  const [user, other] = [await server.addUser(), await server.addUser()];
  await link(user, 'linked');
  await expect(link(other, 'linked')).rejects.toThrow('belongs to another user');
  const linked = await arrive('linked', { email: 'else@example.com', groups: ['Crew'] });
  expect(linked).toMatchObject({ id: user.id, email: user.email, roles: ['crew', 'staff'] });
  await unlinkIdentity(server.db, user, 'campus');
  expect([await linksOf(server.db, user.id), (await findUserById(server.db, user.id)).roles]).toEqual([[], []]);
  await expect(unlinkIdentity(server.db, await arrive('alone'), 'campus')).rejects.toThrow('only way');
});

test('they need no verified address, but do need their upstream', async () => {
  const user = await arrive('barred');
  const rules = { ...server.config, accounts: { ...server.config.accounts, require_verified_email: true } };
  const causeUnder = async (config) => (await admit({ config }, user, { epoch: user.epoch, amr: [] })).cause?.code;
  expect(await causeUnder(rules)).toBeUndefined();
  expect(await causeUnder({ ...rules, upstreams: [] })).toBe('upstream_removed');
});

test.each([
  [{ type: 'ldap', url: 'ldap://ldap.example.com', base_dn: 'o=x' }, 'must use ldaps'],
  [{ type: 'ldap', url: 'ldaps://ldap.example.com', base_dn: 'o=x', filter: '(uid=x)' }, '{username}'],
  [{ type: 'http', url: 'http://old.example.com' }, 'must use https'],
  [{ type: 'radius' }, 'must be one of oidc, cas, ldap, http'],
])('the config refuses %j', async (upstream, message) => {
  await expect(parseConfig({ ...server.input, upstreams: [{ id: 'a', ...upstream }] })).rejects.toThrow(message);
});
