import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { Database } from '../../src/platform/store/database.ts';
import { openStore } from '../../src/platform/store/open.ts';
import { requireRecentPostgres } from '../../src/platform/store/postgres/suitable.ts';
import { ensureSchema } from '../../src/platform/store/schema.ts';
import { grantor } from '../support/cli.js';
import { createDatabase } from '../support/database.js';

const MASTER_KEY = 'kXq3v9TzR2mW8bLp5YcN7dHs4JfG6aUe';
let database;
let db;
let folder;

beforeEach(async () => {
  database = await createDatabase();
  db = new Database(database.url);
  folder = mkdtempSync(join(tmpdir(), 'grantor [a] {b,c} +(d|e) *? '));
  write('001.do.first.sql', 'CREATE TABLE first (); CREATE TABLE second ();');
});

afterEach(async () => {
  await db.close();
  await database.drop();
  rmSync(folder, { recursive: true });
});

const write = (name, text) => writeFileSync(join(folder, name), text);
const exists = async (table) => (await db.query('SELECT to_regclass($1) AS id', [table]))[0].id !== null;

test('of replicas and commands that start at once on an empty database, one creates the schema', async () => {
  const config = { database_url: database.url, data_dir: folder, master_key: [MASTER_KEY] };
  const stores = await Promise.all(
    ['server', 'server', 'migrate', 'command'].map((purpose) => openStore(config, { purpose })),
  );
  await Promise.all(stores.map((store) => store.close()));
  expect(stores.filter(({ schema }) => schema.applied.length > 0)).toHaveLength(1);
  expect(await exists('users')).toBe(true);
});

test('a command creates a schema but leaves an older one to `migrate`', async () => {
  expect(await ensureSchema(db, { folder, upgrade: false })).toEqual({ version: 1, applied: ['001.first'] });
  write('002.do.third.sql', 'CREATE TABLE third ()');
  await expect(ensureSchema(db, { folder, upgrade: false })).rejects.toThrow('Run `grantor migrate`');
  expect(await exists('third')).toBe(false);
  expect(await ensureSchema(db, { folder, upgrade: true })).toEqual({ version: 2, applied: ['002.third'] });
});

test('a migration that fails undoes those before it', async () => {
  await db.query('CREATE TABLE taken ()');
  write('002.do.taken.sql', 'CREATE TABLE taken ()');
  await expect(ensureSchema(db, { folder, upgrade: true })).rejects.toThrow(/"taken" already exists.*of its own/);
  expect([await exists('first'), await exists('grantor_migrations')]).toEqual([false, false]);
});

test('another Grantor in another schema of the database is not mistaken for this one', async () => {
  await ensureSchema(db, { folder, upgrade: true });
  await db.query('CREATE SCHEMA staging');
  const staging = new Database(`${database.url}?options=-csearch_path%3Dstaging,public`);
  const { applied } = await ensureSchema(staging, { folder, upgrade: true }).finally(() => staging.close());
  expect(applied).toEqual(['001.first']);
  expect(await exists('staging.first')).toBe(true);
});

test('Postgres 14 is refused, and 15 is not', async () => {
  const posingAs = (version) =>
    db.transaction(async (tx) => {
      await tx.query(`CREATE FUNCTION public.current_setting(text) RETURNS text RETURN '${version}'`);
      await tx.query('SET LOCAL search_path = public, pg_catalog');
      await requireRecentPostgres(tx);
    });
  await expect(posingAs(140019)).rejects.toThrow('Postgres 14, and Grantor needs 15');
  await expect(posingAs(150000)).resolves.toBeUndefined();
});

test('`grantor migrate` says what it applied, and then has nothing to do', async () => {
  write(
    'grantor.yaml',
    JSON.stringify({ issuer: 'https://id.example.com', database_url: database.url, master_key: MASTER_KEY }),
  );
  const first = await grantor(['migrate'], { cwd: folder });
  expect(first).toMatchObject({ status: 0, stdout: expect.stringContaining('Applied 001.users') });
  const second = await grantor(['migrate', '--json'], { cwd: folder });
  expect(JSON.parse(second.stdout)).toEqual({ version: expect.any(Number), applied: [] });
});

test('a newer schema is refused, unless each newer step says that this build can run on it', async () => {
  const asBuild = (version, upgrade) => {
    const older = mkdtempSync(join(folder, 'build'));
    writeFileSync(join(older, `00${version}.do.last.sql`), '');
    return ensureSchema(db, { folder: older, upgrade });
  };
  write('002.do.third.sql', '-- oldest build: 1\nCREATE TABLE third ()');
  await ensureSchema(db, { folder, upgrade: true });
  expect(await asBuild(1, true)).toEqual({ version: 2, applied: [] });

  write('003.do.drop.sql', '-- oldest build: 2\nDROP TABLE first');
  write('004.do.fourth.sql', '-- oldest build: 1\nCREATE TABLE fourth ()');
  await ensureSchema(db, { folder, upgrade: true });
  await expect(asBuild(1, true)).rejects.toThrow('version 4, which is too new for this Grantor, at 1');
  expect(await asBuild(2, false)).toEqual({ version: 4, applied: [] });

  write('005.do.silent.sql', 'CREATE TABLE fifth ()');
  await ensureSchema(db, { folder, upgrade: true });
  await expect(asBuild(4, false)).rejects.toThrow('too new');
});

test('an unknown higher version stops the server, `migrate` and commands', async () => {
  await ensureSchema(db, { upgrade: true });
  await db.query('INSERT INTO grantor_migrations (version) SELECT max(version) + 1 FROM grantor_migrations');
  const config = { database_url: database.url, data_dir: folder, master_key: [MASTER_KEY] };
  for (const purpose of ['server', 'migrate', 'command']) {
    await expect(openStore(config, { purpose })).rejects.toThrow('too new');
  }
});
