import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Refusal, Unavailable } from '../refusal.ts';
import { Rejected } from './errors.ts';

const RETRY_MS = 500;

/** Tries until the database is there, or `signal` ends the wait. A wrong password or certificate will not get better by waiting. */
export async function onceAvailable<T>(
  attempt: () => Promise<T>,
  { signal, log, whileWaiting }: { signal: AbortSignal; log: Logger; whileWaiting: () => Promise<void> },
): Promise<T> {
  for (let reported: string | undefined; ; await sleep(RETRY_MS, undefined, { signal })) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      if (error instanceof Rejected) {
        throw new Refusal(`${error.message}. Check the user and password in database_url, and its other settings.`);
      }
      if (reported !== error.message) log.warn({ reason: error.message }, 'waiting for the database');
      if (reported === undefined) await whileWaiting();
      reported = error.message;
    }
  }
}
