import { randomBytes, randomUUID } from 'node:crypto';
import { X5T } from '../../guard/certificate.ts';
import type { Cause } from '../../platform/cause.ts';
import { epochSeconds, fromEpochSeconds } from '../../platform/clock.ts';
import type { Client } from '../../platform/config/types.ts';
import { prepared, type Queryable } from '../../platform/store/database.ts';
import { type Admitting, admit } from '../admission/admit.ts';
import type { Authentication } from '../admission/rules.ts';
import { USER_JSON, type User, userFromJson } from '../users/user.ts';
import { CLIENT_REMOVED, GRANT_ENDED, SESSION_EXPIRED } from './causes.ts';

/** One authorization of one client by one user. Its code and all its tokens end with it. */
export interface Grant extends Authentication {
  id: string;
  clientId: string;
  /** The browser session that it ends with, if any. */
  sessionUid: string | null;
  /** The browser session that it was made in, even if it outlives that. Its ID tokens name it. */
  sid?: string;
  /** In place of `sid`, which a device must not learn: the session in which it was approved. Written, never read back. */
  approvedIn?: string;
  audiences: string[];
  scopes: string[];
  idTokenClaims: string[];
  userinfoClaims: string[];
  refreshMark: Buffer;
  /** What its refresh tokens are bound to. */
  binding?: Binding;
  createdAt: Date;
}

/** The thumbprint of a DPoP key or of a client certificate, as the claim `cnf` has it. */
export interface Binding {
  jkt?: string;
  [X5T]?: string;
}

/** Both kinds share the column `dpop_key`, so a build that knows no certificates refuses such a refresh token. */
const OF_CERTIFICATE = `${X5T}:`;

export function storedBinding({ jkt, [X5T]: certificate }: Binding): string | undefined {
  return certificate ? OF_CERTIFICATE + certificate : jkt;
}

function bindingIn(stored: string | null): Binding | undefined {
  if (stored === null) return undefined;
  return stored.startsWith(OF_CERTIFICATE) ? { [X5T]: stored.slice(OF_CERTIFICATE.length) } : { jkt: stored };
}

export interface StoredGrant {
  grant: Grant;
  user: User;
}

/** A grant whose client exists and lets its user in. */
export interface LiveGrant extends StoredGrant {
  client: Client;
}

/** Why a token is of no use. The caller is never told; the operator is. */
export interface Inactive {
  inactive: Cause;
}

export interface GrantRow {
  id: string;
  user_epoch: number;
  client_id: string;
  session_uid: string | null;
  sid: string | null;
  upstream: string | null;
  audiences: string[];
  scopes: string[];
  id_token_claims: string[];
  userinfo_claims: string[];
  auth_time: Date;
  amr: string[];
  refresh_mark: Buffer;
  dpop_key: string | null;
  created_at: Date;
  expires_at: Date;
  session_expires_at: Date | null;
  user_json: Parameters<typeof userFromJson>[0];
}

/** With `GRANT_TABLES`, one query yields a `GrantRow`: the grant, its user, and what decides whether it is in force. */
export const GRANT_COLUMNS = `g.id, g.user_epoch, g.client_id, g.session_uid, g.sid, g.upstream, g.audiences, g.scopes,
  g.id_token_claims, g.userinfo_claims, g.auth_time, g.amr, g.refresh_mark, g.dpop_key, g.created_at, g.expires_at,
  s.expires_at AS session_expires_at, ${USER_JSON} AS user_json`;
export const GRANT_TABLES = 'grants g JOIN users u ON u.id = g.user_id LEFT JOIN sessions s ON s.uid = g.session_uid';

/** Whether a grant still exists, for codes, refresh tokens and access tokens alike. `admitGrant` then judges its user. */
export function storedGrant(row: GrantRow | undefined): StoredGrant | Inactive {
  if (!row)
    return { inactive: GRANT_ENDED({ reason: 'the grant was revoked, has expired, or ended with a sign-out' }) };
  const now = new Date();
  const user = userFromJson(row.user_json);
  if (row.expires_at <= now) return { inactive: GRANT_ENDED({ reason: 'the grant has expired' }) };
  if (row.session_expires_at && row.session_expires_at <= now) return { inactive: SESSION_EXPIRED() };
  const grant: Grant = {
    id: row.id,
    clientId: row.client_id,
    sessionUid: row.session_uid,
    sid: row.sid ?? undefined,
    epoch: row.user_epoch,
    upstream: row.upstream ?? undefined,
    audiences: row.audiences,
    scopes: row.scopes,
    idTokenClaims: row.id_token_claims,
    userinfoClaims: row.userinfo_claims,
    authTime: epochSeconds(row.auth_time),
    amr: row.amr,
    refreshMark: row.refresh_mark,
    binding: bindingIn(row.dpop_key),
    createdAt: row.created_at,
  };
  return { grant, user };
}

/** Gives the grant with its client and its user as they are now. After an exchange, `actor` has to let them in too. */
export async function admitGrant<Found extends StoredGrant>(
  services: Admitting,
  found: Found,
  actor?: Client,
): Promise<(Found & LiveGrant) | Inactive> {
  const client = await services.clients.find(found.grant.clientId);
  if (!client) return { inactive: CLIENT_REMOVED() };
  const clients = actor && actor !== client ? [actor, client] : [client];
  const admitted = await admit(services, found.user, found.grant, { clients, ofGrant: true });
  return admitted.cause ? { inactive: admitted.cause } : { ...found, client, user: admitted.user };
}

export function newGrant(terms: Omit<Grant, 'id' | 'refreshMark' | 'createdAt'>): Grant {
  return { ...terms, id: randomUUID(), refreshMark: randomBytes(32), createdAt: new Date() };
}

const SAVE =
  prepared(`INSERT INTO grants (id, user_id, user_epoch, client_id, session_uid, audiences, scopes, id_token_claims,
                      userinfo_claims, auth_time, amr, refresh_mark, created_at, expires_at, sid, upstream, approved_in)
  SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17
  WHERE EXISTS (SELECT FROM users WHERE id = $2 FOR KEY SHARE)
    AND ($5::text IS NULL OR EXISTS (SELECT FROM sessions WHERE uid = $5 FOR KEY SHARE))
  RETURNING 1`);

/**
 * The row carries the epoch that the user had when they proved who they are. So a sign-out or a new password
 * that overtakes this write still ends the grant. False if the user or the session is gone.
 */
export async function saveGrant(db: Queryable, { grant, user }: StoredGrant, expiresAt: Date): Promise<boolean> {
  const rows = await db.query(SAVE, [
    grant.id,
    user.id,
    grant.epoch,
    grant.clientId,
    grant.sessionUid,
    grant.audiences,
    grant.scopes,
    grant.idTokenClaims,
    grant.userinfoClaims,
    fromEpochSeconds(grant.authTime),
    grant.amr,
    grant.refreshMark,
    grant.createdAt,
    expiresAt,
    grant.sid,
    grant.upstream,
    grant.approvedIn,
  ]);
  return rows.length === 1;
}
