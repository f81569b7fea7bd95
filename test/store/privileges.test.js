import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../src/platform/store/database.ts';
import { ensureSchema, migrate } from '../../src/platform/store/schema.ts';
import { createDatabase } from '../support/database.js';
import { ask, changed, command, serve, uniqueName } from './services.js';

/** A database whose owner is no superuser, with another app's table, and roles as Supabase has them. */
async function setUp() {
  const database = await createDatabase();
  onTestFinished(() => database.drop());
  const [owner, anon, gateway, app] = ['owner', 'anon', 'gateway', 'app'].map(uniqueName);
  await ask(
    database.url,
    `CREATE ROLE ${anon}; CREATE ROLE ${owner} LOGIN PASSWORD 'pw' IN ROLE ${anon}; CREATE ROLE ${app} LOGIN PASSWORD 'pw';
     CREATE ROLE ${gateway} LOGIN NOINHERIT IN ROLE ${anon}; GRANT CREATE ON SCHEMA public TO ${owner}`,
  );
  const as = (username) => changed(database.url, { username, password: 'pw' });
  const url = as(owner);
  const openByDefault = (role) =>
    ask(
      url,
      ['TABLES', 'SEQUENCES', 'FUNCTIONS']
        .map((kind) => `ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT ALL ON ${kind} TO ${role}`)
        .join(';'),
    );
  await openByDefault(anon);
  await ask(url, 'CREATE TABLE todos (title text)');
  const openTo = async (role) => {
    const found = await ask(
      url,
      `SELECT relname AS name FROM pg_class WHERE relnamespace = 'public'::regnamespace AND CASE relkind
         WHEN 'r' THEN has_any_column_privilege($1, oid, 'SELECT, INSERT, UPDATE') OR has_table_privilege($1, oid, 'DELETE, TRUNCATE')
         WHEN 'S' THEN has_sequence_privilege($1, oid, 'USAGE, SELECT, UPDATE') END
       UNION SELECT proname FROM pg_proc WHERE pronamespace = 'public'::regnamespace AND has_function_privilege($1, oid, 'EXECUTE')`,
      [role],
    );
    return found.map(({ name }) => name);
  };
  const db = new Database(url);
  onTestFinished(() => db.close());
  return {
    url,
    as,
    db,
    anon,
    app,
    openByDefault,
    openTo,
    installRelease: () => db.transaction((tx) => migrate(tx, 0, 15)),
  };
}

const scratch = () => {
  const folder = mkdtempSync(join(tmpdir(), 'grantor-test-privileges-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
};

test("default privileges open nothing of Grantor's, nor of a later migration, and other tables keep theirs", async () => {
  const { db, anon, openTo } = await setUp();
  await ensureSchema(db, { upgrade: false });
  expect(await openTo(anon)).toEqual(['todos']);
  const folder = scratch();
  cpSync('migrations', folder, { recursive: true });
  writeFileSync(
    join(folder, '999.do.later.sql'),
    'CREATE TABLE later (id serial); CREATE FUNCTION one() RETURNS int RETURN 1',
  );
  expect((await ensureSchema(db, { upgrade: true, folder })).applied).toEqual(['999.later']);
  expect(await openTo(anon)).toEqual(['todos']);
});

test('an existing installation is closed at the start, and so is a later grant', async () => {
  const { url, anon, app, openByDefault, openTo, installRelease } = await setUp();
  await openByDefault(app);
  await installRelease();
  expect(await openTo(anon)).toContain('signing_keys');
  const server = await serve(url);
  expect([await openTo(anon), await openTo(app)]).toEqual([['todos'], []]);
  expect(server.log.find(({ roles }) => roles).roles).toEqual(['PUBLIC', anon, app]);

  await ask(url, `GRANT SELECT ON grants TO PUBLIC; GRANT SELECT (id) ON users TO ${app}`);
  expect((await command(url, ['doctor'])).output).toContain(`open to other Postgres roles: PUBLIC, ${app}`);
  await server.restart();
  expect([await openTo(anon), await openTo(app)]).toEqual([['todos'], []]);
});

test('a restored backup is closed', async () => {
  const [source, target, file] = [await setUp(), await setUp(), join(scratch(), 'copy')];
  await serve(source.url);
  expect(await command(source.url, ['backup', file])).toMatchObject({ status: 0 });
  expect(await command(target.url, ['restore', file])).toMatchObject({ status: 0 });
  expect(await target.openTo(target.anon)).toEqual(['todos']);
});

test.each(['by name', 'by default privileges', 'through a group'])(
  'a role that Grantor runs as, with access %s, still works after the owner has migrated',
  async (way) => {
    const { url, as, anon, app, openByDefault, openTo, installRelease } = await setUp();
    if (way === 'by default privileges') await openByDefault(app);
    await installRelease();
    const grantee = way === 'through a group' ? uniqueName('group') : app;
    if (grantee !== app) await ask(process.env.TEST_POSTGRES_URL, `CREATE ROLE ${grantee} ROLE ${app}`);
    await ask(url, `GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO ${grantee}`);
    expect(await command(url, ['migrate'])).toMatchObject({ status: 0 });
    if (way === 'by name') await (await serve(url)).stop();

    const server = await serve(as(app));
    expect((await server.password(await server.addUser())).status).toBe(200);
    expect(server.log.filter(({ check }) => check === 'postgres')).toEqual([]);
    expect(await openTo(anon)).toEqual(['todos']);
  },
);

test('a role with no access is told what it needs', async () => {
  const { db, as, app } = await setUp();
  await ensureSchema(db, { upgrade: true });
  await expect(serve(as(app))).rejects.toThrow("may not read Grantor's tables");
});
