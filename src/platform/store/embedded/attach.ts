import { resolve } from 'node:path';
import type { Logger } from 'pino';
import { Refusal } from '../../refusal.ts';
import { Database } from '../database.ts';
import { SUPERUSER } from './cluster.ts';
import { tryLock, waitForLock, withStartStopLock } from './file-lock.ts';
import { DataFolder } from './folder.ts';
import { keepRunning } from './keep-running.ts';
import { leave, leaveOnDeath } from './leave.ts';
import { keptMasterKey } from './master-key.ts';
import { ensureRunning } from './postmaster.ts';
import { PORT, socketFolder } from './socket.ts';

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
