import type { Queryable } from './database.ts';

/** Small enough that no batch holds locks that a request would notice. */
const BATCH = 500;

/** Deletes the rows whose `column` is at or before `until`. Replicas that sweep at once skip each other's rows. */
export async function sweep(
  db: Queryable,
  table: string,
  column: string,
  until: Date,
  stopping?: AbortSignal,
): Promise<void> {
  while (!stopping?.aborted) {
    const deleted = await db.query(
      `DELETE FROM ${table} WHERE ctid = ANY (ARRAY(
         SELECT ctid FROM ${table} WHERE ${column} <= $1 ORDER BY ${column} LIMIT ${BATCH} FOR UPDATE SKIP LOCKED
       )) RETURNING 1`,
      [until],
    );
    if (deleted.length < BATCH) return;
  }
}
