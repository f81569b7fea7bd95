import { fromEpochSeconds } from '../../platform/clock.ts';
import type { Database, Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import { queueNotices, type SignIn } from '../users/logout-notices.ts';
import { isSearchable } from '../users/names/syntax.ts';
import { endSession } from './sessions.ts';

export interface SessionSummary {
  /** The `sid` of its ID tokens. It signs nobody in. */
  id: string;
  userAgent: string | null;
  ip: string | null;
  signedInAt: Date;
  usedAt: Date;
  expiresAt: Date;
  amr: string[];
}

interface Row extends Pick<SessionSummary, 'id' | 'userAgent' | 'ip' | 'expiresAt'> {
  usedAt: Date | null;
  payload: string;
}

/** The user's live sessions, the last used first. */
export async function listSessions(db: Queryable, userId: string): Promise<SessionSummary[]> {
  const rows = await db.query<Row>(
    `SELECT uid AS id, user_agent AS "userAgent", ip, used_at AS "usedAt", expires_at AS "expiresAt", payload
     FROM sessions s JOIN users u ON u.id = s.user_id AND u.epoch = s.user_epoch
     WHERE u.id = $1 AND expires_at > $2 ORDER BY used_at DESC NULLS LAST, uid`,
    [userId, new Date()],
  );
  return rows.map(({ payload, usedAt, ...row }) => {
    const { loginTs = 0, amr = [] }: { loginTs?: number; amr?: string[] } = JSON.parse(payload);
    const signedInAt = fromEpochSeconds(loginTs);
    return { ...row, signedInAt, usedAt: usedAt ?? signedInAt, amr };
  });
}

/** The device may be lost, so its offline grants end too. False if the user has no such session. */
export async function endUserSession(db: Database, userId: string, id: string): Promise<boolean> {
  if (!isSearchable(id)) return false;
  const rows = await db.query('SELECT FROM sessions WHERE uid = $1 AND user_id = $2', [id, userId]);
  if (rows.length === 0) return false;
  await voidPendingLogins(db, userId);
  await endSession(db, id, { offlineGrants: true });
  return true;
}

/** What is left when the other sessions have ended: devices, apps that took a password, and offline access. */
const ELSEWHERE = 'user_id = $1 AND sid IS DISTINCT FROM $2';

/** Whether any app has access that did not come from this session. */
export async function hasGrantsElsewhere(db: Queryable, userId: string, keptId: string): Promise<boolean> {
  const sql = `SELECT FROM grants WHERE ${ELSEWHERE} AND expires_at > $3 LIMIT 1`;
  return (await db.query(sql, [userId, keptId, new Date()])).length > 0;
}

/** Ends all but this one browser's session and the grants of its own apps. */
export async function signOutElsewhere(db: Database, userId: string, keptId: string): Promise<void> {
  const both = [userId, keptId];
  await voidPendingLogins(db, userId);
  const others = await db.query<{ uid: string }>('SELECT uid FROM sessions WHERE user_id = $1 AND uid <> $2', both);
  for (const { uid } of others) await endSession(db, uid, { offlineGrants: true });
  await db.transaction(async (tx) => {
    const ended = await tx.query<SignIn & { id: string }>(
      `DELETE FROM grants WHERE ${ELSEWHERE} RETURNING id, client_id AS "clientId", sid`,
      both,
    );
    // A notice with no sid would end the app's session in this browser too.
    await queueNotices(
      tx,
      userId,
      ended.filter(({ sid }) => sid !== null),
    );
    for (const { id, clientId } of ended) {
      await record(tx, { event: 'token.revoked', userId, clientId, details: { grant: id } });
    }
  });
}

async function voidPendingLogins(db: Queryable, userId: string): Promise<void> {
  await db.query('UPDATE users SET sign_outs = sign_outs + 1 WHERE id = $1', [userId]);
}
