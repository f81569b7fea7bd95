import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Refusal } from '../../src/platform/refusal.ts';
import { openStore } from '../../src/platform/store/open.ts';
import { hold, PATIENTLY, pidFileOf, postgresIsRunning, postgresPid, startHolder } from './embedded.js';

const scratch = mkdtempSync(join(tmpdir(), 'grantor-embedded-'));
// Too long for a socket's path, with characters that a shell or a list of paths would split at.
const dataDir = join(scratch, `it's my "data", $HOME: é ${'x'.repeat(100)}`);
const keyFile = join(dataDir, 'master.key');

async function open(purpose = 'command', config = {}) {
  const store = await openStore({ data_dir: dataDir, master_key: [], ...config }, { purpose });
  onTestFinished(store.close);
  return store;
}

const notes = async (db) => (await db.query('SELECT text FROM notes')).map(({ text }) => text);

beforeAll(async () => {
  const { db, close } = await openStore({ data_dir: dataDir, master_key: [] }, { purpose: 'command' });
  await db.query("CREATE TABLE notes AS SELECT 'first' AS text");
  await close();
});
afterAll(() => rmSync(scratch, { recursive: true }));

test('it is private and durable, and folds case whatever the locale of the host', async () => {
  const { db } = await open();
  const settings = `SELECT current_setting('listen_addresses') AS listen, current_setting('fsync') AS fsync, lower('É') AS e`;
  expect(await db.query(settings)).toEqual([{ listen: '', fsync: 'on', e: 'é' }]);
  const modes = ['.', 'postgres', 'postgres/.s.PGSQL.5432', 'master.key'].map(
    (name) => statSync(join(dataDir, name)).mode & 0o777,
  );
  expect(modes).toEqual([0o700, 0o700, 0o700, 0o600]);

  await expect(db.query('SELECT $1::integer', ['hunter2'])).rejects.toThrow('22P02');
  expect(readFileSync(join(dataDir, 'postgres.log'), 'utf8')).not.toContain('hunter2');
});

test('the generated master key is kept, and never made anew', async () => {
  const first = await open();
  const sealed = first.sealer.seal('private', 'test');
  renameSync(keyFile, `${keyFile}.away`);
  try {
    await expect(open('server')).rejects.toThrow(/master\.key is missing/);
    expect(existsSync(keyFile)).toBe(false);
    const configured = await open('command', { master_key: [readFileSync(`${keyFile}.away`, 'utf8').trim()] });
    expect(configured.sealer.open(sealed, 'test').toString()).toBe('private');
    writeFileSync(keyFile, '');
    await expect(open()).rejects.toThrow('fewer than 32');
  } finally {
    renameSync(`${keyFile}.away`, keyFile);
  }
  expect((await open('server')).sealer.open(sealed, 'test').toString()).toBe('private');
});

test('a second server is refused, and the first goes on', async () => {
  const { db } = await open('server');
  await expect(hold(dataDir)).rejects.toThrow('Another Grantor server is using');
  expect(await notes(db)).toContain('first');
});

test('the last user stops it, whoever started it', async () => {
  const command = await hold(dataDir, { purpose: 'command' });
  const pid = postgresPid(dataDir);
  const server = await open('server');
  await command.close();
  expect(await notes(server.db)).toContain('first');

  const later = await open();
  await server.close();
  expect(await notes(later.db)).toContain('first');
  expect(postgresPid(dataDir)).toBe(pid);
  await later.close();
  expect(await postgresIsRunning(dataDir)).toBe(false);
});

test('commands that come and go at once all succeed, and leave nothing running', async () => {
  const visit = async () => {
    const { db, close } = await open();
    return notes(db).finally(close);
  };
  const seen = await Promise.all(Array.from({ length: 6 }, () => visit().then(visit)));
  for (const texts of seen) expect(texts).toContain('first');
  expect(await postgresIsRunning(dataDir)).toBe(false);
});

test('after kill -9 of its only user it stops by itself', async () => {
  await (await hold(dataDir)).kill();
  await expect.poll(() => postgresIsRunning(dataDir), PATIENTLY).toBe(false);
});

test('after kill -9 of both it starts with its data, though its old pid now names a living process', async () => {
  const server = await hold(dataDir);
  await server.query("INSERT INTO notes VALUES ('before the crash')");
  process.kill(server.pid, 'SIGSTOP');
  process.kill(postgresPid(dataDir), 'SIGKILL');
  await expect.poll(() => postgresIsRunning(dataDir), PATIENTLY).toBe(false);
  for (const file of [pidFileOf(dataDir), join(dataDir, 'postgres/.s.PGSQL.5432.lock')]) {
    writeFileSync(file, readFileSync(file, 'utf8').replace(/^\d+/, process.ppid));
  }
  await server.kill();
  expect(await notes((await open('server')).db)).toContain('before the crash');
});

test.each(['SIGKILL', 'SIGTERM'])('a server starts it again after a %s', async (signal) => {
  const { db } = await open('server');
  const pid = postgresPid(dataDir);
  process.kill(pid, signal);
  await expect.poll(() => postgresPid(dataDir), PATIENTLY).not.toBe(pid);
  await expect.poll(() => notes(db), PATIENTLY).toContain('first');
});

test('Ctrl-C, which signals the whole process group, does not reach it', async () => {
  const server = await hold(dataDir);
  const backend = await server.query('SELECT pg_postmaster_start_time()');
  process.kill(-server.pid, 'SIGINT');
  expect(await server.next()).toBe('interrupted');
  expect(await server.query('SELECT pg_postmaster_start_time() FROM pg_sleep(0.1)')).toEqual(backend);
  await server.close();
  expect(await postgresIsRunning(dataDir)).toBe(false);
});

test('a first start that is killed halfway does not block the next', async () => {
  const fresh = join(scratch, 'interrupted');
  const first = startHolder(fresh);
  await expect.poll(() => existsSync(join(fresh, 'postgres/cluster.new/PG_VERSION')), PATIENTLY).toBe(true);
  await first.kill();
  const { db } = await open('server', { data_dir: fresh });
  expect(await db.query('SELECT FROM users')).toEqual([]);
});

test('a start that fails says what Postgres said', async () => {
  const version = join(dataDir, 'postgres/cluster/PG_VERSION');
  const original = readFileSync(version);
  onTestFinished(() => writeFileSync(version, original));
  writeFileSync(version, '17\n');
  await expect(open()).rejects.toThrow(/did not start.*incompatible/s);
});

test('a data_dir that cannot be a folder is refused by name', async () => {
  const error = await open('server', { data_dir: keyFile }).catch((error) => error);
  expect(error).toBeInstanceOf(Refusal);
  expect(error.message).toContain(`Cannot keep the embedded database in ${keyFile}`);
});
