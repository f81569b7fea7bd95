import { inSeconds } from './clock.ts';
import type { Queryable } from './store/database.ts';

/** A row of a queue's table, leased to this replica. */
export interface Leased {
  id: string;
  /** Counts the one that it was claimed for. A row with more has passed to another replica. */
  attempts: number;
  expiresAt: Date;
}

interface Layout {
  /** It has `id`, `attempts`, `due_at` and `expires_at`. */
  table: string;
  /** The column that says who a row is for. Each has room of its own, so one that hangs holds up no other. */
  recipient?: string;
  /** What an item has beside the fields of `Leased`. */
  columns: string;
  /** Among rows that are due at the same time. */
  order?: string;
  /** Well over one attempt. If a replica dies with a row, another takes it after this. */
  leaseSeconds: number;
}

/**
 * The one queue of mail, logout notices and webhooks. Each kind has a table of its own, because the release before
 * reads and writes the first two by name during a rolling deploy, and sweeps them by `ctid`, which a view lacks.
 */
export class Queue<Item extends Leased> {
  readonly #layout: Layout;

  constructor(layout: Layout) {
    this.#layout = layout;
  }

  /** Leases what is due, new rows first. `room` is how many: in all, or for each recipient. */
  claim(db: Queryable, room: number | Map<string, number>): Promise<Item[]> {
    const { table, recipient, columns, order, leaseSeconds } = this.#layout;
    const places = typeof room === 'number' ? new Map([['', room]]) : room;
    return db.query<Item>(
      `UPDATE ${table} SET due_at = $4, attempts = attempts + 1
       WHERE id = ANY (ARRAY(
         SELECT due.id FROM unnest($1::text[], $2::integer[]) r (recipient, room), LATERAL (
           SELECT id FROM ${table} WHERE ${recipient ?? "''"} = r.recipient AND due_at <= $3 AND expires_at > $3
           ORDER BY due_at${order ? `, ${order}` : ''} LIMIT r.room FOR UPDATE SKIP LOCKED
         ) due
       ))
       RETURNING id, attempts, expires_at AS "expiresAt", ${columns}`,
      [[...places.keys()], [...places.values()], new Date(), inSeconds(leaseSeconds)],
    );
  }

  /** `changes` are further columns to set. It does nothing once the row has passed to another replica. */
  async postpone(
    db: Queryable,
    { id, attempts }: Item,
    until: Date,
    changes: Record<string, string | Date> = {},
  ): Promise<void> {
    const values = { due_at: until, ...changes };
    const set = Object.keys(values).map((column, index) => `${column} = $${index + 3}`);
    await db.query(`UPDATE ${this.#layout.table} SET ${set.join(', ')} WHERE id = $1 AND attempts = $2`, [
      id,
      attempts,
      ...Object.values(values),
    ]);
  }

  async remove(db: Queryable, { id }: Item): Promise<void> {
    await db.query(`DELETE FROM ${this.#layout.table} WHERE id = $1`, [id]);
  }
}

/** After a pause that doubles with each attempt. Undefined if the row expires first. */
export function retryTime({ attempts, expiresAt }: Leased, longestPauseSeconds: number): Date | undefined {
  const at = inSeconds(Math.min(2 ** (attempts - 1), longestPauseSeconds));
  return at < expiresAt ? at : undefined;
}
