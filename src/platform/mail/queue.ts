import { randomUUID } from 'node:crypto';
import { inSeconds } from '../clock.ts';
import type { Leased } from '../queue-worker.ts';
import type { Queryable } from '../store/database.ts';
import type { Sealer } from '../store/sealing.ts';
import { CAUSES, type Cause } from './failure.ts';

/** Outlasts an outage over a long weekend. */
const KEEP_SECONDS = 5 * 86_400;
/** Well over one attempt. If a replica dies with a mail, another takes it after this. */
const LEASE_SECONDS = 120;

export interface Mail {
  /** One address. */
  to: string;
  subject: string;
  text: string;
  /** For its HTML part: the tag of its language, and the paragraphs that stand out. */
  language?: string;
  url?: string;
  code?: string;
}

export interface QueuedMail extends Leased {
  message: Buffer;
}

export const mailPurpose = (id: string): string => `mail ${id}`;

/** Call it in the transaction that does what the mail tells of. Any running server then sends it. */
export async function queueMail(tx: Queryable, sealer: Sealer, mail: Mail): Promise<void> {
  const id = randomUUID();
  await tx.query('INSERT INTO mail_queue (id, message, expires_at) VALUES ($1, $2, $3)', [
    id,
    sealer.seal(JSON.stringify(mail), mailPurpose(id)),
    inSeconds(KEEP_SECONDS),
  ]);
}

export function openMail(sealer: Sealer, { id, message }: QueuedMail): Mail | undefined {
  const plain = sealer.open(message, mailPurpose(id));
  return plain && JSON.parse(plain.toString());
}

/** Leases mail that is due, new mail first. */
export function claimMail(db: Queryable, most: number): Promise<QueuedMail[]> {
  return db.query<QueuedMail>(
    `UPDATE mail_queue SET due_at = $3, attempts = attempts + 1
     WHERE id = ANY (ARRAY(
       SELECT id FROM mail_queue WHERE due_at <= $2 AND expires_at > $2
       ORDER BY due_at, expires_at LIMIT $1 FOR UPDATE SKIP LOCKED
     ))
     RETURNING id, message, attempts, expires_at AS "expiresAt"`,
    [most, new Date(), inSeconds(LEASE_SECONDS)],
  );
}

/** Without `failure`, the one before stands. */
export async function postponeMail(
  db: Queryable,
  { id, attempts }: QueuedMail,
  until: Date,
  failure?: { cause: string; reason: string },
): Promise<void> {
  await db.query(
    `UPDATE mail_queue SET due_at = $3, cause = coalesce($4, cause), reason = coalesce($5, reason)
     WHERE id = $1 AND attempts = $2`,
    [id, attempts, until, failure?.cause, failure?.reason],
  );
}

export async function removeMail(db: Queryable, { id }: QueuedMail): Promise<void> {
  await db.query('DELETE FROM mail_queue WHERE id = $1', [id]);
}

/** The queued mail whose last attempt failed for one cause. */
interface Backlog {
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
