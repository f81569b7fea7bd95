import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { inspect } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Refusal, Unavailable } from '../../src/platform/refusal.ts';
import { Database } from '../../src/platform/store/database.ts';
import { startPostgres } from '../support/database.js';

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

function open(url = postgres.url, options = {}) {
  const db = new Database(url, options);
  onTestFinished(() => db.close());
  return db;
}

const ping = (db) => db.query('SELECT 1 AS one');
const backendOf = async (db) => (await db.query('SELECT pg_backend_pid() AS pid'))[0].pid;

/** A way to Postgres that can fall silent without closing anything. */
async function freezableUrl() {
  const sockets = [];
  let frozen = false;
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    sockets.push(socket.on('error', () => {}));
    if (frozen) return;
    const upstream = connect(postgres.port, '127.0.0.1').on('error', () => {});
    sockets.push(upstream);
    socket.pipe(upstream).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  const freeze = () => {
    frozen = true;
    for (const socket of sockets) socket.unpipe();
  };
  return { url: Object.assign(new URL(postgres.url), { port: server.address().port }).href, freeze };
}

test.each(['stop', 'crash'])('after a %s under idle and busy connections the pool recovers', async (end) => {
  const db = open();
  await Promise.all([ping(db), ping(db), ping(db)]);
  const interrupted = db.transaction(async (tx) => {
    await postgres[end]();
    await ping(tx);
  });
  await expect(interrupted).rejects.toThrow(Unavailable);
  await expect(ping(db)).rejects.toThrow(/unavailable.*ECONNREFUSED/);
  await postgres.start();
  expect(await ping(db)).toEqual([{ one: 1 }]);
});

test('a frozen database times out, on old connections and new, and does not hold up closing', async () => {
  const { url, freeze } = await freezableUrl();
  const [busy, idle, fresh] = [open(url, { timeoutMs: 1000 }), open(url), open(url)];
  await Promise.all([ping(busy), ping(idle)]);
  freeze();
  await Promise.all([
    expect(ping(busy)).rejects.toThrow(/unavailable: no answer in 1 s/),
    expect(ping(fresh)).rejects.toThrow(/unavailable.*timeout/),
    idle.close(),
  ]);
});

test('a transaction can have a longer time limit', async () => {
  const db = open(postgres.url, { timeoutMs: 100 });
  const slow = (on) => on.query('SELECT pg_sleep(0.3)');
  await expect(db.transaction(slow)).rejects.toThrow(Unavailable);
  expect(await db.transaction(slow, { timeoutMs: 10_000 })).toHaveLength(1);
});

test('a read-only database is unavailable, and its connection is dropped so that a new primary is found', async () => {
  const db = open();
  const before = await backendOf(db);
  await db.query('SET default_transaction_read_only = on');
  await expect(db.query('CREATE TABLE notes ()')).rejects.toThrow(/unavailable.*read-only/);
  expect(await backendOf(db)).not.toBe(before);
});

test.each(['disk_full', 'too_many_connections', 'cannot_connect_now', 'deadlock_detected'])(
  '%s is an outage',
  async (name) => {
    await expect(open().query(`DO 'BEGIN RAISE ${name}; END'`)).rejects.toThrow(Unavailable);
  },
);

test('a refused password or a malformed URL is reported without the password', async () => {
  const wrong = Object.assign(new URL(postgres.url), { password: 'hunter2' }).href;
  const refused = await ping(open(wrong)).catch((error) => error);
  const malformed = await (async () => open('postgres://grantor:hunter2@127.0.0.1:port/db'))().catch((error) => error);
  expect(refused).toBeInstanceOf(Unavailable);
  expect(malformed).toBeInstanceOf(Refusal);
  expect(inspect([refused, malformed], { depth: null, showHidden: true })).not.toContain('hunter2');
});

test('a URL that asks for TLS does not fall back to plain text', async () => {
  await expect(ping(open(`${postgres.url}?sslmode=verify-full`))).rejects.toThrow(/does not support SSL/);
});
