import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createDatabase, startPostgres } from '../support/database.js';
import { describeWithTool } from '../support/tools.js';
import { ask, behindPgBouncer, changed, command, install, serve } from './services.js';

const WAIT = { timeout: 20_000 };

async function signIn(server, username = 'ann') {
  const user = await server.addUser({ username, email: `${username}@example.com` });
  const { access_token, refresh_token } = await server.codeFlow(user);
  return async () => [
    (await server.password(user)).status,
    (await server.introspect(access_token)).status,
    (await server.refresh(refresh_token)).status,
    (await server.request('/readyz')).status,
  ];
}

/** A primary, and a standby that streams from it. */
async function startPair() {
  const [primary, standby] = await Promise.all([startPostgres(), startPostgres()]);
  onTestFinished(() => Promise.all([primary.close(), standby.close()]));
  await Promise.all([primary.stop(), standby.stop()]);
  install(primary, { 'pg_hba.conf': 'host all all 127.0.0.1/32 trust\nhost replication all 127.0.0.1/32 trust\n' });
  rmSync(standby.cluster, { recursive: true });
  execFileSync('cp', ['-a', primary.cluster, standby.cluster]);
  const source = `primary_conninfo = 'host=127.0.0.1 port=${primary.port} user=grantor'\n`;
  install(standby, { 'standby.signal': '', 'postgresql.auto.conf': source });
  await primary.start();
  await standby.start();
  const caughtUp = async () => {
    const [{ lsn }] = await ask(primary.url, 'SELECT pg_current_wal_lsn() AS lsn');
    await vi.waitUntil(
      async () => (await ask(standby.url, 'SELECT WHERE pg_last_wal_replay_lsn() >= $1', [lsn])).length,
      WAIT,
    );
  };
  return { primary, standby, caughtUp };
}

test('with two hosts it finds the primary, answers 503 while only a standby is left, and follows its promotion', async () => {
  const { primary, standby, caughtUp } = await startPair();
  const url = `postgres://grantor@127.0.0.1:${standby.port},127.0.0.1:${primary.port}/postgres`;
  const portFor = async (wanted) =>
    (await ask(`${url}?target_session_attrs=${wanted}`, 'SELECT inet_server_port() AS port'))[0].port;
  for (const wanted of ['any', 'read-write', 'primary']) expect(await portFor(wanted)).toBe(primary.port);
  for (const wanted of ['read-only', 'standby', 'prefer-standby']) expect(await portFor(wanted)).toBe(standby.port);
  await expect(serve(`${url}?target_session_attrs=standby`)).rejects.toThrow('a server has to write');

  const server = await serve(url);
  const statuses = await signIn(server);
  await caughtUp();
  await primary.stop();
  expect(await statuses()).toEqual([503, 503, 503, 503]);
  expect(await server.reasonOf(await server.request('/readyz'))).toContain('read-only');
  expect(await command(url, ['doctor'])).toEqual({ status: 1, output: expect.stringContaining('is read-only') });
  expect(await command(url, ['users', 'list'])).toEqual({ status: 0, output: expect.stringContaining('ann') });

  await server.restart();
  expect((await server.clientCredentials()).status).toBe(200);
  expect(await statuses()).toEqual([503, 503, 503, 503]);
  await ask(standby.url, 'SELECT pg_promote()');
  expect(await statuses()).toEqual([200, 200, 200, 200]);
});

test('a standby that refuses an unlogged table is down, and no bug', async () => {
  const { primary, standby, caughtUp } = await startPair();
  await ask(primary.url, 'CREATE UNLOGGED TABLE notes ()');
  await caughtUp();
  await expect(ask(standby.url, 'SELECT FROM notes')).rejects.toMatchObject({ name: 'Unavailable' });
});

describeWithTool('pgbouncer', 'behind PgBouncer', () => {
  test('a node that turns read-only under open connections gives 503 until it can write again', async () => {
    const postgres = await startPostgres();
    onTestFinished(() => postgres.close());
    const { url } = await createDatabase(postgres.url);
    const pooled = await behindPgBouncer(url);
    await expect(serve(changed(pooled, { password: 'wrong' }))).rejects.toThrow(/authentication failed/);
    const servers = [await serve(url), await serve(pooled)];
    const checks = [await signIn(servers[0], 'ann'), await signIn(servers[1], 'bob')];
    const turn = async (value, status) => {
      await ask(postgres.url, `ALTER SYSTEM SET default_transaction_read_only = ${value}`);
      await ask(postgres.url, 'SELECT pg_reload_conf()');
      for (const server of servers)
        await vi.waitUntil(async () => (await server.request('/readyz')).status === status, WAIT);
      for (const statuses of checks) expect(await statuses()).toEqual(Array(4).fill(status));
    };
    await turn('on', 503);
    await turn('off', 200);
  });
});
