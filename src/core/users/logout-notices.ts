import { inSeconds } from '../../platform/clock.ts';
import { type Leased, Queue } from '../../platform/queue.ts';
import type { Queryable } from '../../platform/store/database.ts';

/** How long an app that is down can still be told. */
const KEEP_SECONDS = 3600;

/** One app's knowledge that a user is signed in. */
export interface SignIn {
  clientId: string;
  /** Null where no browser was involved. */
  sid: string | null;
}

export interface Notice extends SignIn, Leased {
  userId: string;
}

/**
 * Call it in the transaction that ends the sign-ins. A command's config need not be the servers', so every app gets
 * a notice, and one that no server has a URI for just expires.
 */
export async function queueNotices(tx: Queryable, userId: string, ended: SignIn[]): Promise<void> {
  if (ended.length === 0) return;
  await tx.query(
    `INSERT INTO logout_notices (client_id, sid, user_id, expires_at)
     SELECT DISTINCT client_id, sid, $3::text, $4::timestamptz FROM unnest($1::text[], $2::text[]) e (client_id, sid)`,
    [ended.map(({ clientId }) => clientId), ended.map(({ sid }) => sid), userId, inSeconds(KEEP_SECONDS)],
  );
}

/** So that the app is told when the user is disabled, however long ago their session here ended. */
export async function rememberApp(db: Queryable, userId: string, clientId: string): Promise<void> {
  await db.query(
    'INSERT INTO signed_in_apps SELECT id, $2 FROM users WHERE id = $1 FOR KEY SHARE ON CONFLICT DO NOTHING',
    [userId, clientId],
  );
}

export interface Waiting {
  clientId: string;
  uri: string;
  /** Counted up to the limit that was asked for. */
  due: number;
}

/**
 * The stored clients that have a URI and a notice that is due, the longest waiting first. It steps through the index
 * from one client to the next, so it reads neither every stored client nor every notice.
 */
export function storedClientsWaiting(db: Queryable, mostEach: number): Promise<Waiting[]> {
  return db.query<Waiting>(
    `WITH RECURSIVE noticed (id) AS (
       SELECT min(client_id) FROM logout_notices
       UNION ALL
       SELECT (SELECT min(client_id) FROM logout_notices WHERE client_id > noticed.id) FROM noticed WHERE id IS NOT NULL
     )
     SELECT noticed.id AS "clientId", uri, due FROM noticed, LATERAL (
       SELECT entry->>'backchannel_logout_uri' AS uri FROM stored_clients
       WHERE client_id = noticed.id COLLATE "C" AND blocked_at IS NULL AND entry ? 'backchannel_logout_uri' LIMIT 1
     ) client, LATERAL (
       SELECT count(*)::integer AS due, min(due_at) AS since FROM (
         SELECT due_at FROM logout_notices
         WHERE uri IS NOT NULL AND client_id = noticed.id AND due_at <= $1 AND expires_at > $1 ORDER BY due_at LIMIT $2
       ) first
     ) notices WHERE due > 0 ORDER BY since`,
    [new Date(), mostEach],
  );
}

export const noticeQueue = new Queue<Notice>({
  table: 'logout_notices',
  recipient: 'client_id',
  columns: 'client_id AS "clientId", user_id AS "userId", sid',
  leaseSeconds: 30,
});
