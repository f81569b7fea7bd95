import { setTimeout as sleep } from 'node:timers/promises';
import { epochSeconds, fromEpochSeconds } from '../../platform/clock.ts';
import type { Database, Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';

/** The mark outlives the token, so that a replica whose clock is behind does not find it active again. */
const CLOCK_SKEW_SECONDS = 60;

export function revokeAccessToken(
  db: Database,
  claims: { jti: string; exp: number; sub: string; client_id: string },
): Promise<void> {
  const { jti, exp, sub, client_id: clientId } = claims;
  return db.transaction(async (tx) => {
    const marked = await tx.query(
      'INSERT INTO revoked_tokens (jti, expires_at) VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING 1',
      [jti, fromEpochSeconds(exp + CLOCK_SKEW_SECONDS)],
    );
    if (marked.length === 0) return;
    const userId = sub === clientId ? undefined : sub;
    await record(tx, { event: 'token.revoked', userId, clientId, details: { jti } });
  });
}

export type GrantEnding = 'token.revoked' | 'code.reused' | 'refresh_token.reused';

/** Of many racers, the one that deletes the grant records it. */
export function revokeGrant(db: Database, id: string, event: GrantEnding): Promise<void> {
  return db.transaction(async (tx) => {
    const [ended] = await tx.query<{ userId: string; clientId: string }>(
      'DELETE FROM grants WHERE id = $1 RETURNING user_id AS "userId", client_id AS "clientId"',
      [id],
    );
    if (ended) await record(tx, { event, ...ended, details: { grant: id } });
  });
}

export async function hasGrants(db: Queryable, clientId: string): Promise<boolean> {
  const rows = await db.query(
    'SELECT WHERE EXISTS (SELECT FROM grants WHERE client_id = $1) OR EXISTS (SELECT FROM consents WHERE client_id = $1)',
    [clientId],
  );
  return rows.length > 0;
}

/** A client can have millions of grants, and each statement has a time limit. */
const BATCH = 5000;

/** Ends every token that a client has been given, and forgets the consents given to it. */
export async function revokeClient(db: Database, clientId: string): Promise<{ grants: number }> {
  // `iat` counts whole seconds, so the line is the end of this second, and we return only once it has passed.
  const line = fromEpochSeconds(epochSeconds() + 1);
  await db.transaction(async (tx) => {
    await tx.query(
      `INSERT INTO revoked_clients (client_id, issued_before) VALUES ($1, $2)
     ON CONFLICT (client_id) DO UPDATE SET issued_before = greatest(revoked_clients.issued_before, $2)`,
      [clientId, line],
    );
    await record(tx, { event: 'client.revoked', clientId });
  });
  await sleep(Math.max(0, line.getTime() - Date.now()) + 1);

  const deleteAll = async (table: string, key: string): Promise<number> => {
    for (let total = 0; ; ) {
      const { length } = await db.query(
        `DELETE FROM ${table} WHERE client_id = $1
         AND ${key} IN (SELECT ${key} FROM ${table} WHERE client_id = $1 LIMIT ${BATCH}) RETURNING 1`,
        [clientId],
      );
      if (length === 0) return total;
      total += length;
    }
  };
  await deleteAll('consents', 'user_id');
  return { grants: await deleteAll('grants', 'id') };
}
