import { spawn } from 'node:child_process';
import { closeSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal, Unavailable } from '../../refusal.ts';
import { type DataFolder, hasCode } from './folder.ts';
import { bareEnvironment, type Outcome, outcomeOf } from './program.ts';

/**
 * - `server`: held by the one server.
 * - `users`: shared by the server and every command, for as long as each needs the database.
 * - `door`, the start-stop lock: held while a process joins or leaves the users, and so while Postgres is started or stopped.
 * - `postgres`: inherited by every Postgres process, so it is free exactly when none is left.
 */
type LockName = 'server' | 'users' | 'door' | 'postgres';

/** Longer than the slowest start or stop that another process can be in the middle of. */
const WAIT_MS = 180_000;
const BUSY = 1;

/** Each mode as an option of flock(1), and as the operation of flock(2). */
const MODES = {
  try: { option: '-xn', operation: 6 },
  exclusive: { option: '-x', operation: 2 },
  shared: { option: '-s', operation: 1 },
};
type Mode = keyof typeof MODES;

/** A lock that the kernel drops when its holders die. Unlike a pid file it cannot go stale, or name a stranger. */
export interface FileLock {
  fd: number;
  /** A child that inherited the descriptor keeps the lock. */
  release(): void;
}

export async function tryLock(folder: DataFolder, name: LockName): Promise<FileLock | undefined> {
  return take(folder, name, 'try');
}

export async function waitForLock(folder: DataFolder, name: LockName, mode: Exclude<Mode, 'try'>): Promise<FileLock> {
  const lock = await take(folder, name, mode);
  if (!lock) throw new Unavailable(`Another process has been starting or stopping ${folder.path} for too long`);
  return lock;
}

export async function isLocked(folder: DataFolder, name: LockName): Promise<boolean> {
  const lock = await tryLock(folder, name);
  lock?.release();
  return lock === undefined;
}

export async function withStartStopLock<T>(folder: DataFolder, work: () => Promise<T>): Promise<T> {
  const door = await waitForLock(folder, 'door', 'exclusive');
  try {
    return await work();
  } finally {
    door.release();
  }
}

async function take(folder: DataFolder, name: LockName, mode: Mode): Promise<FileLock | undefined> {
  const fd = folder.open(join(folder.locks, name));
  let open = true;
  const release = () => {
    if (open) closeSync(fd);
    open = false;
  };
  try {
    const { status, stderr } = await flock(fd, mode);
    if (status === 0) return { fd, release };
    if (stderr || (status !== BUSY && mode === 'try')) {
      throw new Refusal(`Cannot lock a file in ${folder.locks}. data_dir must be on a local disk. ${stderr}`);
    }
  } catch (error) {
    release();
    throw error;
  }
  release();
  return undefined;
}

/**
 * Node has no flock(2). A lock belongs to the open file and not to the process, so a child can take it for us and exit.
 * Linux has flock(1) for that, and macOS has Perl.
 */
async function flock(fd: number, mode: Mode): Promise<Outcome> {
  const { option, operation } = MODES[mode];
  const perl = `flock(STDIN, ${operation}) and exit; $!{EWOULDBLOCK} ? exit ${BUSY} : die "$!\\n"`;
  const tools = { flock: [option, '0'], perl: ['-e', perl] };
  for (const [tool, args] of Object.entries(tools)) {
    const child = spawn(tool, args, { env: bareEnvironment(), stdio: [fd, 'ignore', 'pipe'], detached: true });
    const timer = setTimeout(() => child.kill(), WAIT_MS);
    try {
      return await outcomeOf(child);
    } catch (error) {
      if (!hasCode(error, 'ENOENT')) throw error;
    } finally {
      clearTimeout(timer);
    }
  }
  throw new Refusal('The embedded database needs the program flock, from util-linux. Install it, or set database_url.');
}
