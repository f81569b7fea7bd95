import { rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../src/platform/store/database.ts';
import { migrate } from '../../src/platform/store/schema.ts';
import { describeWithTool } from '../support/tools.js';
import { ask, behindPgBouncer, changed, command, serve, uniqueName } from './services.js';

const ODD = {
  DateStyle: 'SQL, DMY',
  IntervalStyle: 'sql_standard',
  TimeZone: 'Asia/Kathmandu',
  client_encoding: 'LATIN1',
  bytea_output: 'escape',
  default_transaction_isolation: 'serializable',
  standard_conforming_strings: 'off',
  array_nulls: 'off',
  quote_all_identifiers: 'on',
  extra_float_digits: '-15',
};

async function databaseWith(options = '', settings = {}) {
  const [cluster, name] = [process.env.TEST_POSTGRES_URL, uniqueName('odd')];
  await ask(cluster, `CREATE DATABASE ${name} ${options}`);
  onTestFinished(() => ask(cluster, `DROP DATABASE ${name} WITH (FORCE)`));
  for (const [key, value] of Object.entries(settings))
    await ask(cluster, `ALTER DATABASE ${name} SET ${key} = '${value}'`);
  return changed(cluster, { pathname: name });
}

const encoded = (encoding) => databaseWith(`ENCODING '${encoding}' LOCALE_PROVIDER libc LOCALE 'C' TEMPLATE template0`);

async function expectToWork(url) {
  const server = await serve(url);
  const user = await server.addUser({ username: '田中', email: 'tanaka@example.com' });
  const { body } = await server.refresh((await server.codeFlow(user)).refresh_token);
  expect((await server.introspect(body.access_token)).body).toMatchObject({ active: true, username: '田中' });
  expect((await server.password(user)).status).toBe(200);

  const values = {
    at: new Date('2031-02-03T04:05:06.789Z'),
    list: [null, 'a\\b'],
    bytes: Buffer.from([0, 92, 255]),
    part: 0.123456789,
  };
  const echo = 'SELECT $1::timestamptz AS at, $2::text[] AS list, $3::bytea AS bytes, $4::float8 AS part';
  expect(await server.db.query(echo, Object.values(values))).toEqual([values]);
  await server.db.query('CREATE TABLE tally AS SELECT 0 AS count');
  await Promise.all(Array.from({ length: 20 }, () => server.db.query('UPDATE tally SET count = count + 1')));
  expect(await server.db.query('TABLE tally')).toEqual([{ count: 20 }]);
  expect(await command(url, ['backup', 'copy'])).toMatchObject({ status: 0 });
}

test("the database's settings do not matter", async () => expectToWork(await databaseWith('', ODD)));

describeWithTool('pgbouncer', 'behind PgBouncer', () => {
  test("the database's settings do not matter", async () =>
    expectToWork(await behindPgBouncer(await databaseWith('', ODD))));

  test('options that it refuses end the start', async () => {
    const url = await behindPgBouncer(await databaseWith());
    await expect(serve(`${url}?options=-cjit%3Doff`)).rejects.toThrow('unsupported startup parameter');
  });
});

test('SQL_ASCII holds every name', async () => expectToWork(await encoded('SQL_ASCII')));

test('LATIN1 is refused by the start and by doctor', async () => {
  const url = await encoded('LATIN1');
  await expect(serve(url)).rejects.toThrow(/LATIN1.*needs UTF8/);
  expect(await command(url, ['doctor'])).toEqual({ status: 1, output: expect.stringMatching(/LATIN1.*needs UTF8/) });
});

test('an installation in LATIN1 moves to UTF8 by a backup', async () => {
  const [from, to, file] = [await encoded('LATIN1'), await databaseWith(), join(tmpdir(), uniqueName('grantor-test'))];
  const db = new Database(from);
  onTestFinished(() => rmSync(file, { force: true }));
  await db.transaction((tx) => migrate(tx, 0, 15)).finally(() => db.close());
  await ask(from, "INSERT INTO roles (name, expanded) VALUES ('rédacteur', '{rédacteur}')");
  expect(await command(from, ['backup', file])).toMatchObject({ status: 0 });
  expect(await command(to, ['restore', file])).toMatchObject({ status: 0 });
  expect(await ask(to, 'SELECT name FROM roles')).toContainEqual({ name: 'rédacteur' });
});

test.each(['nowhere', 'pg_catalog'])('a search_path of %s is refused', async (search_path) => {
  await expect(serve(await databaseWith('', { search_path }))).rejects.toThrow('needs a schema on its search_path');
});

test('a schema that comes to stand before the tables does not start an empty installation', async () => {
  const url = await databaseWith();
  const server = await serve(url);
  await ask(url, 'CREATE SCHEMA grantor');
  await expect(server.restart()).rejects.toThrow(
    'tables are in the schema public, and the search_path begins with grantor',
  );
  await serve(`${url}?options=-csearch_path%3Dgrantor`);
});
