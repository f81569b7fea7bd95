import { readFileSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { expireEvents, listEvents, record } from '../../src/core/audit/events.ts';
import { EVENT_NAMES } from '../../src/core/audit/names.ts';
import { Trail } from '../../src/core/audit/trail.ts';
import { countSeals, reseal } from '../../src/core/keys/reseal.ts';
import { rotateKeys } from '../../src/core/keys/rotation.ts';
import { deleteUser, disableUser, giveRole, takeRole, updateUser } from '../../src/core/users/changes.ts';
import { inviteUser } from '../../src/core/users/invite.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { exportUser } from '../../src/features/account/data.ts';
import { queueMail } from '../../src/platform/mail/queue.ts';
import { Refusal } from '../../src/platform/refusal.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { grantor } from '../support/cli.js';
import { PASSWORD } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { enrolTotp } from '../support/totp.js';

const server = useServer();

const eventsOf = async (query) => (await listEvents(server.db, { limit: 1000, ...query })).events;
const namesOf = async (user) => (await eventsOf({ userId: user.id })).map(({ event }) => event).reverse();
const eventOf = (query) => vi.waitUntil(async () => (await eventsOf(query))[0], { timeout: 5000 });
const idOf = (response) => response.headers.get('x-request-id');
const everything = async () => JSON.stringify([await server.db.query('SELECT * FROM audit_events'), server.log]);

test('changes are recorded in order, logged once, and hold no value', async () => {
  const user = await server.addUser();
  await updateUser(server.db, user.id, { attributes: [['salary', 'a-private-figure']] });
  await giveRole(server.db, user.id, 'staff');
  await takeRole(server.db, user.id, 'staff');
  await deleteUser(server.db, user.id);
  const names = ['user.created', 'user.updated', 'user.role_added', 'user.role_removed', 'user.deleted'];
  expect(await namesOf(user)).toEqual(names);
  expect((await eventOf({ event: 'user.updated' })).details).toEqual({ fields: [], attributes: ['salary'] });
  await server.restart();
  await server.restart();
  expect(server.log.filter((line) => line.audit?.user_id === user.id).map(({ event }) => event)).toEqual(names);
  expect(await everything()).not.toContain('a-private-figure');
});

test('a record that fails undoes its change', async () => {
  const user = await server.addUser();
  await server.db.query("ALTER TABLE audit_events ADD CONSTRAINT broken CHECK (event <> 'user.disabled') NOT VALID");
  await expect(disableUser(server.db, user.id)).rejects.toThrow('broken');
  await server.db.query('ALTER TABLE audit_events DROP CONSTRAINT broken');
  expect((await findUserById(server.db, user.id)).disabled).toBe(false);
  expect(await namesOf(user)).toEqual(['user.created']);
});

test('logins say who, from where and why, but never what was typed', async () => {
  const user = await server.addUser();
  const [good, wrong, unknown] = await Promise.all([
    server.password(user),
    server.password(user, { password: 'not the password' }),
    server.password({ username: 'typed-in-the-wrong-box' }),
  ]);
  const common = { actor: 'web', client_id: 'web', ip: '127.0.0.1', user_id: user.id, username: user.username };
  expect(await eventOf({ requestId: idOf(good) })).toMatchObject({ ...common, event: 'login.succeeded' });
  expect(await eventOf({ requestId: idOf(wrong) })).toMatchObject({ ...common, details: { reason: 'wrong_password' } });
  expect(await eventOf({ requestId: idOf(unknown) })).toMatchObject({
    event: 'login.failed',
    user_id: null,
    details: { reason: 'unknown_user' },
  });
  expect(await everything()).not.toMatch(new RegExp(`typed-in-the|not the password|${PASSWORD}`));
});

test('a user whom a client bars at /authorize is a failed login', async () => {
  const user = await server.addUser();
  const page = await server.agent().authorize(server.authorizeUrl({ client_id: 'intranet' }), user);
  expect(page.location.searchParams.get('error')).toBe('access_denied');
  expect(await eventOf({ requestId: idOf(page) })).toMatchObject({
    event: 'login.failed',
    actor: user.id,
    user_id: user.id,
    client_id: 'intranet',
    details: { method: 'session', reason: 'role_required' },
  });
});

test('an invitation records its user, and each role once', async () => {
  const store = { db: server.db, sealer: new Sealer(server.config.master_key) };
  const invite = (roles) => inviteUser(store, server.config, 'guest@example.com', roles);
  const { user } = await invite(['staff']);
  await invite(['staff', 'grantor:admin']);
  await giveRole(server.db, user.id, 'staff');
  expect(await eventsOf({ userId: user.id })).toMatchObject([
    { event: 'user.role_added', details: { role: 'grantor:admin' } },
    { event: 'user.created', details: { roles: ['staff'] } },
  ]);
});

test('values are resealed in batches, each together with its event or not at all', async () => {
  const [current, old] = [server.config.master_key[0], 'an earlier master key, of 32 characters or more'];
  const store = { db: server.db, sealer: new Sealer([current, old]) };
  const mail = { to: 'a@example.com', subject: 'Old', text: '' };
  const oldSealer = new Sealer([old]);
  await server.db.transaction(async (tx) => {
    for (let count = 0; count < 501; count++) await queueMail(tx, oldSealer, mail);
  });
  await server.db.query("ALTER TABLE audit_events ADD CONSTRAINT broken CHECK (event <> 'key.resealed') NOT VALID");
  await expect(reseal(store)).rejects.toThrow('broken');
  await server.db.query('ALTER TABLE audit_events DROP CONSTRAINT broken');
  expect((await countSeals(store)).old).toBe(501);
  expect(await reseal(store)).toBe(501);
  expect((await eventsOf({ event: 'key.resealed' })).map(({ details }) => details.values)).toEqual([1, 500]);
});

test('a lockout is recorded once, and a stop writes what is waiting', async () => {
  const user = await server.addUser();
  for (let tries = 0; tries < 15; tries++) await server.password(user, { password: 'wrong' });
  await server.restart();
  expect(await namesOf(user)).toEqual(['user.created', ...Array(10).fill('login.failed'), 'login.locked']);
});

test('a browser sign-in with a recovery code, and its sign-out', async () => {
  const user = await server.addUser();
  const { recoveryCodes } = await enrolTotp(server, user);
  const agent = server.agent();
  const challenge = await agent.authorize(server.authorizeUrl(), user);
  await agent.submit(await agent.submit(challenge, { code: 'wrong' }), { code: recoveryCodes[0] });
  await agent.signOut();
  const login = await eventOf({ userId: user.id, event: 'login.succeeded' });
  expect(login).toMatchObject({ actor: user.id, client_id: 'web', details: { amr: ['pwd', 'otp', 'mfa'] } });
  const names = ['factor.added', 'login.failed', 'recovery_code.used', 'login.succeeded', 'session.ended'];
  expect((await namesOf(user)).sort()).toEqual(['user.created', ...names].sort());
  expect((await eventOf({ userId: user.id, event: 'session.ended' })).actor).toBe(user.id);
  expect((await exportUser(server.db, user)).audit_events).toHaveLength(6);
  expect(await everything()).not.toContain(recoveryCodes[0]);
});

test('reuse and revocation name the user and the client', async () => {
  const user = await server.addUser();
  const code = await server.code(user);
  await server.redeem(code);
  const { refresh_token, access_token } = (await server.password(user)).body;
  await server.refresh(refresh_token);
  const answers = { 'code.reused': await server.redeem(code) };
  answers['token.revoked'] = await server.postAs('web', '/revoke', { token: access_token });
  travel(31, 'seconds');
  answers['refresh_token.reused'] = await server.refresh(refresh_token);
  for (const [event, answer] of Object.entries(answers)) {
    const expected = { event, actor: 'web', client_id: 'web', user_id: user.id };
    expect(await eventsOf({ requestId: idOf(answer) })).toMatchObject([expected]);
  }
});

test('rotations and reloads are recorded', async () => {
  await rotateKeys({ db: server.db, sealer: new Sealer(server.config.master_key) }, server.config.keys, true);
  await server.server.reload(server.config);
  server.server.noteRefusedReload('a \0 and a lone \ud800');
  for (const event of ['key.rotated', 'config.reloaded', 'config.refused']) {
    expect(await eventOf({ event })).toMatchObject({ actor: 'server', request_id: null });
  }
});

test('in an outage a bounded number of events wait, and the rest are logged', async () => {
  const log = { warn: vi.fn(), info: vi.fn() };
  const trail = new Trail(log);
  for (let count = 0; count < 10_003; count++) trail.add({ event: 'login.succeeded', clientId: 'outage' });
  await expect(trail.flush({ transaction: () => Promise.reject(new Error('down')) })).rejects.toThrow('down');
  await trail.flush(server.db);
  expect([log.info.mock.calls.length, log.warn.mock.calls.length]).toEqual([10_000, 3]);
});

test('failed logins past 3,000 an hour go to the log alone, and crowd out no other event', async () => {
  travel(0, 'seconds');
  const log = { warn: vi.fn(), info: vi.fn() };
  const trail = new Trail(log);
  for (let count = 0; count < 3002; count++) trail.add({ event: 'login.failed', clientId: 'flood' });
  trail.add({ event: 'login.succeeded', clientId: 'flood' });
  await trail.flush(server.db);
  expect([log.info.mock.calls.length, log.warn.mock.calls.length]).toEqual([3001, 2]);
});

test('pages miss and repeat nothing within one millisecond, and any filter is safe', async () => {
  travel(0, 'seconds');
  for (let n = 0; n < 5; n++) await record(server.db, { event: 'client.revoked', clientId: 'paged', details: { n } });
  const first = await listEvents(server.db, { clientId: 'paged', limit: 3 });
  const second = await listEvents(server.db, { clientId: 'paged', limit: 3, cursor: first.next });
  expect([...first.events, ...second.events].map(({ details }) => details.n)).toEqual([4, 3, 2, 1, 0]);
  expect(second.next).toBeUndefined();
  const filters = fc.tuple(fc.constantFrom('userId', 'event', 'cursor'), fc.string({ unit: 'binary-ascii' }));
  const findsNothing = async ([name, text]) => {
    const found = await eventsOf({ [name]: text }).catch((error) => error);
    return found instanceof Refusal || found.length === 0;
  };
  await fc.assert(fc.asyncProperty(filters, findsNothing), { seed: 6, numRuns: 60 });
});

test('a command is the actor, and a deleted user is still found by name', async () => {
  const cwd = await mkdtemp(join(tmpdir(), 'grantor-audit-'));
  onTestFinished(() => rm(cwd, { recursive: true }));
  await writeFile(join(cwd, 'grantor.yaml'), JSON.stringify(server.input));
  const user = await server.addUser();
  expect((await grantor(['users', 'delete', user.username], { cwd })).status).toBe(0);
  const { stdout } = await grantor(['audit', '--user', user.username.toUpperCase(), '--since', '1h', '--json'], {
    cwd,
  });
  expect(JSON.parse(stdout)).toMatchObject([
    { event: 'user.deleted', actor: `cli:${userInfo().username}`, username: user.username },
    { event: 'user.created' },
  ]);
  expect((await grantor(['audit', '--since', 'lately'], { cwd })).status).toBe(2);
});

test('events expire after audit.retain', async () => {
  const old = await server.addUser();
  travel(89, 'days');
  await expireEvents(server.db, server.config.audit.retain);
  expect(await namesOf(old)).toEqual(['user.created']);
  const recent = await server.addUser();
  travel(2, 'days');
  await expireEvents(server.db, server.config.audit.retain);
  expect([await namesOf(old), await namesOf(recent)]).toEqual([[], ['user.created']]);
});

test('the docs describe every event', () => {
  const docs = readFileSync(new URL('../../docs/monitoring.md', import.meta.url), 'utf8');
  expect(EVENT_NAMES.filter((name) => !docs.includes(`\`${name}\``))).toEqual([]);
});
