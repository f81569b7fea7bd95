import type { Database, Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import { isOwnClient, OWN_PREFIX } from '../clients/own-client.ts';
import { queueNotices, type SignIn } from '../users/logout-notices.ts';
import { isSearchable } from '../users/names/syntax.ts';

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

/** A client that has a user's consent or a live grant, with all that these allow together. */
export interface ConnectedApp extends Terms {
  clientId: string;
  /** The latest consent or grant. */
  authorizedAt: Date;
}

/** The last authorized first. */
export function listApps(db: Queryable, userId: string): Promise<ConnectedApp[]> {
  return db.query<ConnectedApp>(
    `WITH access AS (
       SELECT client_id, ARRAY[audience] AS audiences, scopes, updated_at AS at FROM consents WHERE user_id = $1
       UNION ALL
       SELECT g.client_id, g.audiences, g.scopes, g.created_at
       FROM grants g JOIN users u ON u.id = g.user_id AND u.epoch = g.user_epoch
       LEFT JOIN sessions s ON s.uid = g.session_uid
       WHERE u.id = $1 AND least(g.expires_at, s.expires_at) > $2
     )
     SELECT client_id AS "clientId", max(at) AS "authorizedAt",
       ARRAY(SELECT DISTINCT unnest(audiences) FROM access WHERE client_id = app.client_id ORDER BY 1) AS audiences,
       ARRAY(SELECT DISTINCT unnest(scopes) FROM access WHERE client_id = app.client_id ORDER BY 1) AS scopes
     FROM access app WHERE NOT starts_with(client_id, $3) GROUP BY client_id ORDER BY 2 DESC, 1`,
    [userId, new Date(), OWN_PREFIX],
  );
}

/** Ends the client's grants of this user, forgets the consent, and leaves it logout notices. False if it had neither. */
export async function disconnectApp(db: Database, userId: string, clientId: string): Promise<boolean> {
  if (!isSearchable(clientId) || isOwnClient(clientId)) return false;
  const both = [userId, clientId];
  return db.transaction(async (tx) => {
    const consents = await tx.query('DELETE FROM consents WHERE user_id = $1 AND client_id = $2 RETURNING 1', both);
    const ofGrants = await tx.query<SignIn>(
      'DELETE FROM grants WHERE user_id = $1 AND client_id = $2 RETURNING client_id AS "clientId", sid',
      both,
    );
    if (consents.length + ofGrants.length === 0) return false;
    // An app's own session can outlast its grant.
    const ofSessions = await tx.query<SignIn>(
      'SELECT $2::text AS "clientId", uid AS sid FROM sessions WHERE user_id = $1 AND $2 = ANY (client_ids)',
      both,
    );
    await queueNotices(tx, userId, [...ofGrants, ...ofSessions]);
    await record(tx, { event: 'consent.revoked', userId, clientId });
    return true;
  });
}
