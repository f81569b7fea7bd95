import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { createCluster, SUPERUSER } from '../../src/platform/store/embedded/cluster.ts';
import { waitForLock } from '../../src/platform/store/embedded/file-lock.ts';
import { DataFolder } from '../../src/platform/store/embedded/folder.ts';
import { leave, leaveOnDeath } from '../../src/platform/store/embedded/leave.ts';
import { claimCluster } from '../../src/platform/store/embedded/postmaster.ts';
import { chooseRunner } from '../../src/platform/store/embedded/runner.ts';
import { freePort } from './ports.js';

/** A fresh, empty database in the run's shared Postgres, or in the one at `serverUrl`. */
export async function createDatabase(serverUrl = process.env.TEST_POSTGRES_URL) {
  if (!serverUrl) throw new Error('No Postgres was started. Run the tests with `npm test` or vitest.');
  const name = `test_${randomBytes(8).toString('hex')}`;
  await execute(serverUrl, `CREATE DATABASE ${name}`);
  return {
    url: new URL(`/${name}`, serverUrl).href,
    drop: () => execute(serverUrl, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`),
  };
}

/**
 * A Postgres on loopback, for a test to mistreat. `stop` and `crash` keep the data, `start` brings it back on the same
 * port, and `close` removes it. It ends by itself if this process is killed.
 */
export async function startPostgres() {
  const folder = new DataFolder(mkdtempSync(join(tmpdir(), 'grantor-test-postgres-')));
  folder.create();
  const seat = await waitForLock(folder, 'users', 'shared');
  const callOff = await leaveOnDeath(folder);
  const runner = await chooseRunner(folder);
  const password = randomBytes(16).toString('hex');
  const passwordFile = join(folder.home, 'password');
  writeFileSync(passwordFile, password);
  await createCluster(
    folder,
    runner,
    [],
    ['--no-sync', '--auth-host=scram-sha-256', `--pwfile=${runner.path(passwordFile)}`],
  );

  const port = await freePort();
  const url = `postgres://${SUPERUSER}:${password}@127.0.0.1:${port}/postgres`;
  const settings = [
    '--listen_addresses=127.0.0.1',
    `--port=${port}`,
    '--unix_socket_directories=',
    '--fsync=off',
    '--max_connections=400',
    '--shared_buffers=128MB',
  ];
  let child;
  const isRunning = () => child?.exitCode === null && child.signalCode === null;

  async function start() {
    if (isRunning()) return;
    const lock = await waitForLock(folder, 'postgres', 'exclusive');
    claimCluster(folder, lock);
    const log = folder.open(folder.log);
    child = runner.spawn('postgres', ['-D', runner.path(folder.cluster), ...settings], log, [lock.fd]);
    closeSync(log);
    lock.release();
    while (!(await answers(url))) {
      if (!isRunning()) throw new Error(`Postgres did not start:\n${readFileSync(folder.log, 'utf8')}`);
      await sleep(25);
    }
  }

  async function end(signal) {
    if (!isRunning()) return;
    child.kill(signal);
    await once(child, 'exit');
    (await waitForLock(folder, 'postgres', 'exclusive')).release();
  }

  /** Stops its processes with SIGSTOP. Gives the function that lets them go on. */
  async function freeze() {
    const postmaster = Number.parseInt(readFileSync(join(folder.cluster, 'postmaster.pid'), 'utf8'), 10);
    const client = new pg.Client(url);
    await client.connect();
    // First, so that no backend starts after the list is made.
    process.kill(postmaster, 'SIGSTOP');
    const { rows } = await client.query(
      "SELECT pid FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()",
    );
    await client.end();
    for (const { pid } of rows) process.kill(pid, 'SIGSTOP');
    return () => {
      for (const { pid } of [...rows, { pid: postmaster }]) process.kill(pid, 'SIGCONT');
    };
  }

  async function close() {
    await end('SIGQUIT');
    await leave(folder, seat);
    await callOff();
    rmSync(folder.path, { recursive: true, force: true });
  }

  await start();
  const [stop, crash] = [() => end('SIGINT'), () => end('SIGKILL')];
  return { url, port, cluster: folder.cluster, start, stop, crash, freeze, close };
}

async function execute(url, sql) {
  const client = new pg.Client(url);
  // The failure is reported by the call that it interrupts.
  client.on('error', () => {});
  try {
    await client.connect();
    await client.query(sql);
  } finally {
    await client.end();
  }
}

function answers(url) {
  return execute(url, 'SELECT 1').then(
    () => true,
    () => false,
  );
}
