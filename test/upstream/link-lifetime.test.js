import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { afterAll, expect, test, vi } from 'vitest';
import { listEvents } from '../../src/core/audit/events.ts';
import { linkIdentity } from '../../src/core/upstreams/identities.ts';
import { rolePruner } from '../../src/core/upstreams/prune-roles.ts';
import { deleteUser, giveRole } from '../../src/core/users/changes.ts';
import { linksOf } from '../../src/core/users/upstream-links.ts';
import { findUserById, findUserByName } from '../../src/core/users/user.ts';
import { useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';

const oldSystem = createServer(async (req, res) => {
  const { username } = await json(req);
  res.setHeader('content-type', 'application/json');
  res.end(JSON.stringify({ id: username, username, groups: ['ops'] }));
});
await once(oldSystem.listen(0, '127.0.0.1'), 'listening');
const url = `http://127.0.0.1:${oldSystem.address().port}`;
const old = { id: 'old', type: 'http', url, token: 'token', migrate: true, roles: { ops: ['grantor:admin', 'crew'] } };
const other = { ...old, id: 'other', roles: { ops: 'staff' } };
const smtp = await startSmtp();
const settings = { mail: { smtp_url: smtp.url, from: 'id@example.com' }, upstreams: [old, other] };
const server = useServer(settings);
afterAll(() => oldSystem.close().closeAllConnections());
afterAll(() => smtp.close());

const rolesOf = async ({ id }) => (await findUserById(server.db, id)).roles;
const eventsOf = async ({ id }, event) =>
  (await listEvents(server.db, { userId: id, event, limit: 10 })).events.map(({ details }) => details);

test('a link is announced by mail, and a reset removes it with its roles', async () => {
  const [user, agent] = [await server.addUser(), server.agent()];
  const form = await agent.submit(await agent.authorize(server.url('/account/links'), user));
  await agent.submit(form, { username: 'intruder', password: 'theirs' });
  expect(String((await smtp.next(user.email)).link)).toBe(String(server.url('/account/links')));
  expect(await rolesOf(user)).toContain('grantor:admin');

  const owner = server.agent();
  await owner.submit(await owner.open(server.url('/account/forgot')), { username: user.email });
  await owner.submit(await owner.open((await smtp.next(user.email)).link), { password: 'seven herons cross the weir' });
  expect([await linksOf(server.db, user.id), await rolesOf(user)]).toEqual([[], []]);
  expect(await eventsOf(user, 'upstream.unlinked')).toEqual([{ upstream: 'old' }]);
});

test("the old system's password does not bring back a migrated user who was deleted", async () => {
  const grant = () => server.password({ username: 'mo' }, { password: 'old' });
  await grant();
  await deleteUser(server.db, (await findUserByName(server.db, 'mo')).id);
  expect((await grant()).status).toBe(400);
  expect(await findUserByName(server.db, 'mo')).toBeUndefined();
  const kept = await server.db.query("SELECT user_id, name FROM upstream_links WHERE subject = 'mo'");
  expect(kept).toEqual([{ user_id: null, name: null }]);
});

test('pruning is tried again after an outage, and then rests until the config changes', async () => {
  let { upstreams } = server.config;
  const query = vi.fn().mockRejectedValueOnce(new Error('down')).mockResolvedValue([]);
  const work = rolePruner({ query }, () => upstreams);
  const run = () => work(new AbortController().signal);
  await expect(run()).rejects.toThrow('down');
  await run();
  await run();
  expect(query).toHaveBeenCalledTimes(2);
  upstreams = [];
  await run();
  expect(query).toHaveBeenCalledTimes(3);
});

test("roles that the config no longer maps go, and an admin's stay", async () => {
  const user = await findUserById(server.db, (await server.addUser()).id);
  for (const upstream of server.config.upstreams) {
    await linkIdentity(server.db, user, upstream, { subject: 'pat', attributes: {}, groups: ['ops'] });
  }
  await giveRole(server.db, user.id, 'viewer');
  expect(await rolesOf(user)).toEqual(['crew', 'grantor:admin', 'staff', 'viewer']);
  await server.restart({ ...settings, upstreams: [{ ...old, roles: { ops: 'crew' } }] });
  await expect.poll(() => rolesOf(user), { timeout: 5000 }).toEqual(['crew', 'viewer']);
  expect(await eventsOf(user, 'user.role_removed')).toEqual([
    { role: 'staff', upstream: 'other' },
    { role: 'grantor:admin', upstream: 'old' },
  ]);
});
