import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Socket } from 'node:net';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type FileLock, isLocked, withStartStopLock } from './file-lock.ts';
import type { DataFolder } from './folder.ts';
import { stop } from './postmaster.ts';
import { bareEnvironment } from './program.ts';

/** Stops using the database. The last to leave stops Postgres, whoever started it. */
export async function leave(folder: DataFolder, usersLock?: FileLock): Promise<void> {
  usersLock?.release();
  await withStartStopLock(folder, async () => {
    if (!(await isLocked(folder, 'users'))) await stop(folder);
  });
}

/**
 * Arranges to `leave` even if this process is killed: a shell waits on a pipe, and acts if it closes with nothing said.
 * Returns the function that calls it off.
 */
export async function leaveOnDeath(folder: DataFolder): Promise<() => Promise<void>> {
  const script = fileURLToPath(new URL(`after-death${extname(import.meta.url)}`, import.meta.url));
  const child = spawn('/bin/sh', ['-c', 'read -r line || exec "$@"', 'sh', process.execPath, script, folder.path], {
    cwd: '/',
    env: { ...bareEnvironment(), TMPDIR: process.env.TMPDIR },
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  await once(child, 'spawn');
  const closed = once(child, 'close');
  // Somebody may have killed the shell, which is as good as calling it off.
  child.stdin.on('error', () => {});
  child.unref();
  if (child.stdin instanceof Socket) child.stdin.unref();
  return async () => {
    child.ref();
    child.stdin.end('\n');
    await closed;
  };
}
