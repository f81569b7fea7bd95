import type { Database, Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';

/** What a user is asked to agree to. */
export interface Terms {
  audiences: string[];
  scopes: string[];
}

export async function hasConsented(db: Queryable, userId: string, clientId: string, terms: Terms): Promise<boolean> {
  const rows = await db.query(
    'SELECT FROM consents WHERE user_id = $1 AND client_id = $2 AND audience = ANY ($3) AND scopes @> $4',
    [userId, clientId, terms.audiences, terms.scopes],
  );
  return rows.length === terms.audiences.length;
}

/** Adds to what was agreed before. */
export function recordConsent(db: Database, userId: string, clientId: string, terms: Terms): Promise<void> {
  return db.transaction(async (tx) => {
    await tx.query(
      `INSERT INTO consents (user_id, client_id, audience, scopes, updated_at)
     SELECT id, $2, unnest($3::text[]), $4, $5 FROM (SELECT id FROM users WHERE id = $1 FOR KEY SHARE) u
     ON CONFLICT (user_id, client_id, audience) DO UPDATE
     SET scopes = ARRAY(SELECT DISTINCT unnest(consents.scopes || excluded.scopes)), updated_at = excluded.updated_at`,
      [userId, clientId, terms.audiences, terms.scopes, new Date()],
    );
    await record(tx, {
      event: 'consent.granted',
      userId,
      clientId,
      details: { audiences: terms.audiences, scopes: terms.scopes },
    });
  });
}
