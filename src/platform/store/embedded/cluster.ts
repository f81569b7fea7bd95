import { renameSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { Refusal } from '../../refusal.ts';
import { type DataFolder, flushFolder } from './folder.ts';
import { outcomeOf } from './program.ts';
import type { Runner } from './runner.ts';

export const SUPERUSER = 'grantor';

const INITDB_OPTIONS = [
  `--username=${SUPERUSER}`,
  // The socket is in a private folder, and there is no other way in.
  '--auth-local=trust',
  '--auth-host=reject',
  // The built-in provider sorts alike on every host, so no upgrade of the system can spoil an index.
  '--encoding=UTF8',
  '--locale=C',
  '--locale-provider=builtin',
  '--builtin-locale=C.UTF-8',
  // A container may have no /dev/shm to write to.
  '--set=dynamic_shared_memory_type=mmap',
  // Only what is used of it takes memory.
  '--set=shared_buffers=128MB',
  '--set=max_connections=100',
  '--set=min_wal_size=32MB',
  '--set=max_wal_size=256MB',
  '--set=io_method=sync',
  '--set=max_logical_replication_workers=0',
  '--no-instructions',
];

/** The cluster gets its name only when it is whole, so an interrupted attempt is simply done again. */
export async function createCluster(
  folder: DataFolder,
  runner: Runner,
  inherit: number[],
  options: string[] = [],
): Promise<void> {
  const draft = `${folder.cluster}.new`;
  await rm(draft, { recursive: true, force: true });
  await runner.chownFor('initdb');
  const args = [...INITDB_OPTIONS, ...options, '--pgdata', runner.path(draft)];
  const { status, stderr } = await outcomeOf(runner.spawn('initdb', args, 'pipe', inherit));
  if (status !== 0) throw new Refusal(`The embedded database could not be created in ${folder.path}:\n${stderr}`);
  renameSync(draft, folder.cluster);
  flushFolder(folder.home);
  flushFolder(folder.path);
  await runner.chownFor('postgres');
}
