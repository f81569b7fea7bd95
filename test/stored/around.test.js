// The parts that have to know of stored clients: the console, back-channel logout, imports and backups.
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { addStored, getStored, setBlocked } from '../../src/core/clients/store.ts';
import { queueNotices } from '../../src/core/users/logout-notices.ts';
import { ADMIN_ROLE } from '../../src/platform/config/built-ins.ts';
import { backUp } from '../../src/tools/backup/backup.ts';
import { restore } from '../../src/tools/backup/restore.ts';
import { toSegment } from '../../src/web/console/frame.ts';
import { caller, tokenOf, withAdminClients } from '../admin/api-caller.js';
import { grantor } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { CALLBACK, confidential, NOTES } from '../support/fixture.js';
import { TestServer, useServer } from '../support/server.js';

const received = [];
let isHanging = false;
async function hear(req, res) {
  received.push({ path: req.url, ...decodeJwt(new URLSearchParams(await text(req)).get('logout_token')) });
  if (!isHanging) res.end();
}
const apps = [createServer(hear).listen(0, '127.0.0.1'), createServer(hear).listen(0, '127.0.0.1')];
await Promise.all(apps.map((app) => once(app, 'listening')));
const [allowed, other] = apps.map((app) => `127.0.0.1:${app.address().port}`);
const folder = await mkdtemp(join(tmpdir(), 'grantor-stored-'));
afterAll(async () => {
  for (const app of apps) app.close().closeAllConnections();
  await rm(folder, { recursive: true });
});

const server = useServer((...base) => ({
  ...withAdminClients(...base),
  client_registration: { apis: [NOTES], allowed_hosts: [allowed] },
}));
let api;
beforeAll(async () => {
  api = caller(server, await tokenOf(server, 'ops'));
});
const create = async (id, entry) => expect((await api('POST', '/clients', confidential(id, entry))).status).toBe(201);
const until = (condition) => vi.waitUntil(condition, { interval: 10, timeout: 10_000 });

describe('the console', () => {
  const DOCUMENT = 'https://app.example.com/a/../client.json?x=<i>';
  const route = `/admin/clients/${toSegment(DOCUMENT)}`;
  const idsOn = ({ text }) => [...text.matchAll(/<td data-name="Client">.*?clients\/(.*?)"/g)].map(([, id]) => id);
  let agent;
  const open = (path) => agent.open(server.url(path));
  beforeAll(async () => {
    agent = server.agent();
    await agent.authorize(server.url('/account'), await server.addUser({ roles: [ADMIN_ROLE] }));
    const entry = { client_name: '<b>Payroll</b>', redirect_uris: [CALLBACK] };
    await addStored(server.db, { client_id: DOCUMENT, origin: 'document', entry });
  });

  test("lists the file's clients and then the stored ones, each once", async () => {
    const ids = Array.from({ length: 45 }, (_, at) => `customer-${100 + at}`);
    for (const client_id of [...ids, 'web']) await addStored(server.db, { client_id, origin: 'api', entry: {} });
    const seen = [];
    for (let url = server.url('/admin/clients'); url; ) {
      const page = await agent.open(url);
      seen.push(...idsOn(page));
      url = /rel="next" href="([^"]*)"/.exec(page.text)?.[1].replaceAll('&amp;', '&');
    }
    expect(seen).toEqual([...server.config.clients.keys(), ...ids, toSegment(DOCUMENT)]);
    expect(idsOn(await open('/admin/clients?origin=api&q=R-144'))).toEqual(['customer-144']);
  });

  test("shows a stranger's name as unverified text", async () => {
    for (const { text } of [await open('/admin/clients?q=payroll'), await open(route)]) {
      expect(text).toMatch(/Unverified name(: |<\/dt><dd>)&lt;b&gt;Payroll/);
      expect(text).not.toMatch(/<b>Payroll|<i>/);
    }
  });

  test('asks, and then blocks, unblocks and deletes', async () => {
    const question = await open(`${route}/block`);
    expect(question.text).toContain('takes them until they expire');
    expect((await getStored(server.db, DOCUMENT)).blocked_at).toBeNull();
    expect((await agent.submit(question)).text).toContain('The client is blocked');
    expect(idsOn(await open('/admin/clients?status=blocked'))).toEqual([toSegment(DOCUMENT)]);
    await agent.submit(await open(`${route}/unblock`));
    expect((await getStored(server.db, DOCUMENT)).blocked_at).toBeNull();
    expect((await agent.submit(await open(`${route}/delete`))).text).toContain('The client is deleted');
    expect((await open(route)).status).toBe(404);
    expect((await open('/admin/clients/web/delete')).text).toMatch(/role="alert">This client comes from the config/);
  });
});

describe('back-channel logout', () => {
  const app = (id, host) => create(id, { redirect_uris: [CALLBACK], backchannel_logout_uri: `http://${host}/${id}` });

  test('reaches a stored client, at a private address only if allowed_hosts names it', async () => {
    await Promise.all([app('told', allowed), app('private', other)]);
    const [user, agent] = [await server.addUser(), server.agent()];
    for (const client_id of ['told', 'private']) await server.codeFlow(user, { client_id, scope: 'openid' }, agent);
    await agent.signOut();
    const line = await until(() => server.log.find((one) => one.client_id === 'private' && one.attempt === 1));
    expect(line.reason).toMatch(/not a public host/);
    await until(() => received.length > 0);
    expect(received).toMatchObject([{ path: '/told', aud: 'told', sub: user.id }]);
  });

  test('keeps few requests open at a host that many clients share', async () => {
    await server.db.query('DELETE FROM logout_notices');
    const ids = Array.from({ length: 12 }, (_, at) => `shared-${at}`);
    await Promise.all(ids.map((id) => app(id, allowed)));
    received.length = 0;
    isHanging = true;
    await queueNotices(
      server.db,
      'someone',
      ids.map((clientId) => ({ clientId, sid: null })),
    );
    await until(() => received.length >= 4);
    expect(await server.db.query('SELECT FROM logout_notices WHERE attempts > 0')).toHaveLength(4);
    isHanging = false;
    apps[0].closeAllConnections();
    await until(async () => (await server.db.query('SELECT FROM logout_notices')).length === 0);
    expect(new Set(received.map(({ aud }) => aud))).toEqual(new Set(ids));
  });
});

test("a user is not imported under a stored client's id", async () => {
  await create('acme', { grant_types: [] });
  await writeFile(join(folder, 'grantor.yaml'), JSON.stringify(server.input));
  await writeFile(join(folder, 'users.csv'), 'id,username\nacme,ann\n');
  const { status, stdout, stderr } = await grantor(['users', 'import', 'users.csv'], { cwd: folder });
  expect(stdout + stderr).toMatch(/acme.* is a client_id/);
  expect(status).toBe(1);
});

test('a restored backup has the stored clients, with their secrets and their blocks', async () => {
  for (const id of ['kept', 'barred']) await create(id, { grant_types: ['client_credentials'] });
  await setBlocked(server.db, 'barred', true);
  await backUp(server.config, join(folder, 'backup'));
  const [{ url, drop }, restored] = [await createDatabase(), new TestServer()];
  onTestFinished(() => restored.stop().then(drop));
  await restore({ ...server.config, database_url: url }, join(folder, 'backup'));
  await restored.start({ database_url: url });
  expect(await getStored(restored.db, 'barred')).toEqual(await getStored(server.db, 'barred'));
  expect((await restored.clientCredentials({}, 'kept')).status).toBe(200);
  expect((await restored.clientCredentials({}, 'barred')).status).toBe(401);
});
