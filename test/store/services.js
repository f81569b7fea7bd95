import { randomBytes } from 'node:crypto';
import { chownSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Database } from '../../src/platform/store/database.ts';
import { grantor } from '../support/cli.js';
import { Daemon } from '../support/daemon.js';
import { baseConfig } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { TestServer } from '../support/server.js';
import { findTool } from '../support/tools.js';

export const uniqueName = (prefix) => `${prefix}_${randomBytes(5).toString('hex')}`;
export const changed = (url, parts) => Object.assign(new URL(url), parts).href;

/** Runs one statement on a connection of its own. */
export async function ask(url, sql, params) {
  const db = new Database(url);
  return db.query(sql, params).finally(() => db.close());
}

/** Puts files into the data folder of a Postgres from `startPostgres`. */
export function install({ cluster }, files) {
  const { uid, gid } = statSync(cluster);
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(cluster, name), content, { mode: 0o600 });
    chownSync(join(cluster, name), uid, gid);
  }
}

export function serve(database_url) {
  const server = new TestServer();
  onTestFinished(() => server.stop());
  return server.start({ database_url });
}

/** Runs the built command on this database. `output` is both of its streams. */
export async function command(database_url, args, env) {
  const cwd = mkdtempSync(join(tmpdir(), 'grantor-test-services-'));
  const { master_key } = baseConfig();
  const listen = `127.0.0.1:${await freePort()}`;
  writeFileSync(
    join(cwd, 'grantor.yaml'),
    JSON.stringify({ issuer: `http://${listen}`, listen, database_url, master_key }),
  );
  const { status, stdout, stderr } = await grantor(args, { cwd, env }).finally(() => rmSync(cwd, { recursive: true }));
  return { status, output: stdout + stderr };
}

/** PgBouncer in transaction mode, until the test ends. Gives the URL that leads through it. */
export async function behindPgBouncer(target) {
  const [url, bouncer, port] = [new URL(target), new Daemon(), await freePort()];
  onTestFinished(() => bouncer.stop());
  const settings = `[databases]
* = host=${url.hostname} port=${url.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = ${bouncer.write('users.txt', `"${url.username}" "${url.password}"\n`)}
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
${process.getuid() === 0 ? 'user = nobody' : ''}
`;
  await bouncer.start(findTool('pgbouncer'), [bouncer.write('pgbouncer.ini', settings)], port);
  return changed(target, { port });
}
