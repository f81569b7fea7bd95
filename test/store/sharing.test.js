import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { Database, prepared } from '../../src/platform/store/database.ts';
import { createDatabase } from '../support/database.js';

let database;
let db;
beforeAll(async () => {
  database = await createDatabase();
  db = new Database(database.url);
  await db.query('CREATE TABLE marks (id integer PRIMARY KEY, hits integer NOT NULL DEFAULT 0)');
});
beforeEach(() => db.query('TRUNCATE marks'));
afterAll(async () => {
  await db.close();
  await database.drop();
});

const ADD = prepared('INSERT INTO marks (id) VALUES ($1) RETURNING txid_current()::text AS commit');
const add = (id) => db.sharedTransaction(async (tx) => (await tx.query(ADD, [id]))[0].commit);
const ids = async () => (await db.query('SELECT id FROM marks ORDER BY id')).map(({ id }) => id);

test('concurrent writes share one commit, which each has before it goes on', async () => {
  const seen = await Promise.all([1, 2, 3].map(async (id) => [await add(id), await ids()]));
  expect(seen).toEqual(Array(3).fill([seen[0][0], [1, 2, 3]]));
});

test('a work that fails, or throws later, leaves nothing and costs the others nothing', async () => {
  const never = prepared('INSERT INTO marks (id, hits) VALUES ($1, 1)');
  const regret = db.sharedTransaction(async (tx) => {
    await tx.query(ADD, [7]);
    throw new Error('thought again');
  });
  const later = [2, 3].map((id) =>
    db.sharedTransaction((tx) => tx.query(ADD, [null]).catch(() => tx.query(never, [id]))),
  );
  const outcomes = await Promise.allSettled([regret, add(1), add(null), add(4), ...later]);
  expect(outcomes.map(({ status }) => status[0]).join('')).toBe('rfrfrr');
  expect(await ids()).toEqual([1, 4]);
  await db.sharedTransaction((tx) => tx.query(never, [5]));
});

test('a work that meets a lock waits alone', async () => {
  await add(1);
  let waiting;
  await db.transaction(async (holder) => {
    await holder.query('SELECT FROM marks FOR UPDATE');
    waiting = db.sharedTransaction((tx) => tx.query('UPDATE marks SET hits = hits + 1 RETURNING hits'));
    await add(2);
  });
  expect(await waiting).toContainEqual({ hits: 1 });
  expect(await db.query('SELECT hits FROM marks WHERE id = 1')).toEqual([{ hits: 1 }]);
});

test('concurrent reads share a connection, and each has its own answer or fault', async () => {
  const read = (n) => db.shared.query('SELECT 6 / $1::int AS n, pg_backend_pid() AS pid', [n]);
  const [first, fault, last] = await Promise.allSettled([1, 0, 3].map(read));
  expect([first.value[0].n, fault.reason.code, last.value]).toEqual([6, '22012', [{ n: 2, pid: first.value[0].pid }]]);
});
