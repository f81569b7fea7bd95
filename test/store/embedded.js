import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { isLocked } from '../../src/platform/store/embedded/file-lock.ts';
import { DataFolder } from '../../src/platform/store/embedded/folder.ts';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
export const PATIENTLY = { timeout: 20_000, interval: 25 };

export const pidFileOf = (dataDir) => join(new DataFolder(dataDir).cluster, 'postmaster.pid');
export const postgresPid = (dataDir) => Number.parseInt(readFileSync(pidFileOf(dataDir), 'utf8'), 10);
export const postgresIsRunning = (dataDir) => isLocked(new DataFolder(dataDir), 'postgres');

/** Starts holder.js in a process group of its own. `next` gives its next answer, or throws what it died of. */
export function startHolder(
  dataDir,
  { purpose = 'server', project = PROJECT, node = process.execPath, ...options } = {},
) {
  const child = spawn(node, [join(project, 'test/store/holder.js'), dataDir, purpose], {
    cwd: '/',
    detached: true,
    ...options,
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const stderr = text(child.stderr);
  const closed = once(child, 'close');
  const next = async () => {
    const { value, done } = await lines.next();
    if (done) throw new Error(await stderr);
    return JSON.parse(value);
  };
  const kill = () => {
    child.kill('SIGKILL');
    return closed;
  };
  onTestFinished(kill);
  return {
    pid: child.pid,
    next,
    kill,
    query(sql) {
      child.stdin.write(`${sql}\n`);
      return next();
    },
    /** Returns only if the process then ends by itself, and so has nothing open. */
    async close() {
      child.stdin.end();
      const [status] = await closed;
      if (status !== 0) throw new Error(await stderr);
    },
  };
}

export async function hold(dataDir, options) {
  const holder = startHolder(dataDir, options);
  await holder.next();
  return holder;
}
