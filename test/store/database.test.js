import { inspect } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Unavailable } from '../../src/platform/refusal.ts';
import { Database, lock, prepared, violatedConstraint } from '../../src/platform/store/database.ts';
import { createDatabase } from '../support/database.js';

let database;
let db;

beforeAll(async () => {
  database = await createDatabase();
  db = new Database(database.url);
  await db.query('CREATE TABLE notes (text text CONSTRAINT one_of_each UNIQUE, count integer CHECK (count >= 0))');
});

afterAll(async () => {
  await db.close();
  await database.drop();
});

const add = (to, text, count = 0) => to.query('INSERT INTO notes VALUES ($1, $2)', [text, count]);
const find = (text) => db.query('SELECT count FROM notes WHERE text = $1', [text]);
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

test('a transaction commits when its work returns, and rolls back when it throws', async () => {
  expect(await db.transaction((tx) => add(tx, 'kept').then(() => 'done'))).toBe('done');
  const undone = db.transaction(async (tx) => {
    await add(tx, 'undone');
    throw new Error('changed my mind');
  });
  await expect(undone).rejects.toThrow('changed my mind');
  expect([await find('kept'), await find('undone')]).toEqual([[{ count: 0 }], []]);
});

test('a transaction that swallowed a failure does not pass for committed', async () => {
  await expect(db.transaction((tx) => add(tx, 'negative', -1).catch(() => {}))).rejects.toThrow('rolled back');
});

test('a transaction cannot be used after its end', async () => {
  const leaked = await db.transaction(async (tx) => tx);
  await expect(add(leaked, 'late')).rejects.toThrow('had ended');
});

test('a lock makes racing transactions take turns', async () => {
  await add(db, 'counter');
  const increment = async (tx) => {
    await lock(tx, 'counter');
    const [{ count }] = await tx.query("SELECT count FROM notes WHERE text = 'counter'");
    await tx.query("UPDATE notes SET count = $1 WHERE text = 'counter'", [count + 1]);
  };
  await Promise.all(Array.from({ length: 20 }, () => db.transaction(increment)));
  expect(await find('counter')).toEqual([{ count: 20 }]);
});

test('a transaction leaves no setting or lock on its connection', async () => {
  const own = new Database(database.url);
  await own.transaction((tx) => lock(tx, 'brief'));
  const left = await own.query(
    `SELECT name FROM pg_settings WHERE source = 'session'
     UNION SELECT locktype FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'advisory'`,
  );
  await own.close();
  expect(left).toEqual([]);
});

test('errors name the constraint and hold no value', async () => {
  await add(db, 'hunter2');
  const errors = await Promise.all(
    [add(db, 'hunter2'), add(db, 'hunter2x', -1), add(db, 'x', 'hunter2')].map(failureOf),
  );
  expect(errors.map((error) => error.code)).toEqual(['23505', '23514', '22P02']);
  expect(errors.map(violatedConstraint)).toEqual(['one_of_each', 'notes_count_check', undefined]);
  expect(inspect(errors, { depth: null, showHidden: true })).not.toContain('hunter2');
});

test('a mistake in a statement is not taken for an outage', async () => {
  await expect(db.query('SELECT $1::text, $2::text', ['one'])).rejects.toMatchObject({ name: 'QueryError' });
  await expect(db.query('SELECT $1::json', [{ big: 1n }])).rejects.toThrow(TypeError);
});

test('a prepared statement is planned once, and outlives a failed transaction and a migration', async () => {
  const own = new Database(database.url);
  onTestFinished(() => own.close());
  await own.query('CREATE TABLE marks (mark integer); INSERT INTO marks VALUES (7)');
  const statement = prepared('SELECT mark FROM marks');
  const aborted = own.transaction((tx) => tx.query('SELECT 1 / 0').catch(() => tx.query(statement)));
  expect((await failureOf(aborted)).code).toBe('25P02');
  expect(await own.query(statement)).toEqual([{ mark: 7 }]);
  expect(await own.query('SELECT statement FROM pg_prepared_statements')).toEqual([{ statement: statement.text }]);

  await db.query('ALTER TABLE marks ADD COLUMN later text');
  const doomed = own.transaction(async (tx) => {
    await tx.query('SELECT 1 / 0').catch(() => {});
    await tx.query(prepared('SELECT mark AS again FROM marks'));
  });
  expect((await failureOf(doomed)).code).toBe('25P02');
  expect(await own.query(prepared('SELECT mark AS again FROM marks'))).toEqual([{ again: 7 }]);

  await db.query('ALTER TABLE marks ALTER mark TYPE text');
  expect(await failureOf(own.query(statement))).toBeInstanceOf(Unavailable);
  expect(await own.query(statement)).toEqual([{ mark: '7' }]);
});
