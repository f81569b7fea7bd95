import fc from 'fast-check';
import { expect, test } from 'vitest';
import { giveRole, takeRole } from '../../src/core/users/changes.ts';
import { addRoles, listRoles, removeRole } from '../../src/core/users/roles.ts';
import { findUserById, findUserByName } from '../../src/core/users/user.ts';
import { refusal, useDatabase } from './fixtures.js';

const site = useDatabase();
const rolesOf = async (user) => (await findUserById(site.db, user.id)).roles;

test("a user's roles follow includes at any depth, as they are added and removed", async () => {
  await addRoles(site.db, ['viewer', 'auditor']);
  await addRoles(site.db, ['editor'], ['viewer']);
  await addRoles(site.db, ['owner'], ['editor']);
  const user = await site.add('noor', { roles: ['owner', 'editor', 'owner'] });
  expect(user.roles).toEqual(['editor', 'owner', 'viewer']);

  await addRoles(site.db, ['viewer', 'viewer'], ['auditor', 'auditor']);
  expect(await rolesOf(user)).toEqual(['auditor', 'editor', 'owner', 'viewer']);
  await removeRole(site.db, 'editor');
  await addRoles(site.db, ['editor']);
  expect(await rolesOf(user)).toEqual(['owner']);
  await takeRole(site.db, user.id, 'owner');
  expect(await rolesOf(user)).toEqual([]);
});

test('a cycle is refused, and the rest of that command with it', async () => {
  await addRoles(site.db, ['low']);
  await addRoles(site.db, ['high'], ['low']);
  const before = await listRoles(site.db);
  expect(await refusal(addRoles(site.db, ['new', 'low'], ['high']))).toContain('"high", which already includes "low"');
  expect(await refusal(addRoles(site.db, ['self'], ['self']))).toContain('cannot include itself');
  expect(await listRoles(site.db)).toEqual(before);
});

test('of racing includes that would close a cycle, one is refused', async () => {
  const ring = ['r0', 'r1', 'r2', 'r3', 'r4', 'r5'];
  await addRoles(site.db, ring);
  const results = await Promise.allSettled(ring.map((role, at) => addRoles(site.db, [role], [ring.at(at - 1)])));
  expect(results.flatMap(({ reason }) => reason?.message ?? [])).toEqual([expect.stringContaining('cycle')]);
});

test('grantor:admin is built in, and only ever given by name', async () => {
  expect(await refusal(removeRole(site.db, 'grantor:admin'))).toContain('built in');
  expect(await refusal(addRoles(site.db, ['boss'], ['grantor:admin']))).toContain('Give it by name');
  expect((await site.add('admin', { roles: ['grantor:admin'] })).roles).toEqual(['grantor:admin']);
});

test('an unknown role is refused with the command that creates it, and no user is stored', async () => {
  expect(await refusal(site.add('gil', { roles: ["Bo's team"] }))).toContain("grantor roles add 'Bo'\\''s team'");
  expect(await findUserByName(site.db, 'gil')).toBeUndefined();
  expect(await refusal(addRoles(site.db, ['x'], ['-y']))).toContain('grantor roles add -- -y');
  expect(await refusal(removeRole(site.db, 'typo'))).toContain('grantor roles list');
  expect(await refusal(takeRole(site.db, (await site.add('hal')).id, 'typo'))).toContain('There is no role "typo"');
});

test('role names may hold any printable character, and nothing else', async () => {
  const names = ['Sales Team', 'NULL', '{a,"b"}', 'DOMAIN\\Users', 'Ärzte', 'ärzte'];
  await addRoles(site.db, names);
  const user = await site.add('ida');
  for (const name of [...names, ...names]) await giveRole(site.db, user.id, name);
  expect(await rolesOf(user)).toEqual(names.toSorted());
  for (const name of ['', ' a', 'a\0', 'a\n', 'a'.repeat(255)]) {
    expect(await refusal(addRoles(site.db, [name]))).toContain('A role name');
    expect(await refusal(giveRole(site.db, user.id, name))).toContain('A role name');
  }
});

test('after any changes, the stored expansion is what walking the includes gives', async () => {
  const names = ['p', 'q', 'r', 's', 't'];
  const role = fc.constantFrom(...names);
  const step = fc.record({ from: role, to: role, remove: fc.constantFrom(false, false, false, true) });
  const property = fc.asyncProperty(fc.array(step, { minLength: 8, maxLength: 14 }), async (steps) => {
    await site.db.query('DELETE FROM roles WHERE name = ANY($1)', [names]);
    await addRoles(site.db, names);
    let edges = [];
    const reach = (name) => [name, ...edges.filter(({ from }) => from === name).flatMap(({ to }) => reach(to))];
    for (const { from, to, remove } of steps) {
      if (remove) {
        await removeRole(site.db, from);
        await addRoles(site.db, [from]);
        edges = edges.filter((edge) => edge.from !== from && edge.to !== from);
      } else if (reach(to).includes(from)) {
        expect(await refusal(addRoles(site.db, [from], [to]))).toContain('cycle');
      } else {
        await addRoles(site.db, [from], [to]);
        edges.push({ from, to });
      }
    }
    const stored = (await listRoles(site.db)).filter(({ name }) => names.includes(name));
    expect(stored.map(({ expanded }) => expanded)).toEqual(names.map((name) => [...new Set(reach(name))].sort()));
  });
  await fc.assert(property, { seed: 1, numRuns: 15 });
});
