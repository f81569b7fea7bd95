import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Refusal } from '../../refusal.ts';
import { repeat } from '../../repeat.ts';
import { Database, type Queryable } from '../database.ts';
import { SUPERUSER } from './cluster.ts';
import { tryLock, waitForLock, withStartStopLock } from './file-lock.ts';
import { DataFolder, PORT, socketFolder } from './folder.ts';
import { leave, leaveOnDeath } from './leave.ts';
import { keptMasterKey } from './master-key.ts';
import { ensureRunning, isServing } from './postmaster.ts';

const CHECK_EVERY_MS = 500;
/** A fault such as a full disk does not pass at once. */
const RETRY_AFTER_MS = 5000;

/** Starts Postgres again whenever it has died. It polls, since Postgres may be another process's child. */
function keepRunning(folder: DataFolder, db: Queryable, log?: Logger): () => Promise<void> {
  async function check(stopping: AbortSignal): Promise<void> {
    try {
      if ((await isServing(folder, db)) || stopping.aborted) return;
      log?.warn({ data_dir: folder.path }, 'The embedded database does not answer; starting it again if it has ended');
      if (!existsSync(folder.cluster))
        throw new Refusal(`${folder.cluster} is gone. No empty one is made in its place.`);
      await withStartStopLock(folder, () => ensureRunning(folder, db, stopping));
      log?.info('The embedded database answers again');
    } catch (err) {
      if (!stopping.aborted) log?.error({ err }, 'The embedded database could not be started again');
      await sleep(RETRY_AFTER_MS, undefined, { signal: stopping, ref: false });
    }
  }
  // Only a pause that the stop cuts short throws.
  return repeat(CHECK_EVERY_MS, check, () => {});
}

export interface Attachment {
  db: Database;
  masterKeys: string[];
  close(): Promise<void>;
}

interface Options {
  /** The configured ones. With none, the key in the folder is used. */
  masterKeys: string[];
  server: boolean;
  log?: Logger;
}

type Undo = () => unknown;

/** Joins the users of the Postgres in `dataDir`, which is created and started if need be. */
export async function attachEmbedded(dataDir: string, { masterKeys, server, log }: Options): Promise<Attachment> {
  if (process.platform === 'win32') {
    throw new Refusal('The embedded database runs on Linux and macOS. On Windows, use WSL or set database_url.');
  }
  const folder = new DataFolder(resolve(dataDir));
  const undo: Undo[] = [];
  try {
    folder.create();
    if (server) undo.push(await lockAsServer(folder));
    undo.push(await leaveOnDeath(folder));
    const socket = socketFolder(folder);
    undo.push(socket.close);
    // Every setting is given, or the driver would take it from the PG* variables, which are meant for another server.
    const db = new Database({
      host: socket.path,
      port: PORT,
      user: SUPERUSER,
      database: 'postgres',
      ssl: false,
      options: '-c jit=off',
    });

    const keys = await withStartStopLock(folder, async () => {
      const keys = masterKeys.length > 0 ? masterKeys : [keptMasterKey(folder)];
      const usersLock = await waitForLock(folder, 'users', 'shared');
      undo.push(
        () => leave(folder, usersLock),
        () => db.close(),
      );
      await ensureRunning(folder, db);
      return keys;
    });
    if (server) undo.push(keepRunning(folder, db, log));
    log?.info({ data_dir: folder.path }, `The data is in ${folder.path}, in the embedded database`);
    return { db, masterKeys: keys, close: () => unwind(undo) };
  } catch (error) {
    // The first failure is the one that explains.
    await unwind(undo).catch(() => {});
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new Refusal(
      `Cannot keep the embedded database in ${folder.path}: ${error.message}. ` +
        'data_dir must be a folder that this user can write to, holding no data of another user.',
    );
  }
}

async function lockAsServer(folder: DataFolder): Promise<Undo> {
  const lock = await tryLock(folder, 'server');
  if (lock) return lock.release;
  throw new Refusal(
    `Another Grantor server is using ${folder.path}. Stop it, or choose another data_dir. Replicas need a database_url.`,
  );
}

/** Runs the steps from last to first, each even if one before it failed. */
async function unwind(steps: Undo[]): Promise<void> {
  const step = steps.pop();
  if (!step) return;
  try {
    await step();
  } finally {
    await unwind(steps);
  }
}
