// Wrong guesses are counted by the typed name, and an upstream's user may have a name that is another user's too.
import { beforeAll, expect, test } from 'vitest';
import { userForIdentity } from '../../src/core/upstreams/identities.ts';
import { ADMIN_ROLE, SUPPORT_ROLE } from '../../src/platform/config/built-ins.ts';
import { useServer } from '../support/server.js';
import { caller, tokenOf, withAdminClients } from './api-caller.js';

const server = useServer((origin, base) => ({
  ...withAdminClients(origin, base),
  upstreams: [{ id: 'campus', type: 'cas', url: `${origin}/cas`, roles: { ops: ADMIN_ROLE } }],
}));
let support;
beforeAll(async () => {
  const supporter = await server.addUser({ roles: [SUPPORT_ROLE] });
  support = caller(server, (await server.password(supporter, { scope: 'admin:write' }, 'ops')).body.access_token);
});

let subjects = 0;
const arrive = (rest) =>
  userForIdentity(server.db, server.config.upstreams[0], {
    subject: `s${++subjects}`,
    attributes: {},
    groups: [],
    ...rest,
  });
const guess = async (username) => (await server.password({ username }, { password: 'a guess' })).status;
async function lock(name) {
  for (let count = 0; count < 10; count++) await guess(name);
  expect(await guess(name)).toBe(429);
}

test.each([
  ['an admin', 'username', () => server.addUser({ roles: [ADMIN_ROLE] })],
  ['a supporter', 'email', () => server.addUser({ roles: [SUPPORT_ROLE] })],
  ['another user', 'username', () => server.addUser()],
  ["an upstream's admin", 'email', () => arrive({ username: 'boss', email: 'boss@example.com', groups: ['ops'] })],
])("a supporter cannot unlock %s through a namesake's %s", async (_who, field, add) => {
  const name = (await add())[field];
  const path = `/users/${(await arrive({ username: `twin${subjects}`, [field]: name })).id}/unlock`;
  await lock(name);
  expect((await support('POST', path)).status).toBe(204);
  expect(await guess(name)).toBe(429);
  await caller(server, await tokenOf(server, 'ops'))('POST', path);
  expect(await guess(name)).toBe(400);
});

test("a supporter unlocks the names that are an upstream user's alone", async () => {
  const { id, email } = await arrive({ username: 'only', email: 'only@example.com' });
  await lock(email);
  await support('POST', `/users/${id}/unlock`);
  expect(await guess(email)).toBe(400);
});
