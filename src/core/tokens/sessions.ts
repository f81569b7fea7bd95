import { fromEpochSeconds, inSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import { type Database, type Prepared, prepared, type Queryable } from '../../platform/store/database.ts';
import { digest } from '../../platform/store/sealing.ts';
import { record } from '../audit/events.ts';
import { queueNotices } from '../users/logout-notices.ts';
import { USER_JSON, type User, type UserJson, userFromJson } from '../users/user.ts';

/** How recent a sign-in has to be for a sensitive change. */
export const FRESH_SECONDS = 5 * 60;

/** A browser's sign-in. Grants without `offline_access` end with it. */
export interface Session {
  uid: string;
  userId: string;
  /** The user's epoch when they proved who they are. The session is void once theirs has moved on. */
  userEpoch: number;
  /** The upstream that vouched for them, if one did. */
  upstream: string | null;
  /** oidc-provider's own record, serialized. */
  payload: string;
}

/** What a request tells of the browser that sent it. */
interface Browser {
  userAgent: string;
  ip: string | undefined;
}

/** Longer than any real browser's, and short enough to parse at once. */
const MAX_USER_AGENT = 512;

interface Lifetime {
  idleSeconds: number;
  endsAt: Date;
  expiresAt: Date;
}

/** A remembered session lasts `remember`, used or not. Any other lasts while it is in use, up to `max`. */
export function lifetimeOf({ sessions }: Config, loginTime: number, remembered: boolean): Lifetime {
  const idleSeconds = remembered ? sessions.remember : sessions.idle;
  const endsAt = fromEpochSeconds(loginTime + (remembered ? sessions.remember : sessions.max));
  return { idleSeconds, endsAt, expiresAt: new Date(Math.min(+inSeconds(idleSeconds), +endsAt)) };
}

type Found = Session & { expiresAt: Date };

const findingBy = (column: string): Prepared =>
  prepared(`SELECT uid, user_id AS "userId", user_epoch AS "userEpoch", upstream, payload, expires_at AS "expiresAt"
    FROM sessions WHERE ${column} = $1 AND expires_at > $2`);
const [BY_COOKIE, BY_UID] = [findingBy('cookie_hash'), findingBy('uid')];

export async function findSessionByCookie(db: Queryable, cookie: string): Promise<Found | undefined> {
  return (await db.query<Found>(BY_COOKIE, [digest(cookie), new Date()]))[0];
}

const WITH_USER = prepared(
  `SELECT s.*, ${USER_JSON} AS user FROM (${BY_COOKIE.text}) s JOIN users u ON u.id = s."userId"`,
);

export async function findSessionAndUser(db: Queryable, cookie: string): Promise<(Found & { user: User }) | undefined> {
  const [row] = await db.query<Found & { user: UserJson }>(WITH_USER, [digest(cookie), new Date()]);
  return row && { ...row, user: userFromJson(row.user) };
}

export async function findSessionByUid(db: Queryable, uid: string): Promise<Found | undefined> {
  return (await db.query<Found>(BY_UID, [uid, new Date()]))[0];
}

/**
 * Creates a session or, given the cookie that it was found by, changes it. A change never creates, so a request in
 * flight cannot bring back a session that was ended meanwhile. False if nothing was written.
 */
export async function saveSession(
  db: Queryable,
  session: Session & Browser,
  { idleSeconds, endsAt, expiresAt }: Lifetime,
  cookie: string,
  foundBy: string | undefined,
): Promise<boolean> {
  const { uid, userId, userEpoch, payload } = session;
  const seen = [session.userAgent.slice(0, MAX_USER_AGENT), session.ip, new Date()];
  const values = [
    uid,
    userId,
    userEpoch,
    digest(cookie),
    payload,
    idleSeconds,
    expiresAt,
    endsAt,
    ...seen,
    session.upstream,
  ];
  const rows =
    foundBy === undefined
      ? await db.query(
          `INSERT INTO sessions (uid, user_id, user_epoch, cookie_hash, payload, idle_seconds, expires_at, ends_at,
                                 user_agent, ip, used_at, upstream)
           SELECT $1, id, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12 FROM users WHERE id = $2 FOR KEY SHARE RETURNING 1`,
          values,
        )
      : await db.query(
          `UPDATE sessions
           SET user_epoch = $3, cookie_hash = $4, payload = $5, idle_seconds = $6, expires_at = $7, ends_at = $8,
               user_agent = $9, ip = $10, used_at = $11, upstream = $12
           WHERE uid = $1 AND user_id = $2 AND cookie_hash = $13 RETURNING 1`,
          [...values, digest(foundBy)],
        );
  return rows.length === 1;
}

/** Notes that more has been proved in a session. The time of its sign-in stays. */
export function upgradeSession(db: Database, uid: string, proved: { amr: string[]; acr: string }): Promise<void> {
  return db.transaction(async (tx) => {
    const [row] = await tx.query<{ payload: string }>('SELECT payload FROM sessions WHERE uid = $1 FOR UPDATE', [uid]);
    if (!row) return;
    const payload = JSON.stringify({ ...JSON.parse(row.payload), ...proved });
    await tx.query('UPDATE sessions SET payload = $2 WHERE uid = $1', [uid, payload]);
  });
}

const KEEP_ALIVE = prepared(`UPDATE sessions
  SET expires_at = least(ends_at, $2::timestamptz + make_interval(secs => idle_seconds)),
    used_at = $2, user_agent = coalesce($3, user_agent), ip = coalesce($4, ip)
  WHERE uid = $1 AND expires_at > $2`);

/** An app that refreshes its tokens is in use, though the browser does not come here. Then `browser` is unset. */
export async function keepSessionAlive(db: Queryable, uid: string, browser?: Browser): Promise<void> {
  await db.query(KEEP_ALIVE, [uid, new Date(), browser?.userAgent.slice(0, MAX_USER_AGENT), browser?.ip]);
}

/** The user is locked before the session, in the order that deleting the user takes. */
const JOIN = prepared(`UPDATE sessions SET client_ids = array_append(array_remove(client_ids, $2), $2),
    idle_seconds = $3, expires_at = $4, ends_at = $5, user_agent = $6, ip = $7, used_at = $8
  WHERE uid = $1 AND cookie_hash = $10 AND EXISTS (SELECT FROM users WHERE id = $9 FOR KEY SHARE) RETURNING 1`);
const JOIN_ONLY =
  'UPDATE sessions SET client_ids = array_append(array_remove(client_ids, $2), $2) WHERE uid = $1 RETURNING 1';

/**
 * Notes an app to be told when the session ends, and this use of the session. A newer sign-in has another cookie and a
 * lifetime of its own, which stays.
 */
export async function joinSession(
  db: Queryable,
  { uid, userId, cookie }: Pick<Session, 'uid' | 'userId'> & { cookie: string },
  clientId: string,
  { idleSeconds, expiresAt, endsAt }: Lifetime,
  { userAgent, ip }: Browser,
): Promise<'used' | 'renewed meanwhile' | 'ended'> {
  const seen = [userAgent.slice(0, MAX_USER_AGENT), ip, new Date()];
  const values = [uid, clientId, idleSeconds, expiresAt, endsAt, ...seen, userId, digest(cookie)];
  if ((await db.query(JOIN, values)).length === 1) return 'used';
  return (await db.query(JOIN_ONLY, [uid, clientId])).length === 1 ? 'renewed meanwhile' : 'ended';
}

/** Also leaves a notice for each app that signed in through it. Grants with `offline_access` go on, unless asked for. */
export function endSession(db: Database, uid: string, { offlineGrants = false } = {}): Promise<void> {
  return db.transaction(async (tx) => {
    const [ended] = await tx.query<{ user_id: string; client_ids: string[] }>(
      'DELETE FROM sessions WHERE uid = $1 RETURNING user_id, client_ids',
      [uid],
    );
    if (!ended) return;
    if (offlineGrants) {
      await tx.query('DELETE FROM grants WHERE user_id = $1 AND $2 IN (sid, approved_in)', [ended.user_id, uid]);
    }
    const signIns = ended.client_ids.map((clientId) => ({ clientId, sid: uid }));
    await queueNotices(tx, ended.user_id, signIns);
    await record(tx, { event: 'session.ended', userId: ended.user_id, details: { sid: uid } });
  });
}
