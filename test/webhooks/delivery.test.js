import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished, test } from 'vitest';
import { record } from '../../src/core/audit/events.ts';
import { dropExcess } from '../../src/features/webhooks/queue.ts';
import { ADMIN_ROLE } from '../../src/platform/config/built-ins.ts';
import { parseConfig } from '../../src/server/config.ts';
import { examine } from '../../src/tools/doctor/examine.ts';
import { checkWebhooks } from '../../src/tools/doctor/webhooks.ts';
import { caller, tokenOf, withAdminClients } from '../admin/api-caller.js';
import { freePort } from '../support/ports.js';
import { ServerProcess } from '../support/process.js';
import { TestServer, travel, useServer } from '../support/server.js';
import { receiver, SECRET, until } from './receiver.js';

const metrics = `127.0.0.1:${await freePort()}`;
const server = useServer((origin, base) => ({ ...withAdminClients(origin, base), metrics_listen: metrics }));

async function use(...webhooks) {
  server.input.webhooks = webhooks;
  server.config = await parseConfig(server.input);
  await server.server.reload(server.config);
}
const happen = (userId, db = server.db, event = 'user.unlocked') => record(db, { event, userId });
const queued = (id) => server.db.query('SELECT * FROM webhook_queue WHERE endpoint = $1 ORDER BY event_id', [id]);
const failed = (id) => until(async () => (await queued(id)).find(({ reason }) => reason));
const subjects = (app) => app.events().map(({ data }) => data.user_id);

test("the events that were asked for arrive from then on, and the standard's library accepts them", async () => {
  const app = await receiver();
  await server.addUser();
  await use(app.hook({ events: ['user.created', '*.succeeded'] }));
  await happen('not asked for');
  const user = await server.addUser({ username: 'zoë' });
  await server.password(user);
  await until(() => app.got.length === 2);
  const events = app.got.map(({ body, headers }) => new Webhook(SECRET).verify(body, headers));
  expect(events.map(({ type }) => type).sort()).toEqual(['login.succeeded', 'user.created']);
  for (const { timestamp, data } of events) {
    expect(Date.now() - Date.parse(timestamp)).toBeLessThan(60_000);
    expect(data).toMatchObject({ user_id: user.id, username: 'zoë', id: expect.any(String) });
  }
  const [{ body, headers }] = app.got;
  expect(() => new Webhook(SECRET).verify(`${body} `, headers)).toThrow();
  await until(async () => (await queued(server.config.webhooks[0].id)).length === 0);
  expect(app.got).toHaveLength(2);
});

test('each secret of a list signs, and a plain one does however the library reads it', async () => {
  const app = await receiver();
  const [words, hex] = ['a plain secret, which is long enough', 'ab'.repeat(32)];
  await use(app.hook({ secret: [SECRET, words, hex] }));
  await happen('one');
  const { body, headers } = await until(() => app.got[0]);
  const raw = { format: 'raw' };
  for (const reading of [[SECRET], [words, raw], [hex, raw], [hex]]) {
    expect(new Webhook(...reading).verify(body, headers).type).toBe('user.unlocked');
  }
});

test('a change that commits late is sent, and one that rolls back is not', async () => {
  const app = await receiver();
  await use(app.hook());
  const undone = server.db.transaction(async (tx) => {
    await happen('undone', tx);
    throw new Error('undo');
  });
  await expect(undone).rejects.toThrow('undo');
  await server.db.transaction(async (tx) => {
    await happen('slow', tx);
    await happen('quick');
    await until(() => app.got.length === 1);
  });
  await until(() => app.got.length === 2);
  expect(subjects(app)).toEqual(['quick', 'slow']);
});

test("a command's event waits for a server, however long, and a retry after a restart has the same id", async () => {
  const app = await receiver(500);
  await use(app.hook({ id: 'patient' }));
  await server.server.stop();
  const shell = await new ServerProcess().configure({ database_url: server.input.database_url });
  onTestFinished(() => shell.close());
  const user = await shell.addUser('by-command');
  travel(10, 'days');
  await server.restart();
  await failed('patient');
  await server.server.stop();
  app.status = 200;
  travel(20, 'minutes');
  await server.restart();
  await until(async () => (await queued('patient')).length === 0);
  expect(app.got.length).toBeGreaterThan(1);
  expect(new Set(app.got.map(({ headers, body }) => headers['webhook-id'] + body)).size).toBe(1);
  expect(new Webhook(SECRET).verify(app.got.at(-1).body, app.got.at(-1).headers).data.user_id).toBe(user.id);
});

test('a replica that lacks the webhook queues for it, and two that have it send each event once', async () => {
  const app = await receiver();
  await use(app.hook({ id: 'shared' }));
  const other = await new TestServer().start({ database_url: server.input.database_url });
  onTestFinished(() => other.stop());
  await happen('first', other.db);
  await until(() => app.got.length === 1);
  await other.restart({ webhooks: server.input.webhooks });
  await Promise.all(Array.from({ length: 40 }, (_, n) => happen(`user ${n}`)));
  await until(async () => (await queued('shared')).length === 0);
  expect([app.got.length, new Set(subjects(app)).size]).toEqual([41, 41]);
});

test('an endpoint that hangs holds up no other, and no sign-in', async () => {
  const [stuck, well] = [await receiver(null), await receiver()];
  await use(stuck.hook({ events: '*' }), well.hook());
  for (let n = 0; n < 20; n++) await happen(`user ${n}`);
  await until(() => well.got.length === 20 && stuck.got.length === 4);
  expect((await server.password(await server.addUser())).status).toBe(200);
  expect(stuck.got).toHaveLength(4);
});

test('a failing endpoint shows in doctor, the metrics, the console and the API, without its credentials', async () => {
  const app = await receiver(307);
  const admin = await server.addUser({ roles: [ADMIN_ROLE] });
  const gone = await receiver();
  gone.close();
  const url = (one) => `${one.origin}/zebra?key=zebra`;
  await use(app.hook({ id: 'crm', url: url(app) }), gone.hook({ id: 'gone', url: url(gone) }));
  await happen('one');
  expect((await failed('gone')).reason).toBe('the connection failed: ECONNREFUSED');
  const reason = 'it answered 307, and no redirect is followed';
  expect((await failed('crm')).reason).toBe(reason);
  expect(app.got.filter((request) => request.url === '/elsewhere')).toEqual([]);

  const shell = await new ServerProcess().configure(server.input);
  onTestFinished(() => shell.close());
  const finding = (await examine(shell.file)).find(({ check }) => check === 'webhooks');
  expect(finding).toMatchObject({ status: 'warning', message: expect.stringContaining(reason) });
  const scraped = await (await fetch(`http://${metrics}/metrics`)).text();
  expect(scraped).toContain('grantor_webhook_failing{webhook="crm"} 1');
  const { body } = await caller(server, await tokenOf(server, 'watcher'))('GET', '/webhooks');
  expect(body.webhooks[0]).toMatchObject({ id: 'crm', origin: app.origin, status: 'failing', waiting: 1, reason });
  const agent = server.agent();
  const page = await agent.signIn(await agent.open(server.url('/admin/webhooks')), admin);
  expect(page.text).toContain(reason);
  const stored = await server.db.query('SELECT * FROM webhook_endpoints, webhook_queue');
  const all = JSON.stringify([server.log, finding, scraped, body, page.text, stored]);
  for (const secret of ['zebra', SECRET.slice(6)]) expect(all).not.toContain(secret);

  travel(2, 'hours');
  expect((await checkWebhooks(server.db, server.config))[0].status).toBe('fault');
  travel(5, 'days');
  await dropExcess(server.db, 'crm');
  expect((await checkWebhooks(server.db, server.config))[0].message).toContain('1 given up');
});

test('a full queue gives up logins first, and then the oldest', async () => {
  const app = await receiver(null);
  await use(app.hook({ id: 'full', events: '*' }));
  for (const name of ['a', 'b', 'c']) await happen(name);
  await happen('d', server.db, 'login.failed');
  await until(async () => (await queued('full')).some(({ event }) => event === 'config.reloaded'));
  await server.db.query("DELETE FROM webhook_queue WHERE event = 'config.reloaded'");
  expect(await dropExcess(server.db, 'full', 4)).toBe(0);
  expect(await dropExcess(server.db, 'full', 2)).toBe(2);
  expect((await queued('full')).map(({ data }) => data.user_id)).toEqual(['b', 'c']);
});

test('a removed webhook is queued nothing more, and is forgotten with what waited', async () => {
  const app = await receiver(500);
  await use(app.hook({ id: 'old' }));
  await happen('before');
  await use();
  await happen('after');
  expect(await queued('old')).toHaveLength(1);
  await server.restart();
  travel(11, 'minutes');
  await until(async () => (await queued('old')).length === 0);
  expect(await server.db.query("SELECT FROM webhook_endpoints WHERE id = 'old'")).toEqual([]);
});
