import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { afterAll, expect, test } from 'vitest';
import { addRoles } from '../../src/core/users/roles.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { exportUsers } from '../../src/tools/import/export.ts';
import { importUsers } from '../../src/tools/import/import.ts';
import { readSources } from '../../src/tools/import/readers/index.ts';
import { grantor } from '../support/cli.js';
import { useServer } from '../support/server.js';
import { enrolTotp } from '../support/totp.js';

const [source, target] = [useServer(), useServer()];
const cwd = mkdtempSync(join(tmpdir(), 'grantor-export-'));
afterAll(() => rmSync(cwd, { recursive: true }));

async function exported(server, format) {
  let text = '';
  const summary = await exportUsers(server.db, format, async (part) => {
    text += part;
  });
  return { text, summary };
}

test('JSON Lines import again as the same users, less what is left to a backup', async () => {
  await addRoles(source.db, ['chief, of; all'], ['editor']);
  await addRoles(source.db, ['unheld'], []);
  const attributes = {
    name: 'Zoë\u2028"Z"',
    nickname: 'NULL',
    address: { locality: 'Oslo' },
    phone_number_verified: true,
  };
  const admin = await source.addUser({ roles: ['chief, of; all', 'grantor:admin', 'grantor:support'], attributes });
  await source.addUser({ username: 'NULL', email: null });
  const careful = await source.addUser();
  await enrolTotp(source, careful);
  writeFileSync(join(cwd, 'grantor.yaml'), JSON.stringify(source.input));
  const { status, stderr } = await grantor(['users', 'export', 'out.jsonl'], { cwd });
  expect(status).toBe(0);
  expect(stderr).toMatch(/backup.*second factors \(1 user.*upstream links.*grantor:admin \(1 user/s);
  expect(stderr).toContain('grantor:support (1 user');
  const file = join(cwd, 'out.jsonl');
  expect(readFileSync(file, 'utf8')).not.toContain('grantor:');
  expect(statSync(file).mode & 0o777).toBe(0o600);

  const into = ({ db, config }) => importUsers(db, config, readSources([file], { onProgress() {} }));
  expect(await into(target)).toMatchObject({
    imported: 3,
    roles_created: ['chief, of; all', 'unheld'],
    faults: [],
    notes: [],
  });
  expect((await exported(target, 'jsonl')).text).toBe(readFileSync(file, 'utf8'));
  expect(await findUserById(target.db, admin.id)).toMatchObject({
    attributes,
    roles: ['chief, of; all', 'editor', 'viewer'],
  });
  expect((await target.password(admin)).status).toBe(200);
  expect(await target.reasonOf(await target.password(careful))).toBe('second_factor_missing');
  expect(await into(source)).toMatchObject({ imported: 0, unchanged: 3, faults: [] });
});

test('CSV holds no formula', async () => {
  const { id } = await source.addUser({ username: '=1+1', roles: ['staff', 'viewer'], attributes: { name: '@a,"b"' } });
  const rows = parse((await exported(source, 'csv')).text, { columns: true });
  expect(rows.find((row) => row.id === id)).toMatchObject({
    username: "'=1+1",
    name: `'@a,"b"`,
    roles: 'staff|viewer',
  });
});

test('a role that holds a separator comes back from CSV as one role', async () => {
  await addRoles(source.db, ['Sales, editor'], []);
  const { id } = await source.addUser({ roles: ['Sales, editor'] });
  const file = join(cwd, 'out.csv');
  writeFileSync(file, (await exported(source, 'csv')).text);
  expect(await importUsers(target.db, target.config, readSources([file]))).toMatchObject({ faults: [] });
  expect((await findUserById(target.db, id)).roles).toEqual(['Sales, editor']);
});

test('text that spells a missing value comes back from CSV', async () => {
  await addRoles(source.db, ['null'], []);
  const attributes = { name: 'NULL', given_name: "'NULL", family_name: 'Null' };
  const odd = [
    await source.addUser({ username: '\\N', roles: ['null'], attributes }),
    await source.addUser({ username: "'NULL" }),
  ];
  const file = join(cwd, 'nulls.csv');
  writeFileSync(file, (await exported(source, 'csv')).text);
  const users = [];
  for await (const { user } of readSources([file])) users.push(user);
  expect(users).toContainEqual(expect.objectContaining({ username: 'NULL', email: undefined }));
  expect(odd.map(({ id }) => users.find((user) => user.id === id))).toMatchObject([
    { username: '\\N', roles: ['null'], attributes },
    { username: "'NULL" },
  ]);
});

test('users of upstreams are counted and left out, as are roles that an upstream mapped', async () => {
  const [remote, linked] = [await source.addUser({ email: null }), await source.addUser({ roles: ['staff'] })];
  await source.db.query("UPDATE users SET upstream = 'corp', password_hash = NULL WHERE id = $1", [remote.id]);
  await source.db.query('UPDATE user_roles SET mapped = true WHERE user_id = $1', [linked.id]);
  const { text, summary } = await exported(source, 'csv');
  expect(summary.upstreamUsers).toBe(1);
  expect(text).not.toContain(remote.id);
  expect(parse(text, { columns: true }).find(({ id }) => id === linked.id).roles).toBe('');
});
