import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { listEvents } from '../../src/core/audit/events.ts';
import { deleteUser, takeRole, updateUser } from '../../src/core/users/changes.ts';
import { resetFactors } from '../../src/core/users/factors/factors.ts';
import { removeRole } from '../../src/core/users/roles.ts';
import { setPassword } from '../../src/core/users/set-password.ts';
import { findUserById, findUserByName } from '../../src/core/users/user.ts';
import { importUsers } from '../../src/tools/import/import.ts';
import { grantor } from '../support/cli.js';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { totp, totpKeyOf } from '../support/totp.js';

const server = useServer();
let passwordHash;
beforeAll(async () => {
  passwordHash = await server.hasher.hash(PASSWORD);
});

const DEFAULTS = { emailVerified: false, disabled: false, roles: [], attributes: {}, hadSecondFactor: false };

function run(rows, options) {
  const items = rows.map((row, index) => ({
    file: 'users.csv',
    line: index + 1,
    ...('username' in row ? { user: { ...DEFAULTS, passwordHash, ...row } } : row),
  }));
  return importUsers(server.db, server.config, items, options);
}

const named = (name) => findUserByName(server.db, name);
const byLine = (findings) => Object.fromEntries(findings.map(({ line, message }) => [line, message]));
const saying = (text) => expect.stringContaining(text);
const everything = () =>
  Promise.all(
    ['users', 'user_roles', 'roles', 'imported_users'].map((table) =>
      server.db.query(`SELECT * FROM ${table} ORDER BY 1, 2`),
    ),
  );

test('a user signs in with their old id, roles and names, and one event tells of it', async () => {
  const ann = {
    id: 'a-1',
    username: 'Ann',
    email: 'ann@example.com',
    emailVerified: true,
    attributes: { name: 'Ann Ó' },
  };
  const report = await run([
    { ...ann, roles: ['chief', 'grantor:admin'] },
    { username: 'off', disabled: true, emailVerified: true },
    { role: { name: 'chief', includes: ['editor', 'grantor:admin'] } },
  ]);
  expect(report).toMatchObject({ imported: 2, roles_created: ['chief'], fault_count: 0 });
  expect(byLine(report.notes)).toEqual({ 1: saying('grantor:admin'), 3: saying('grantor:admin') });
  expect(await named('ann')).toMatchObject({ ...ann, roles: ['chief', 'editor', 'viewer'] });
  expect(decodeJwt((await server.password(ann)).body.access_token).sub).toBe('a-1');
  expect(await server.reasonOf(await server.password({ username: 'off' }))).toBe('disabled');
  const { events } = await listEvents(server.db, { event: 'user.imported', limit: 5 });
  expect(events.map(({ details }) => details)).toEqual([{ users: 2, roles: 1, skipped: 0 }]);
});

test('faults are listed by line and change nothing, unless they are skipped', async () => {
  const [local, gone] = [await server.addUser(), await server.addUser()];
  await deleteUser(server.db, gone.id);
  const cases = [
    [{ id: 'f-1', username: 'other' }, 'also at users.csv:1'],
    [{ username: 'SOUND' }, 'also at users.csv:1'],
    [{ id: local.id, username: 'f2' }, 'belongs to a different user'],
    [{ username: local.username }, 'belongs to a different user'],
    [{ id: 'f-3', username: local.email.toUpperCase() }, 'belongs to a different user'],
    [{ id: gone.id, username: 'f4' }, 'deleted user'],
    [{ id: 'spa', username: 'f5' }, 'client_id'],
    [{ id: 'x'.repeat(256), username: 'f6' }, '255'],
    [{ id: 'a\nb', username: 'f7' }, 'printable'],
    [{ username: 'a\0b' }, 'control characters'],
    [{ username: 'f8', attributes: { name: '\ud800' } }, 'broken Unicode'],
    [{ username: 'f9', attributes: { sub: 'x' } }, 'reserved'],
    [{ username: 'f10', email: 'nothing' }, 'not an e-mail address'],
    [{ username: 'f11', roles: [''] }, 'role name'],
    [{ username: 'f12', passwordHash: 'plain text' }, 'hash'],
    [{ role: { name: 'loop', includes: ['loop'] } }, 'cycle'],
    [{ fault: 'unreadable' }, 'unreadable'],
  ];
  const rows = [{ id: 'f-1', username: 'sound', roles: ['fresh'] }, ...cases.map(([row]) => row)];
  const before = await everything();
  const refused = await run(rows);
  expect(refused).toMatchObject({ refused: true, imported: 0, fault_count: cases.length });
  expect(byLine(refused.faults)).toEqual(Object.fromEntries(cases.map(([, text], index) => [index + 2, saying(text)])));
  const rehearsed = await run(rows, { skipInvalid: true, dryRun: true });
  expect(await everything()).toEqual(before);
  expect(await run(rows, { skipInvalid: true })).toEqual({ ...rehearsed, imported: 1, dry_run: false });
  expect((await named('sound')).roles).toEqual(['fresh']);
});

test('a long list of faults is cut, and counted in full', async () => {
  const report = await run(
    Array.from({ length: 2500 }, (_, index) => ({ username: index % 2 ? 'twin' : ` ${index}` })),
  );
  expect([report.fault_count, report.faults.length, report.faults.at(-1).line]).toEqual([2499, 1000, 1001]);
});

test('a password in clear is stored as a hash', async () => {
  await run([{ username: 'clear', passwordHash: undefined, password: 'demo' }]);
  expect(JSON.stringify(await everything())).not.toContain('"demo"');
  expect((await server.password({ username: 'clear', password: 'demo' }, { password: 'demo' })).status).toBe(200);
});

test('a hash in the column of the address is not printed', async () => {
  const report = await run([{ username: 'shifted', email: passwordHash }]);
  expect(byLine(report.faults)).toEqual({ 1: 'The e-mail address has no @.' });
});

test('later holders of an address come without it', async () => {
  const local = await server.addUser();
  const report = await run([
    { username: 'first', email: 'shared@example.com' },
    { username: 'second', email: 'SHARED@example.com', emailVerified: true },
    { username: 'third', email: local.email },
    { username: 'fourth', email: 'own@example.com' },
    { username: 'own@example.com', email: 'own@example.com' },
  ]);
  expect(byLine(report.notes)).toEqual({ 2: saying('users.csv:1'), 3: saying(local.id), 4: saying('users.csv:5') });
  expect((await named('shared@example.com')).username).toBe('first');
  expect(await named('second')).toMatchObject({ email: null, emailVerified: false });
});

test.each([
  ['ids', (name) => `id-${name}`],
  ['none', () => undefined],
])('a second import undoes nothing that happened since (%s)', async (kind, idOf) => {
  const names = ['kept', 'left'].map((name) => `${name}-${kind}`);
  const rows = names.map((username) => ({
    id: idOf(username),
    username,
    email: `${username}@x.test`,
    roles: ['staff'],
  }));
  rows.push({ role: { name: kind, includes: [] } });
  await run(rows);
  const [kept, left] = await Promise.all(names.map(named));
  await updateUser(server.db, kept.id, { username: `renamed-${kind}`, email: `renamed-${kind}@x.test` });
  await setPassword(server.db, server.hasher, server.config, kept.id, 'a newer and longer password');
  await takeRole(server.db, kept.id, 'staff');
  await deleteUser(server.db, left.id);
  await removeRole(server.db, kind);
  const before = await everything();
  const report = await run(rows);
  expect(report).toMatchObject({ imported: 0, unchanged: 1, deleted: 1, fault_count: 0 });
  expect(byLine(report.notes)).toEqual({ 2: saying('deleted') });
  expect(await everything()).toEqual(before);
});

test('a prefix keeps apart two sources that count from 1', async () => {
  await run([{ id: '1', username: 'root', email: 'root@one.test' }]);
  expect((await run([{ id: '1', username: 'root', email: 'root@two.test' }])).refused).toBe(true);
  const rows = [{ id: '1', username: 'other-root' }];
  expect((await run(rows)).faults[0].message).toContain('--id-prefix');
  await run(rows, { idPrefix: 'shop:' });
  expect((await named('other-root')).id).toBe('shop:1');
});

test('a role that exists gains no include', async () => {
  const { notes } = await run([{ role: { name: 'staff', includes: ['editor'] } }]);
  expect(notes[0].message).toContain('left as it is');
  expect((await server.addUser({ roles: ['staff'] })).roles).toEqual(['staff']);
});

test('two imports at once store each user once', async () => {
  const reports = await Promise.all([1, 2].map(() => run([{ username: 'raced' }])));
  expect(reports.map(({ imported, unchanged }) => [imported, unchanged]).sort()).toEqual([
    [0, 1],
    [1, 0],
  ]);
});

describe('a user who had a second factor', () => {
  test('gets no token for a password alone, and is led through enrolment', async () => {
    const user = { id: 'mfa-1', username: 'careful', hadSecondFactor: true };
    await run([user]);
    expect(await server.reasonOf(await server.password(user))).toBe('second_factor_missing');
    const agent = server.agent();
    const page = await agent.submit(await agent.open(server.authorizeUrl()), {
      username: 'careful',
      password: PASSWORD,
    });
    const done = await agent.submit(await agent.submit(page, { code: totp(totpKeyOf(page.text)) }));
    expect((await server.redeem(done.location.searchParams.get('code'))).status).toBe(200);
    expect(await findUserById(server.db, user.id)).toMatchObject({ mustEnrol: false, hasSecondFactor: true });
  });

  test('is let off by reset-mfa', async () => {
    const user = { id: 'mfa-2', username: 'excused', hadSecondFactor: true };
    await run([user]);
    await resetFactors(server.db, user.id);
    expect((await server.password(user)).status).toBe(200);
  });
});

test('the command fails on a faulty row, and skips it when told to', async () => {
  const cwd = mkdtempSync(join(tmpdir(), 'grantor-import-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  writeFileSync(join(cwd, 'grantor.yaml'), JSON.stringify(server.input));
  writeFileSync(join(cwd, 'in.csv'), 'id,username\nc-1,by-command\nc-1,again\n');
  const refused = await grantor(['users', 'import', 'in.csv'], { cwd });
  expect(refused).toMatchObject({ status: 1, stderr: saying('in.csv, line 3: fault: The id "c-1"') });
  const skipped = await grantor(['users', 'import', 'in.csv', '--skip-invalid', '--json'], { cwd });
  expect([skipped.status, skipped.stderr, JSON.parse(skipped.stdout).imported]).toEqual([0, '', 1]);
});

test('the support role is imported neither by name nor through another role', async () => {
  const report = await run([
    { username: 'helper', roles: ['desk', 'grantor:support'] },
    { role: { name: 'desk', includes: ['grantor:support'] } },
    { role: { name: 'grantor:support', includes: ['desk'] } },
  ]);
  const note = saying('grantor:support');
  expect(byLine(report.notes)).toEqual({ 1: note, 2: note, 3: note });
  expect((await named('helper')).roles).toEqual(['desk']);
});
