import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { updateUser } from '../../src/core/users/changes.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { useServer } from '../support/server.js';

const server = useServer();

async function told(user, scope) {
  const { access_token, id_token } = (await server.password(user, { scope })).body;
  return [
    decodeJwt(id_token),
    (await server.userinfo(access_token)).body,
    (await server.introspect(access_token)).body,
  ];
}

test.each([
  [{ attributes: { given_name: 'Ann', family_name: 'Lee' } }, 'Ann Lee'],
  [{ attributes: { family_name: 'Lee' } }, 'Lee'],
  [{ attributes: { name: 'Dr Lee', given_name: 'Ann', family_name: 'Lee' } }, 'Dr Lee'],
  [{ username: 'plain' }, 'plain'],
  [{ username: 'own@example.com', email: 'own@example.com' }, undefined],
  [{ username: 'work:ann' }, undefined],
  [{ attributes: { given_name: 'boss@example.com' } }, undefined],
])('a user with %j is named %s everywhere, and that is not stored', async (details, name) => {
  const user = await server.addUser(details);
  expect((await told(user, 'openid profile')).map((claims) => claims.name)).toEqual([name, name, name]);
  expect((await findUserById(server.db, user.id)).attributes).toEqual(details.attributes ?? {});
});

test('introspection tells a name and an address only within the scopes, and no address that is unverified', async () => {
  const user = await server.addUser();
  const introspected = async (scope) => {
    const { name, preferred_username, email } = (await told(user, scope))[2];
    return [name, preferred_username, email];
  };
  expect(await introspected('openid')).toEqual([undefined, undefined, undefined]);
  expect(await introspected('openid email')).toEqual([undefined, undefined, user.email]);
  await server.db.query('UPDATE users SET email_verified = false WHERE id = $1', [user.id]);
  expect(await introspected('openid email profile')).toEqual([user.username, user.username, undefined]);
});

test('a username that is the address follows it, so the old one signs in no more', async () => {
  const user = await server.addUser({ username: 'Old@example.com', email: 'old@example.com' });
  const updated = await updateUser(server.db, user.id, { email: 'new@example.com' });
  expect(updated.username).toBe('new@example.com');
  expect([(await server.password(user)).status, (await server.password(updated)).status]).toEqual([400, 200]);
});
