// How many strangers are kept, and for how long. One is in use from its first token, which takes a person's consent.
import { inSeconds } from '../../../platform/clock.ts';
import { Failure } from '../../../platform/http/failure.ts';
import { type Database, lock, type Queryable } from '../../../platform/store/database.ts';
import { record } from '../../audit/events.ts';
import { addStored, type StoredClient } from '../store.ts';
import { NO_ROOM } from './causes.ts';
import type { Registration } from './hosts.ts';

const BATCH = 500;

/** A blocked one stays, or it could come back. One with a grant stays too: its use may not have been written yet. */
async function removeWhere(db: Queryable, condition: string, order: string, params: unknown[]): Promise<number> {
  const removed = await db.query(
    `WITH gone AS (
       DELETE FROM stored_clients WHERE client_id IN (
         SELECT client_id FROM stored_clients c WHERE origin <> 'api' AND blocked_at IS NULL AND ${condition}
         AND NOT EXISTS (SELECT FROM grants g WHERE g.client_id = c.client_id COLLATE "default")
         ORDER BY ${order} LIMIT $1 FOR UPDATE SKIP LOCKED
       ) RETURNING client_id COLLATE "default" AS client_id
     ), forgotten AS (DELETE FROM consents WHERE client_id IN (SELECT client_id FROM gone))
     SELECT FROM gone`,
    params,
  );
  return removed.length;
}

async function makeRoom(tx: Queryable, max: number): Promise<void> {
  await lock(tx, 'strangers');
  const [row] = await tx.query<{ count: number }>("SELECT count(*)::integer FROM stored_clients WHERE origin <> 'api'");
  const excess = (row?.count ?? 0) + 1 - max;
  // After `max` was lowered, each newcomer takes the place of many.
  if (excess <= 0 || (await removeWhere(tx, 'last_used_at IS NULL', 'created_at', [Math.min(excess, BATCH)]))) return;
  throw new Failure(429, 'too_many_requests', NO_ROOM({ max }), { headers: { 'Retry-After': '3600' } });
}

/** Adds a client, or renews the entry of a document. A blocked one stays blocked. */
export function keepStranger(
  db: Database,
  { max }: Registration,
  client: Pick<StoredClient, 'client_id' | 'entry'> & { origin: 'registered' | 'document' },
): Promise<void> {
  const { client_id, origin, entry } = client;
  return db.transaction(async (tx) => {
    const renewed = await tx.query(
      "UPDATE stored_clients SET entry = $2 WHERE client_id = $1 AND origin = 'document' RETURNING 1",
      [client_id, JSON.stringify(entry)],
    );
    if (renewed.length > 0) return;
    await makeRoom(tx, max);
    const isNew = await addStored(tx, client);
    if (isNew && origin === 'registered') await record(tx, { event: 'client.registered', clientId: client_id });
  });
}

export async function removeUnusedStrangers(
  db: Queryable,
  { remove_unused_after }: Registration,
  stopping?: AbortSignal,
): Promise<void> {
  const lastUse = 'coalesce(last_used_at, created_at)';
  const params = [BATCH, inSeconds(-remove_unused_after)];
  while (!stopping?.aborted && (await removeWhere(db, `${lastUse} <= $2`, lastUse, params)) === BATCH);
}
