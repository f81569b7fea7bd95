import { randomUUID } from 'node:crypto';
import { inSeconds } from '../clock.ts';
import { type Leased, Queue } from '../queue.ts';
import type { Queryable } from '../store/database.ts';
import type { Sealer } from '../store/sealing.ts';
import { CAUSES, type Cause } from './failure.ts';

/** Outlasts an outage over a long weekend. */
const KEEP_SECONDS = 5 * 86_400;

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

export const mailQueue = new Queue<QueuedMail>({
  table: 'mail_queue',
  columns: 'message',
  order: 'expires_at',
  leaseSeconds: 120,
});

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
