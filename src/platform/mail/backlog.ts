import type { Queryable } from '../store/database.ts';
import { CAUSES, type Cause } from './failure.ts';

/** The queued mail whose last attempt failed for one cause. */
export interface Backlog {
  cause: Cause;
  count: number;
  /** What the latest of them was told. */
  reason: string;
  /** When the oldest of them will be given up. */
  firstExpiry: Date;
}

export function readBacklog(db: Queryable): Promise<Backlog[]> {
  return db.query<Backlog>(
    `SELECT cause, count(*)::int AS count, (array_agg(reason ORDER BY due_at DESC))[1] AS reason,
       min(expires_at) AS "firstExpiry"
     FROM mail_queue WHERE cause = ANY ($1) AND expires_at > $2 GROUP BY cause ORDER BY cause`,
    [Object.keys(CAUSES), new Date()],
  );
}

export function describeBacklog({ cause, count, reason, firstExpiry }: Backlog): { message: string; advice: string } {
  const { meaning, advice } = CAUSES[cause];
  const until = firstExpiry.toISOString().slice(0, 16).replace('T', ' ');
  return {
    message: `${count === 1 ? '1 mail waits' : `${count} mails wait`} because ${meaning} (${reason}).`,
    advice: `${advice} Mail then goes by itself. The oldest is kept until ${until} UTC.`,
  };
}
