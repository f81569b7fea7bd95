import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Refusal } from '../../refusal.ts';
import { repeat } from '../../repeat.ts';
import type { Queryable } from '../database.ts';
import { withStartStopLock } from './file-lock.ts';
import type { DataFolder } from './folder.ts';
import { ensureRunning, isServing } from './postmaster.ts';

const CHECK_EVERY_MS = 500;
/** A fault such as a full disk does not pass at once. */
const RETRY_AFTER_MS = 5000;

/** Starts Postgres again whenever it has died. It polls, since Postgres may be another process's child. */
export function keepRunning(folder: DataFolder, db: Queryable, log?: Logger): () => Promise<void> {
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
