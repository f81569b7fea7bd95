import { once } from 'node:events';
import {
  chmodSync,
  closeSync,
  existsSync,
  ftruncateSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal, Unavailable } from '../../refusal.ts';
import type { Queryable } from '../database.ts';
import { removeCopies } from './binaries.ts';
import { createCluster } from './cluster.ts';
import { type FileLock, isLocked, tryLock } from './file-lock.ts';
import { type DataFolder, hasCode, isRoot, PORT, SOCKET_NAME } from './folder.ts';
import { chooseRunner } from './runner.ts';

/** Enough to replay the largest log that `max_wal_size` allows, on a slow disk. */
const START_TIMEOUT_MS = 120_000;
/** For each of a fast and an immediate shutdown. */
const STOP_TIMEOUT_MS = 10_000;
const POLL_MS = 20;

/** Given on the command line, where no edit of postgresql.conf overrides them. */
const SETTINGS = {
  listen_addresses: '',
  port: PORT,
  // Relative to the cluster, so the length of data_dir does not count towards the limit on a socket's path.
  unix_socket_directories: '..',
  unix_socket_permissions: '0700',
  fsync: 'on',
  synchronous_commit: 'on',
  // Errors and statements quote values, so the log has neither.
  log_min_messages: 'log',
  log_min_error_statement: 'panic',
  log_error_verbosity: 'terse',
  log_checkpoints: 'off',
};

/** Returns when Postgres answers, whoever started it. The caller is within `withStartStopLock`. */
export async function ensureRunning(folder: DataFolder, db: Queryable, cancel?: AbortSignal): Promise<void> {
  const deadline = Date.now() + START_TIMEOUT_MS;
  let launched = false;
  for (;;) {
    cancel?.throwIfAborted();
    const lock = await tryLock(folder, 'postgres');
    if (lock) {
      try {
        if (launched) throw new Refusal(`The embedded database did not start. ${folder.log} says:\n${logTail(folder)}`);
        await launch(folder, lock);
        launched = true;
      } finally {
        lock.release();
      }
    } else if (await isServing(folder, db)) {
      return;
    } else if (readPidFile(folder)?.status === 'stopping') {
      // After a stray SIGTERM it takes no new connection, and would wait for ever for the pooled ones to end.
      signal(folder, 'SIGINT');
    }
    if (Date.now() > deadline) throw new Unavailable(`The embedded database does not answer. See ${folder.log}`);
    await sleep(POLL_MS);
  }
}

export async function isServing(folder: DataFolder, db: Queryable): Promise<boolean> {
  if (readPidFile(folder)?.status !== 'ready') return false;
  return db.query('SELECT 1').then(
    () => true,
    () => false,
  );
}

/** Returns when no process of Postgres is left. The caller is within `withStartStopLock`. */
export async function stop(folder: DataFolder): Promise<void> {
  for (const name of ['SIGINT', 'SIGQUIT'] as const) {
    let sent = false;
    for (const deadline = Date.now() + STOP_TIMEOUT_MS; Date.now() < deadline; await sleep(POLL_MS)) {
      if (!(await isLocked(folder, 'postgres'))) return removeCopies(folder);
      // One that another container started ends with that container.
      if (!isWithinReach(folder)) return;
      if (!sent) sent = signal(folder, name);
    }
  }
  throw new Unavailable(`The embedded database does not stop. See ${folder.log}`);
}

/** Clears the way for a new Postgres, and notes for `stop` where its pid will be valid. */
export function claimCluster(folder: DataFolder, lock: FileLock): void {
  // We have the lock, so these are stale. Postgres would believe them if their pid had gone to another process.
  rmSync(pidFile(folder), { force: true });
  rmSync(join(folder.home, `${SOCKET_NAME}.lock`), { force: true });
  ftruncateSync(lock.fd);
  writeSync(lock.fd, pidNamespace(), 0);
}

async function launch(folder: DataFolder, lock: FileLock): Promise<void> {
  claimCluster(folder, lock);
  // Kubernetes opens a volume's folders to a group at each mount. Root leaves another user's paths alone.
  if (!isRoot() || folder.owner.uid === 0) {
    for (const path of [folder.home, folder.cluster].filter(existsSync)) chmodSync(path, 0o700);
  }
  const runner = await chooseRunner(folder);
  if (!existsSync(folder.cluster)) await createCluster(folder, runner, [lock.fd]);

  if (existsSync(folder.log)) renameSync(folder.log, `${folder.log}.old`);
  const log = folder.open(folder.log);
  try {
    const settings = Object.entries(SETTINGS).map(([name, value]) => `--${name}=${value}`);
    const child = runner.spawn('postgres', ['-D', runner.path(folder.cluster), ...settings], log, [lock.fd]);
    child.unref();
    await once(child, 'spawn');
  } finally {
    closeSync(log);
  }
}

/** Only while the `postgres` lock is held does the pid file speak of this Postgres. False when there is none yet. */
function signal(folder: DataFolder, name: NodeJS.Signals): boolean {
  const pid = readPidFile(folder)?.pid;
  if (!pid || !isWithinReach(folder)) return false;
  try {
    process.kill(pid, name);
  } catch (error) {
    if (!hasCode(error, 'ESRCH')) throw error;
  }
  return true;
}

function pidFile(folder: DataFolder): string {
  return join(folder.cluster, 'postmaster.pid');
}

function readPidFile(folder: DataFolder): { pid: number; status: string | undefined } | undefined {
  try {
    const lines = readFileSync(pidFile(folder), 'utf8').split('\n');
    const pid = Number(lines[0]);
    return pid > 1 ? { pid, status: lines.at(-2)?.trim() } : undefined;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}

/** A pid means the same process only in the namespace that it came from. */
function isWithinReach(folder: DataFolder): boolean {
  return readFileSync(join(folder.locks, 'postgres'), 'utf8') === pidNamespace();
}

function pidNamespace(): string {
  return existsSync('/proc/self/ns/pid') ? readlinkSync('/proc/self/ns/pid') : '';
}

function logTail(folder: DataFolder): string {
  return readFileSync(folder.log, 'utf8').trim().split('\n').slice(-5).join('\n');
}
