// A Postgres for one peer, made by the code that makes Grantor's: the same binaries and settings.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { createCluster, SUPERUSER } from '../../dist/platform/store/embedded/cluster.js';
import { DataFolder } from '../../dist/platform/store/embedded/folder.js';
import { chooseRunner } from '../../dist/platform/store/embedded/runner.js';
import { freePort } from '../../scripts/trial.js';

/** As many as the load has connections, so that no request waits for one. */
export const POOL_SIZE = 32;

/** Beside its socket it has a port on loopback, with a password, since Keycloak's driver cannot use a socket. */
export async function startPostgres(path) {
  const folder = new DataFolder(path);
  folder.create();
  const runner = await chooseRunner(folder);
  await createCluster(folder, runner, [], ['--auth-host=scram-sha-256']);
  const [port, password] = [await freePort(), randomUUID()];
  const settings = ['--listen_addresses=127.0.0.1', `--port=${port}`, '--unix_socket_directories=..', '--jit=off'];
  const log = folder.open(folder.log);
  const child = runner.spawn('postgres', ['-D', runner.path(folder.cluster), ...settings], log);
  closeSync(log);
  const ended = once(child, 'exit');
  while (child.exitCode === null && !child.signalCode) {
    const client = new pg.Client({ host: folder.home, port, user: SUPERUSER, database: 'postgres', ssl: false });
    try {
      await client.connect();
    } catch {
      await sleep(50);
      continue;
    }
    await client.query(`ALTER ROLE ${SUPERUSER} PASSWORD '${password}'`);
    await client.end();
    const stop = () => child.kill('SIGINT') && ended;
    return { pid: child.pid, socket: folder.home, port, user: SUPERUSER, password, stop };
  }
  throw new Error(`Postgres did not start:\n${readFileSync(folder.log, 'utf8')}`);
}
