import { randomBytes } from 'node:crypto';
import { inSeconds } from '../../platform/clock.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { digest } from '../../platform/store/sealing.ts';
import { USER_IS_STILL_IN } from '../admission/rules.ts';

/** Stored as it is, so it must hold nothing that signs anyone in. */
export type LinkData = Record<string, string | undefined>;

interface NewLink {
  purpose: string;
  userId?: string;
  /** Where the link is sent, and so the address that using it proves. */
  email: string;
  data?: LinkData;
  seconds: number;
  /** Unset: a random one. It has to be as hard to guess. */
  token?: string;
}

export interface OneTimeLink {
  purpose: string;
  userId: string | null;
  email: string;
  data: LinkData;
}

type Row = Omit<OneTimeLink, 'data'> & { data: string };

const COLUMNS = 'purpose, user_id AS "userId", email, data';

/** A user's link dies when they are signed out everywhere, are disabled or get another address. */
const IS_LIVE = `hash = $1 AND purpose = ANY ($2) AND expires_at > $3 AND (user_id IS NULL OR EXISTS (
  SELECT FROM users u WHERE u.id = user_id AND ${USER_IS_STILL_IN}
    AND u.email_key IS NOT DISTINCT FROM user_email_key))`;

/** Gives the link's token, of which only a hash is kept. */
export async function createLink(tx: Queryable, link: NewLink): Promise<string> {
  const { purpose, userId = null, email, data = {}, seconds } = link;
  const token = link.token ?? randomBytes(32).toString('base64url');
  // For a user who has just been deleted nothing is stored, so the token is dead.
  await tx.query(
    `WITH owner AS (SELECT id, epoch, email_key FROM users WHERE id = $3 FOR KEY SHARE)
     INSERT INTO links (hash, purpose, user_id, user_epoch, user_email_key, email, data, expires_at)
     SELECT $1, $2, id, epoch, email_key, $4, $5, $6 FROM (SELECT) one LEFT JOIN owner ON true
     WHERE id IS NOT DISTINCT FROM $3`,
    [digest(token), purpose, userId, email, JSON.stringify(data), inSeconds(seconds)],
  );
  return token;
}

/** Does not use it up, so a mail scanner may open the page. */
export function findLink(db: Queryable, purposes: readonly string[], token: string): Promise<OneTimeLink | undefined> {
  return liveLink(db, `SELECT ${COLUMNS} FROM links WHERE ${IS_LIVE}`, purposes, token);
}

/** Of many racers, one gets it. Call it inside `changeUser`, so that the user stays as the link found them. */
export function useLink(tx: Queryable, purposes: readonly string[], token: string): Promise<OneTimeLink | undefined> {
  return liveLink(tx, `DELETE FROM links WHERE ${IS_LIVE} RETURNING ${COLUMNS}`, purposes, token);
}

/** Without `purposes`, all of the user's. */
export async function cancelLinks(tx: Queryable, userId: string, purposes?: readonly string[]): Promise<void> {
  await tx.query('DELETE FROM links WHERE user_id = $1 AND ($2::text[] IS NULL OR purpose = ANY ($2))', [
    userId,
    purposes ?? null,
  ]);
}

async function liveLink(
  db: Queryable,
  sql: string,
  purposes: readonly string[],
  token: string,
): Promise<OneTimeLink | undefined> {
  const [row] = await db.query<Row>(sql, [digest(token), purposes, new Date()]);
  return row && { ...row, data: JSON.parse(row.data) };
}
