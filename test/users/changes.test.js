import { expect, test, vi } from 'vitest';
import {
  addUserIfAbsent,
  deleteUser,
  disableUser,
  enableUser,
  signOutUser,
  updateUser,
} from '../../src/core/users/changes.ts';
import { setPassword } from '../../src/core/users/set-password.ts';
import { refuseSubjectClashes } from '../../src/core/users/subjects.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { countSignIns, hasher, PASSWORD, RULES, refusal, storeSignIn, useDatabase } from './fixtures.js';

const site = useDatabase();

test.each([
  ['a new password', (id) => setPassword(site.db, hasher, RULES, id, 'a brand new password')],
  ['disable', (id) => disableUser(site.db, id)],
  ['sign-out', (id) => signOutUser(site.db, id)],
  ['delete', (id) => deleteUser(site.db, id)],
])("%s ends the user's sessions and grants, and nobody else's", async (name, end) => {
  const [user, bystander] = [await site.add(name), await site.add(`${name} bystander`)];
  await storeSignIn(site.db, user);
  await storeSignIn(site.db, bystander);
  await end(user.id);
  expect(await countSignIns(site.db, user)).toBe(0);
  expect((await findUserById(site.db, user.id))?.epoch).not.toBe(user.epoch);
  expect(await countSignIns(site.db, bystander)).toBe(2);
  expect(await findUserById(site.db, bystander.id)).toEqual(bystander);
  expect(await refusal(end('no-such-id'))).toContain('There is no user');
});

test('enable revives nothing', async () => {
  const user = await site.add('back');
  await disableUser(site.db, user.id);
  await enableUser(site.db, user.id);
  expect(await findUserById(site.db, user.id)).toMatchObject({ disabled: false, epoch: user.epoch + 1 });
});

test("an update takes its time from the process's clock, and signs nobody out", async ({ onTestFinished }) => {
  const user = await site.add('later');
  const updatedAt = new Date('2040-01-02T03:04:05.678Z');
  vi.setSystemTime(updatedAt);
  onTestFinished(() => vi.useRealTimers());
  const updated = await updateUser(site.db, user.id, { email: 'later@example.com' });
  expect(updated).toEqual({ ...user, email: 'later@example.com', emailVerified: true, updatedAt });
});

test('updates at the same moment keep each other', async () => {
  const { id } = await site.add('busy');
  const changes = ['a', 'b', 'c', 'd', 'e', 'f'].map((key) => [key, key]);
  await Promise.all(changes.map((change) => updateUser(site.db, id, { attributes: [change] })));
  expect((await findUserById(site.db, id)).attributes).toEqual(Object.fromEntries(changes));
});

test('an update with one mistake stores none of it', async () => {
  const user = await site.add('whole');
  await refusal(updateUser(site.db, user.id, { username: 'part', attributes: [['sub', 'x']] }));
  expect(await findUserById(site.db, user.id)).toEqual(user);
});

test('racing to add a user if absent, all succeed and one adds', async () => {
  const add = () => addUserIfAbsent(site.db, hasher, RULES, 'once', async () => ({ password: PASSWORD }));
  const results = await Promise.all([add(), add(), add()]);
  expect(results.map(({ added }) => added).sort()).toEqual([false, false, true]);
  expect(new Set(results.map(({ user }) => user.id)).size).toBe(1);
});

test("someone else's address does not count as the user being there", async () => {
  await site.add('holder', { email: 'held@example.com' });
  const adding = addUserIfAbsent(site.db, hasher, RULES, 'held@example.com', async () => ({ password: PASSWORD }));
  expect(await refusal(adding)).toContain('e-mail address of the user "holder"');
});

test('a client cannot have the id of a user, even a deleted one', async () => {
  const [living, gone] = [await site.add('living'), await site.add('gone')];
  await deleteUser(site.db, gone.id);
  await expect(refuseSubjectClashes(site.db, ['web', 'living'])).resolves.toBeUndefined();
  const message = await refusal(refuseSubjectClashes(site.db, ['web', living.id, gone.id]));
  expect(message).toContain(`"${living.id}" is the id of a user`);
  expect(message).toContain(`"${gone.id}" is the id of a deleted user`);
});
