import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { reseal } from '../../src/core/keys/reseal.ts';
import { Database } from '../../src/platform/store/database.ts';
import { connectRedis } from '../../src/platform/store/redis/connection.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { examine } from '../../src/tools/doctor/examine.ts';
import { grantor } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { freePort } from '../support/ports.js';
import { startRedis } from '../support/redis.js';
import { travel, useServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';

const server = useServer();
const OTHER_KEY = 'another master key, also of 32 characters or more';
const folder = mkdtempSync(join(tmpdir(), 'grantor doctor '));
const file = join(folder, 'grantor.yaml');
afterAll(() => rmSync(folder, { recursive: true }));

const configure = (changes) => writeFileSync(file, JSON.stringify({ ...server.input, ...changes }));

/** One line for each finding. */
async function report(changes) {
  configure(changes);
  const findings = await examine(file);
  return findings
    .map(({ status, check, message, advice }) => `${status} ${check}: ${message} ${advice ?? ''}`)
    .join('\n');
}

test('a sound installation has no fault and no warning', async () => {
  configure();
  const findings = await examine(file);
  expect(findings.map(({ status, check }) => `${status} ${check}`)).toEqual(
    ['config', 'postgres', 'clock', 'schema', 'master key', 'keys'].map((check) => `ok ${check}`),
  );
});

test('the longest name of a check stands apart from its message', async () => {
  configure({ trusted_proxies: ['0.0.0.0/0'], client_certificates: { header: 'X-Cert' } });
  const { stdout } = await grantor(['doctor'], { cwd: folder });
  expect(stdout).toMatch(/^warning {2}certificates {2}X-Cert .*\n {23}List only/im);
  expect(stdout).toMatch(/^ok {7}config {8}\S/m);
});

test('a warning leaves the exit status at 0', async () => {
  configure({ keys: { retain: '1m' } });
  const { status, stdout } = await grantor(['doctor'], { cwd: folder });
  expect(stdout).toMatch(/^warning +keys +keys.retain is 60 s.*\n +Raise keys.retain/m);
  expect(status).toBe(0);
});

test('with both stores down it reports both, shows no password and exits with 1', async () => {
  const address = `:hunter2hunter2@127.0.0.1:${await freePort()}`;
  configure({ database_url: `postgres://grantor${address}/grantor`, redis_url: `redis://${address}` });
  const { status, stdout, stderr } = await grantor(['doctor', '--json'], { cwd: folder });
  expect(JSON.parse(stdout).findings.filter((finding) => finding.status === 'fault')).toMatchObject([
    { check: 'postgres', advice: expect.stringContaining('database_url') },
    { check: 'redis', advice: expect.stringContaining('redis_url') },
  ]);
  expect(stdout + stderr).not.toContain('hunter2');
  expect(status).toBe(1);
});

test('a broken config is a fault', async () => {
  expect(await report({ isuer: 'x' })).toMatch(/^fault config: .*isuer/);
});

test('it makes no database and no schema, and refuses a schema that is too new', async () => {
  expect(await report({ database_url: undefined, master_key: undefined })).toContain('warning postgres: There is no');
  expect(readdirSync(folder)).toEqual(['grantor.yaml']);
  const { url, drop } = await createDatabase();
  const db = new Database(url);
  onTestFinished(() => db.close().then(drop));
  expect(await report({ database_url: url })).toContain('warning schema: There is no schema');
  await db.query('CREATE TABLE grantor_migrations AS SELECT 9999 AS version');
  expect(await report({ database_url: url })).toMatch(/fault schema: .*too new/);
});

test('it follows a change of master key, step by step', async () => {
  const old = server.input.master_key;
  expect(await report({ master_key: OTHER_KEY })).toMatch(/fault master key: It cannot open 2.*\nok keys/);
  expect(await report({ master_key: [OTHER_KEY, old] })).toMatch(/warning master key: .*keys reseal/);
  await reseal({ db: server.db, sealer: new Sealer([OTHER_KEY, old]) });
  onTestFinished(() => reseal({ db: server.db, sealer: new Sealer([old, OTHER_KEY]) }));
  expect(await report({ master_key: [OTHER_KEY, old] })).toMatch(/ok master key: .*old key can be removed/);
});

test('a wrong clock, a key from the future and an overdue rotation are reported', async () => {
  travel(-1, 'hours');
  expect(await report()).toMatch(/fault clock: .* behind that of Postgres.*fault clock: .*in the future/s);
  travel(3, 'hours');
  expect(await report({ keys: { rotate_every: '1h' } })).toMatch(/ahead of that of Postgres.*warning keys: .*overdue/s);
});

describeWithTool('openssl', 'the certificate', () => {
  test('is a warning near its end, and a fault after it', async () => {
    const request = 'req -x509 -newkey ed25519 -nodes -days 20 -subj /CN=localhost -keyout key.pem -out cert.pem';
    execFileSync(findTool('openssl'), request.split(' '), { cwd: folder, stdio: 'pipe' });
    const changes = { issuer: 'https://localhost', tls: { cert_file: 'cert.pem', key_file: 'key.pem' } };
    expect(await report(changes)).toContain('ok tls');
    travel(18, 'days');
    expect(await report(changes)).toContain('warning tls');
    travel(3, 'days');
    expect(await report(changes)).toContain('fault tls');
  });
});

describeWithTool('redis-server', 'Redis', () => {
  test('is a warning when it may evict', async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.close());
    expect(await report({ redis_url: redis.url })).toMatch(/ok redis.*\nok clock: .*Redis/);
    const store = await connectRedis(redis.url);
    await store.call((client) => client.config('SET', 'maxmemory', '64mb', 'maxmemory-policy', 'volatile-lru'));
    await store.close();
    expect(await report({ redis_url: redis.url })).toMatch(/warning redis: .*volatile-lru.*noeviction/);
  });
});

test('a missing next key is a fault', async () => {
  await server.server.stop();
  await server.db.query("DELETE FROM signing_keys WHERE state = 'next'");
  expect(await report()).toContain('fault keys: RS256 has no next key');
});
