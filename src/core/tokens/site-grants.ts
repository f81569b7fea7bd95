// A site's cookie names a grant that hangs on the browser's session, so whatever ends an app's tokens ends it too.
import type { Client } from '../../platform/config/types.ts';
import { batchLookUps } from '../../platform/store/batch.ts';
import { type Database, prepared, type Queryable } from '../../platform/store/database.ts';
import type { Admitting } from '../admission/admit.ts';
import { OTHER_CLIENT, UNKNOWN_CODE } from './causes.ts';
import { findCode, useCode } from './codes.ts';
import {
  admitGrant,
  GRANT_COLUMNS,
  GRANT_TABLES,
  type GrantRow,
  type Inactive,
  type LiveGrant,
  storedGrant,
} from './grants.ts';
import { keepSessionAlive } from './sessions.ts';

/** A page makes many requests, and not each of them has to be a write. */
const NOTE_USE_EVERY_SECONDS = 60;

type Row = GrantRow & { session_uid: string; used_at: Date | null; idle_seconds: number };

/** The LIMIT keeps the planner to one index look-up for each grant. */
const FIND = prepared(`SELECT found.* FROM json_array_elements_text($1) AS asked (id), LATERAL (
  SELECT ${GRANT_COLUMNS}, s.used_at, s.idle_seconds FROM ${GRANT_TABLES}
  WHERE g.id = asked.id::uuid AND s.uid IS NOT NULL LIMIT 1) found`);

function isUseToNote({ used_at, idle_seconds }: Row): boolean {
  return Date.now() - Number(used_at) >= Math.min(NOTE_USE_EVERY_SECONDS, idle_seconds / 10) * 1000;
}

export type SiteGrantCheck = (grantId: string) => Promise<LiveGrant | (Inactive & { userId?: string })>;

/**
 * Says whether a site's grant is in force, and keeps its session from idling out. It always asks the database, and
 * concurrent calls share one query.
 */
export function siteGrantCheck(services: Admitting): SiteGrantCheck {
  const { db } = services;
  const read = batchLookUps(async (ids: string[]) => {
    const rows = new Map((await db.query<Row>(FIND, [JSON.stringify(ids)])).map((row) => [row.id, row]));
    return ids.map((id) => rows.get(id)).map((row) => ({ row, stored: storedGrant(row) }));
  });
  const noteUse = batchLookUps((uids: string[]) =>
    Promise.all(uids.map((uid) => keepSessionAlive(db, uid).then(() => true))),
  );
  return async (grantId) => {
    const { row, stored } = await read(grantId);
    if ('inactive' in stored) return stored;
    const live = await admitGrant(services, stored);
    if ('inactive' in live) return { ...live, userId: stored.user.id };
    if (row && isUseToNote(row)) await noteUse(row.session_uid);
    return live;
  };
}

/** Uses up a code that was asked for with one of these PKCE challenges. Its grant then lasts as long as its session. */
export async function redeemSiteCode(
  services: Admitting & { db: Database },
  client: Client,
  code: string,
  challenges: string[],
): Promise<LiveGrant | Inactive> {
  const refused = (reason: string): Inactive => ({ inactive: UNKNOWN_CODE({ reason }) });
  const found = await findCode(services.db, code);
  if ('inactive' in found) return found;
  const { grant } = found;
  if (grant.clientId !== client.client_id)
    return { inactive: OTHER_CLIENT({ reason: 'the code is not for this site' }) };
  const { exp, codeChallenge }: { exp: number; codeChallenge: string } = JSON.parse(found.payload);
  if (exp * 1000 <= Date.now()) return refused('the code has expired');
  if (!challenges.includes(codeChallenge)) return refused('this browser did not begin this sign-in');
  const live = await admitGrant(services, found);
  if ('inactive' in live) return live;
  return services.db.transaction(async (tx) => {
    await tx.query(
      'UPDATE grants g SET expires_at = s.ends_at FROM sessions s WHERE g.id = $1 AND s.uid = g.session_uid',
      [grant.id],
    );
    return (await useCode(tx, code, grant.id)) ? live : refused('the code has been used');
  });
}

/** Each tab that signed in left a grant, so all those of the same site and session end. */
export async function endSiteGrants(db: Queryable, grantId: string): Promise<void> {
  await db.query(
    'DELETE FROM grants WHERE (session_uid, client_id) = (SELECT session_uid, client_id FROM grants WHERE id = $1)',
    [grantId],
  );
}
