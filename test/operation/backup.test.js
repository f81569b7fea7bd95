import { createHash } from 'node:crypto';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Database } from '../../src/platform/store/database.ts';
import { ensureSchema, latestVersion } from '../../src/platform/store/schema.ts';
import { backUp } from '../../src/tools/backup/backup.ts';
import { restore } from '../../src/tools/backup/restore.ts';
import { grantor } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { baseConfig, NOTES, PASSWORD } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { TestServer, useServer } from '../support/server.js';

const server = useServer();
const MASTER_KEY = baseConfig().master_key;
const root = mkdtempSync(join(tmpdir(), 'grantor backup '));
const file = join(root, 'first.backup');
const newFolder = () => mkdtempSync(join(root, 'folder'));
const newFile = () => join(newFolder(), 'backup');
const agent = server.agent();
let user;
let tokens;
let revoked;

beforeAll(async () => {
  user = await server.addUser({ roles: ['editor'] });
  tokens = await server.codeFlow(user, { scope: 'openid offline_access notes:read' }, agent);
  revoked = (await server.clientCredentials()).body.access_token;
  await server.postAs('job', '/revoke', { token: revoked });
  await server.db.query("CREATE TABLE invoices AS SELECT 'of another application' AS note");
  await backUp(server.config, file);
});
afterAll(() => rmSync(root, { recursive: true, force: true }));

async function emptyDatabase() {
  const { url, drop } = await createDatabase();
  const db = new Database(url);
  onTestFinished(() => db.close().then(drop));
  const tables = () => db.query('SELECT tablename FROM pg_tables WHERE schemaname = current_schema()');
  return { db, tables, config: { database_url: url, data_dir: root, master_key: [MASTER_KEY] } };
}

/** Grantor's migrations, and these after them. */
async function migrationsWith(...scripts) {
  const folder = newFolder();
  cpSync(new URL('../../migrations', import.meta.url), folder, { recursive: true });
  const latest = await latestVersion();
  for (const [index, sql] of scripts.entries()) writeFileSync(join(folder, `${latest + index + 1}.do.later.sql`), sql);
  return folder;
}

test('restored on an empty machine and then moved to an external database, it signs the same users in', async () => {
  const cwd = newFolder();
  writeFileSync(join(cwd, 'grantor.yaml'), JSON.stringify({ issuer: server.issuer, data_dir: 'data' }));
  const keyFile = join(cwd, 'data', 'master.key');
  mkdirSync(join(cwd, 'data'));
  writeFileSync(keyFile, MASTER_KEY);
  expect(await grantor(['restore', file], { cwd })).toMatchObject({ status: 0, stderr: '' });
  expect(await grantor(['backup', 'moved'], { cwd })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(keyFile),
  });

  const { config } = await emptyDatabase();
  await restore(config, join(cwd, 'moved'));
  const moved = new TestServer();
  onTestFinished(() => moved.stop());
  moved.input = { ...server.input, database_url: config.database_url, listen: `127.0.0.1:${await freePort()}` };
  moved.origin = `http://${moved.input.listen}`;
  await moved.restart();

  const jwks = createLocalJWKSet((await moved.request('/jwks')).body);
  const { payload } = await jwtVerify(tokens.access_token, jwks, { issuer: server.issuer, audience: NOTES });
  expect(payload).toMatchObject({ sub: user.id, roles: ['editor', 'viewer'] });
  expect([await moved.isActive(tokens.access_token), await moved.isActive(revoked)]).toEqual([true, false]);
  expect((await moved.refresh(tokens.refresh_token)).status).toBe(200);
  expect((await moved.password({ username: user.email })).status).toBe(200);
  agent.remote = moved;
  expect((await agent.open(moved.authorizeUrl({ prompt: 'none' }))).location.searchParams.has('code')).toBe(true);
});

test("the file is private, holds no secret and no other application's table, and is not overwritten", async () => {
  expect(statSync(file).mode & 0o777).toBe(0o600);
  const text = readFileSync(file, 'utf8');
  expect(text).toContain(user.email);
  for (const absent of [MASTER_KEY, PASSWORD, tokens.refresh_token, 'invoices']) expect(text).not.toContain(absent);

  const folder = newFolder();
  const taken = join(folder, 'taken');
  writeFileSync(taken, 'precious');
  await expect(backUp(server.config, taken)).rejects.toThrow('already exists');
  expect(readFileSync(taken, 'utf8')).toBe('precious');
  const summary = await backUp({ ...server.config, master_key: ['x'.repeat(32)] }, taken, { replace: true });
  expect(summary).toMatchObject({ rows: { users: 1 }, master_key: { file: null, fits: false } });
  expect(readdirSync(folder)).toEqual(['taken']);
});

test('without its master key, or without a database to back up, nothing is created', async () => {
  const embedded = { data_dir: join(newFolder(), 'data'), master_key: [] };
  await expect(restore(embedded, file)).rejects.toThrow('master.key in data_dir');
  await expect(restore({ ...embedded, master_key: ['x'.repeat(32)] }, file)).rejects.toThrow('cannot open');
  await expect(backUp(embedded, newFile())).rejects.toThrow('no database');
  expect(existsSync(embedded.data_dir)).toBe(false);
});

test('a file that is cut or changed anywhere restores nothing', async () => {
  const { config, tables } = await emptyDatabase();
  const whole = readFileSync(file);
  const spoiled = newFile();
  await fc.assert(
    fc.asyncProperty(fc.nat(whole.length - 1), fc.boolean(), async (at, cut) => {
      writeFileSync(spoiled, cut ? whole.subarray(0, at) : whole.with(at, whole[at] ^ 1));
      await expect(restore(config, spoiled)).rejects.toThrow(/damaged|not a file that/);
    }),
    { seed: 1, numRuns: 60 },
  );
  expect(await tables()).toEqual([]);
});

test('a failure after rows were loaded leaves no table', async () => {
  const { config, tables } = await emptyDatabase();
  const lines = readFileSync(file, 'utf8').split('\n').slice(0, -2);
  const body = `${lines.filter((line) => !line.includes('$argon2id$')).join('\n')}\n`;
  const orphans = newFile();
  writeFileSync(orphans, `${body}sha256 ${createHash('sha256').update(body).digest('hex')}\n`);
  await expect(restore(config, orphans)).rejects.toThrow(/Nothing was restored.*foreign key/);
  expect(await tables()).toEqual([]);
});

test('a database with more than what migrations seed is refused', async () => {
  await expect(restore(server.config, file)).rejects.toThrow('not empty: users');
  const { config, db } = await emptyDatabase();
  await ensureSchema(db, { upgrade: true });
  await db.query("INSERT INTO roles VALUES ('mine', '{mine}')");
  await expect(restore(config, file)).rejects.toThrow('not empty: roles');
  expect(await db.query("DELETE FROM roles WHERE name = 'mine' RETURNING name")).toHaveLength(1);
  expect((await restore(config, file)).rows.users).toBe(1);
});

test('an older backup is migrated after it is loaded, and a newer one is refused', async () => {
  const folder = await migrationsWith('CREATE TABLE greetings AS SELECT username FROM users');
  const { config, db } = await emptyDatabase();
  await ensureSchema(db, { upgrade: true, folder });
  expect((await restore(config, file, folder)).applied).toEqual([expect.stringContaining('later')]);
  expect(await db.query('TABLE greetings')).toEqual([{ username: user.username }]);

  const newer = newFile();
  await backUp(config, newer, { folder });
  await expect(restore((await emptyDatabase()).config, newer)).rejects.toThrow("backup's schema is at version");
});

test('tables to come keep their values, identities, triggers and keys, in one snapshot under writes', async () => {
  const folder = await migrationsWith(`
    CREATE TYPE mood AS ENUM ('calm');
    CREATE TABLE a (id bigint GENERATED ALWAYS AS IDENTITY (START 9007199254740993) PRIMARY KEY, z_id bigint,
      "Odd name" text, data jsonb, at timestamptz, list text[], mood mood, size int GENERATED ALWAYS AS (length("Odd name")) STORED);
    CREATE TABLE z (id bigint PRIMARY KEY REFERENCES a);
    ALTER TABLE a ADD FOREIGN KEY (z_id) REFERENCES z;
    CREATE FUNCTION pair() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO z VALUES (NEW.id); RETURN NULL; END';
    CREATE TRIGGER pair AFTER INSERT ON a FOR EACH ROW EXECUTE FUNCTION pair()`);
  const [source, target] = [await emptyDatabase(), await emptyDatabase()];
  for (const { db } of [source, target]) await ensureSchema(db, { upgrade: true, folder });
  await source.db.query(
    `INSERT INTO a ("Odd name", data, at, list, mood)
     SELECT $1, 'null', '2030-01-02 03:04:05.678901+02', ARRAY[$1, NULL, ''], 'calm' FROM generate_series(1, 1200)`,
    ['\\N\t"\r\n\u2028😀'.repeat(50)],
  );
  await source.db.query('UPDATE a SET z_id = id');

  const copy = newFile();
  let done = false;
  const backup = backUp(source.config, copy, { folder }).finally(() => {
    done = true;
  });
  while (!done) await source.db.query('INSERT INTO a DEFAULT VALUES');
  const { rows } = await backup;
  expect(rows.z).toBe(rows.a);
  expect((await restore(target.config, copy, folder)).rows).toEqual(rows);

  const contents = ({ db }) => db.query(`SELECT md5(a::text) FROM a ORDER BY id LIMIT ${rows.a}`);
  expect(await contents(target)).toEqual(await contents(source));
  await target.db.query('INSERT INTO a DEFAULT VALUES');
  expect(await target.db.query('TABLE z')).toHaveLength(rows.z + 1);
  await expect(target.db.query('INSERT INTO z VALUES (1)')).rejects.toThrow('foreign key');
});
