import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { addRoles } from '../../src/core/users/roles.ts';
import { checkPassword } from '../../src/core/users/sign-in.ts';
import { findUserByName } from '../../src/core/users/user.ts';
import { environment, GRANTOR, grantor } from '../support/cli.js';
import { hasher, PASSWORD, useDatabase } from './fixtures.js';

const site = useDatabase();
const run = (args, input) => grantor(args, { cwd: site.folder, input });

async function succeed(args, input) {
  const result = await run(args, input);
  expect(result).toMatchObject({ status: 0, stderr: '' });
  return args.includes('--json') ? JSON.parse(result.stdout) : result.stdout;
}

test('an empty directory lists as an empty array', async () => {
  expect(await succeed(['users', 'list', '--json'])).toEqual([]);
});

test('roles are added, listed and removed', async () => {
  await addRoles(site.db, ['a', 'b']);
  expect(await succeed(['roles', 'add', 'Sales Team', '--includes', 'a', '--includes', 'b'])).toMatch(
    /Sales Team +a, b/,
  );
  await succeed(['roles', 'remove', 'a']);
  expect(await succeed(['roles', 'list', '--json'])).toEqual([
    { name: 'Sales Team', includes: ['b'], effective_roles: ['Sales Team', 'b'] },
    { name: 'b', includes: [], effective_roles: ['b'] },
    { name: 'grantor:admin', includes: [], effective_roles: ['grantor:admin'] },
    { name: 'grantor:support', includes: [], effective_roles: ['grantor:support'] },
  ]);
});

test('users add prints the user and no hash, and --if-absent then changes nothing', async () => {
  await addRoles(site.db, ['viewer', 'other']);
  await addRoles(site.db, ['editor'], ['viewer']);
  const options = ['--email', 'noor@example.com', '--role', 'other', '--role', 'editor', '--password-stdin', '--json'];
  const added = await succeed(['users', 'add', 'noor', ...options], `${PASSWORD}\n`);
  expect(added).toEqual({
    id: expect.stringMatching(/^[0-9a-f-]{36}$/),
    username: 'noor',
    email: 'noor@example.com',
    email_verified: true,
    disabled: false,
    has_password: true,
    has_second_factor: false,
    must_enrol: false,
    upstream: null,
    upstream_links: [],
    roles: ['editor', 'other'],
    effective_roles: ['editor', 'other', 'viewer'],
    attributes: {},
    created_at: expect.stringMatching(/Z$/),
    updated_at: added.created_at,
  });
  const again = ['users', 'add', 'NOOR', '--if-absent', '--password-stdin', '--json'];
  expect(await succeed(again, 'another long password')).toEqual(added);
  expect(await checkPassword(site.db, hasher, 'noor', PASSWORD)).toHaveProperty('user');
});

test('each command makes its change', async () => {
  await addRoles(site.db, ['staff']);
  const { id } = await site.add('bo', { email: 'bo@example.com' });
  const update = ['--username', 'Bob', '--email', '', '--attribute', 'motto=a=b', '--attribute', 'address.country=NO'];
  expect(await succeed(['users', 'update', 'BO@example.com', ...update, '--json'])).toMatchObject({
    username: 'Bob',
    email: null,
    attributes: { motto: 'a=b', address: { country: 'NO' } },
  });
  expect(await succeed(['users', 'add-role', id, 'staff', '--json'])).toMatchObject({ roles: ['staff'] });
  expect(await succeed(['users', 'remove-role', 'bob', 'staff', '--json'])).toMatchObject({ roles: [] });
  expect(await succeed(['users', 'disable', 'bob', '--json'])).toMatchObject({ disabled: true });
  await succeed(['users', 'enable', 'bob']);
  await succeed(['users', 'sign-out', 'bob']);
  await succeed(['users', 'set-password', 'bob', '--password-stdin'], 'a brand new password');
  expect(await checkPassword(site.db, hasher, 'bob', 'a brand new password')).toMatchObject({ user: { epoch: 3 } });
  await succeed(['users', 'delete', 'bob']);
  expect(await run(['users', 'show', 'bob'])).toEqual({
    status: 1,
    stdout: '',
    stderr: 'There is no user "bob". To see them all: grantor users list\n',
  });
});

test.each([
  [['add', 'cy'], '--password-stdin'],
  [['update', 'cy'], 'say what to change'],
  [['update', 'cy', '--attribute', 'team'], 'KEY=VALUE'],
])('users %j is wrong usage', async (args, hint) => {
  expect(await run(['users', ...args], PASSWORD)).toMatchObject({ status: 2, stderr: expect.stringContaining(hint) });
  expect(await findUserByName(site.db, 'cy')).toBeUndefined();
});

test("what a terminal would obey in a user's text is spelled out", async () => {
  const name = 'a\x1b[2J\x9b\u202e\nb';
  await site.add('di', { attributes: { name } });
  expect(await succeed(['users', 'show', 'di'])).toContain('a\\u001b[2J\\u009b\\u202e\\u000ab');
  const { stdout } = await run(['users', 'show', 'di', '--json']);
  expect(stdout).toMatch(/^[\n -~]+$/);
  expect(JSON.parse(stdout).attributes).toEqual({ name });
});

test('a list of several pages has every user once and in order, and may be cut short by its reader', async () => {
  await site.db.query(
    `INSERT INTO users (id, username, username_key, created_at, updated_at)
     SELECT 'id' || n, 'user' || n, 'user' || n, $1, $1 FROM generate_series(1, 2500) n`,
    [new Date()],
  );
  const stored = (await site.db.query('SELECT username FROM users')).map(({ username }) => username).sort();
  expect((await succeed(['users', 'list', '--json'])).map(({ username }) => username)).toEqual(stored);
  expect((await succeed(['users', 'list'])).match(/^\S+/gm)).toEqual(['USERNAME', ...stored]);

  const child = spawn(process.execPath, [GRANTOR, 'users', 'list', '--json'], { cwd: site.folder, env: environment() });
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await Promise.all([text(child.stderr), once(child, 'close')])).toEqual(['', [0, null]]);
});
