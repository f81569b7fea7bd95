import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';

/** Neither secrets nor `PG*` settings reach a child. A service's own PATH may lack the system's tools. */
export function bareEnvironment(): NodeJS.ProcessEnv {
  return {
    PATH: [process.env.PATH, '/usr/bin', '/bin', '/usr/sbin'].filter(Boolean).join(':'),
    LC_ALL: 'C',
    TZ: 'UTC',
  };
}

export interface Outcome {
  /** Null when a signal ended it. */
  status: number | null;
  stderr: string;
}

export async function outcomeOf(child: ChildProcess): Promise<Outcome> {
  let stderr = '';
  child.stderr?.setEncoding('utf8').on('data', (text) => {
    stderr += text;
  });
  await once(child, 'close');
  return { status: child.exitCode, stderr: stderr.trim() };
}

export async function succeed(child: ChildProcess): Promise<void> {
  const { status, stderr } = await outcomeOf(child);
  if (status !== 0) throw new Error(stderr || `${child.spawnfile} ended with ${status ?? child.signalCode}`);
}

export function runTool(name: string, args: string[]): Promise<void> {
  return succeed(spawn(name, args, { env: bareEnvironment(), stdio: ['ignore', 'ignore', 'pipe'] }));
}
