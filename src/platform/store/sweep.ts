import type { Queryable } from './database.ts';

/** Small enough that no batch holds locks that a request would notice. */
const BATCH = 500;

/** Deletes what has expired. Replicas that sweep at once skip each other's rows. */
export async function sweep(db: Queryable, tables: readonly string[], stopping?: AbortSignal): Promise<void> {
  for (const table of tables) {
    let deleted = BATCH;
    while (deleted === BATCH && !stopping?.aborted) {
      const rows = await db.query(
        `DELETE FROM ${table} WHERE ctid = ANY (ARRAY(
           SELECT ctid FROM ${table} WHERE expires_at <= $1 ORDER BY expires_at LIMIT ${BATCH} FOR UPDATE SKIP LOCKED
         )) RETURNING 1`,
        [new Date()],
      );
      deleted = rows.length;
    }
  }
}
