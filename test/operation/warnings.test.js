import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { dependentsOf } from '../../src/core/users/role-settings.ts';
import { addRoles } from '../../src/core/users/roles.ts';
import { UnlistedProxies } from '../../src/core/warnings/proxies.ts';
import { findWarnings } from '../../src/core/warnings/warnings.ts';
import { ADMIN_ROLE } from '../../src/platform/config/built-ins.ts';
import { Database } from '../../src/platform/store/database.ts';
import { parseConfig } from '../../src/server/config.ts';
import { examine } from '../../src/tools/doctor/examine.ts';
import { grantor } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { CALLBACK, confidential } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { travel, useServer } from '../support/server.js';

const server = useServer();
const cwd = mkdtempSync(join(tmpdir(), 'grantor warnings '));
const file = join(cwd, 'grantor.yaml');
afterAll(() => rmSync(cwd, { recursive: true }));
let agent;
beforeAll(async () => {
  agent = server.agent();
  await agent.authorize(server.url('/account'), await server.addUser({ roles: [ADMIN_ROLE] }));
});

const write = (changes) => writeFileSync(file, JSON.stringify({ ...server.input, ...changes }));
const configWith = (changes) => parseConfig({ ...server.input, ...changes });
const warningsOf = async (changes) => findWarnings(await configWith(changes), server.db);
const logged = () => server.log.filter(({ check }) => check).map(({ msg }) => msg);
const app = (rest) => confidential('wiki', { redirect_uris: [CALLBACK], ...rest });
const withApp = (rest) => ({ clients: [...server.input.clients, app(rest)] });
const entra = {
  id: 'entra',
  type: 'oidc',
  client_id: 'grantor',
  issuer: 'https://login.microsoftonline.com/organizations/v2.0',
};

// `doctor` asks each upstream for its discovery document. This proxy refuses, so that no request leaves the machine.
const proxy = createServer().on('connect', (_req, socket) => socket.end('HTTP/1.1 403 Forbidden\r\n\r\n'));
beforeAll(async () => {
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  vi.stubEnv('https_proxy', `http://127.0.0.1:${proxy.address().port}`);
  vi.stubEnv('no_proxy', 'localhost');
});
afterAll(() => {
  vi.unstubAllEnvs();
  proxy.close();
});

/** What the log, `doctor`, `check` and the console say once the server has reloaded with these changes. */
async function reports(changes) {
  write(changes);
  server.log.length = 0;
  await server.server.reload(await configWith(changes));
  const checked = await grantor(['check'], { cwd });
  expect(checked).toMatchObject({ status: 0, stdout: expect.stringMatching(/^grantor.yaml is valid: .*\.\n$/) });
  const doctor = (await examine(file)).filter(({ status }) => status === 'warning').map(({ message }) => message);
  const overview = (await agent.open(server.url('/admin'))).text.match(/role="alert">[^<]*/g) ?? [];
  return [logged().join('\n'), doctor.join('\n'), checked.stderr, overview.join('\n')];
}

test('each mistake is in the log, doctor, check and the console, and a sound file has none', async () => {
  const mistakes = {
    ...withApp({ require_roles: ['stafff'] }),
    accounts: { require_mfa_for_roles: ['Editor'] },
    keys: { retain: '1m' },
    upstreams: [entra],
  };
  for (const report of await reports(mistakes)) {
    expect(report).toMatch(/stafff.* in clients\[wiki\].require_roles does not exist/);
    expect(report).toMatch(/Editor.* in accounts.require_mfa_for_roles does not exist/);
    expect(report).toMatch(/entra has no tenants/);
    expect(report.match(/keys.retain is/g)).toHaveLength(1);
  }
  expect(await reports({})).toEqual(['', '', '', '']);
});

test('the log warns at the start too, and suggests the nearest role', async () => {
  onTestFinished(() => server.restart({ accounts: {} }));
  await server.restart({ accounts: { require_mfa_for_roles: ['grantor:admins'] } });
  expect(server.log.findLast(({ check }) => check)).toMatchObject({
    level: 40,
    msg: expect.stringContaining('grantor:admins'),
    advice: expect.stringMatching(/^Did you mean .grantor:admin.\?/),
  });
});

test("a role that will be created is no mistake, and nor is a client's own", async () => {
  const tenants = ['0b1f4c5e-0000-4000-8000-000000000001'];
  const sound = {
    ...withApp({ require_roles: ['member', 'writer'], roles: ['robot'] }),
    accounts: { default_roles: ['member'] },
    upstreams: [{ ...entra, tenants, roles: { Writers: 'writer' } }],
    apis: [...server.input.apis, { id: 'urn:jobs', roles: ['robot'], scopes: { jobs: { roles: ['writer'] } } }],
  };
  expect(await warningsOf(sound)).toEqual([]);
  const apis = [...server.input.apis, { id: 'urn:jobs', roles: ['robt'], scopes: { jobs: { roles: ['robt'] } } }];
  expect(await warningsOf({ ...sound, apis })).toMatchObject([
    { message: expect.stringContaining('apis[urn:jobs].roles, apis[urn:jobs].scopes[jobs].roles') },
  ]);
});

test('check works with no database, a dead one and an empty one, and creates nothing', async () => {
  const empty = await createDatabase();
  const db = new Database(empty.url);
  onTestFinished(() => db.close().then(() => empty.drop()));
  const tables = () => db.query("SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1");
  const before = await tables();
  for (const database_url of [undefined, `postgres://grantor@127.0.0.1:${await freePort()}/grantor`, empty.url]) {
    write({ database_url, keys: { retain: '1m' } });
    const { status, stdout } = await grantor(['check', '--json'], { cwd });
    expect([status, JSON.parse(stdout)]).toMatchObject([0, { ok: true, problems: [], warnings: [{ check: 'keys' }] }]);
  }
  expect([readdirSync(cwd), await tables()]).toEqual([['grantor.yaml'], before]);
});

test('a proxy that is not listed is named everywhere, until it is listed or has been silent for an hour', async () => {
  const forward = () => server.request('/healthz', { headers: { 'x-forwarded-for': '198.51.100.1' } });
  const wrong = { trusted_proxies: ['10.0.0.0/8'] };
  await server.server.reload(await configWith(wrong));
  server.log.length = 0;
  for (let at = 0; at < 5; at++) await forward();
  expect(logged()).toEqual([expect.stringMatching(/127\.0\.0\.1.*trusted_proxies/)]);
  await vi.waitUntil(async () => (await warningsOf(wrong)).length > 0, { timeout: 5000 });
  for (const report of await reports(wrong)) expect(report).toMatch(/127\.0\.0\.1.*trusted_proxies/);

  expect(await reports({ trusted_proxies: ['127.0.0.0/8'] })).toEqual(['', '', '', '']);
  await forward();
  expect(logged()).toEqual([]);
  travel(61, 'minutes');
  expect(await warningsOf(wrong)).toEqual([]);
});

test('many addresses that send the header make three lines, and do not hide the busiest', async () => {
  const lines = [];
  const sightings = new UnlistedProxies({ warn: (_fields, line) => lines.push(line) });
  for (let at = 0; at < 200; at++) for (const address of [`192.0.2.${at}`, `192.0.2.${at}`]) sightings.note(address);
  for (let at = 0; at < 5; at++) sightings.note('10.0.0.1');
  await sightings.flush(server.db);
  expect(lines).toHaveLength(3);
  expect(await warningsOf({})).toMatchObject([
    { message: expect.stringContaining('from 10.0.0.1, 192.0.2.0, 192.0.2.1,') },
  ]);
});

test('removing a role names its users, apps and settings: the console before it asks, the command after', async () => {
  const changes = { ...withApp({ require_roles: ['reader'] }), accounts: { require_mfa_for_roles: ['author'] } };
  const create = async () => {
    await addRoles(server.db, ['reader']);
    await addRoles(server.db, ['author'], ['reader']);
    await addRoles(server.db, ['chief'], ['author']);
  };
  await create();
  await server.addUser({ username: 'ann', roles: ['author', 'chief'] });
  await server.addUser({ username: 'cleo', roles: ['chief'] });
  await server.addUser({ username: 'rex', roles: ['reader'] });
  write(changes);
  await server.server.reload(await configWith(changes));

  const question = (await agent.open(server.url('/admin/roles/author/remove'))).text;
  const { stdout } = await grantor(['roles', 'remove', 'author'], { cwd });
  for (const text of [question, stdout]) {
    expect(text).toMatch(/Users \(2\).*ann, cleo.*chief.*wiki/s);
    expect(text).toContain('accounts.require_mfa_for_roles, clients[wiki].require_roles (through reader)');
  }
  await create();
  expect(JSON.parse((await grantor(['roles', 'remove', 'reader', '--json'], { cwd })).stdout)).toEqual({
    removed: 'reader',
    users: { count: 3, exact: true, names: ['ann', 'cleo', 'rex'] },
    included_by: ['author', 'chief'],
    apps: ['wiki'],
    settings: [{ setting: 'clients[wiki].require_roles', role: 'reader' }],
  });
  expect(await grantor(['roles', 'remove', 'reader'], { cwd })).toMatchObject({ status: 1, stdout: '' });
});

test('of many users, twenty are named', async () => {
  await addRoles(server.db, ['crowd']);
  for (let at = 0; at < 25; at++) await server.addUser({ roles: ['crowd'] });
  const { users } = await dependentsOf(server.db, server.config, 'crowd');
  expect([users.count, users.names.length]).toEqual([25, 20]);
});

test('an upstream that maps a group to the support role is told that it gives nothing', async () => {
  const campus = { id: 'campus', type: 'cas', url: server.url('/cas') };
  const ofFile = async (roles) => findWarnings(await configWith({ upstreams: [{ ...campus, roles }] }));
  const roles = { desk: ['staff', 'grantor:support'], ops: ADMIN_ROLE };
  expect(await ofFile(roles)).toEqual([
    {
      check: 'roles',
      message: expect.stringMatching(/campus maps "desk" to grantor:support/),
      advice: expect.stringContaining('add-role NAME grantor:support'),
    },
  ]);
  expect(await ofFile({ ops: ADMIN_ROLE })).toEqual([]);
});
