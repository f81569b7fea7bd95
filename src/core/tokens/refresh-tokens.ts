import { createHmac, createSecretKey, randomBytes, timingSafeEqual } from 'node:crypto';
import { epochSeconds, inSeconds } from '../../platform/clock.ts';
import { isPublic } from '../../platform/config/built-ins.ts';
import type { Config } from '../../platform/config/types.ts';
import { batchedIn } from '../../platform/store/batch.ts';
import { type Database, prepared, type Queryable } from '../../platform/store/database.ts';
import { digest, Sealer } from '../../platform/store/sealing.ts';
import { NOT_A_REFRESH_TOKEN, REFRESH_IDLE_PASSED, REFRESH_MAX_PASSED, REFRESH_TOKEN_ALTERED } from './causes.ts';
import {
  type Binding,
  GRANT_COLUMNS,
  GRANT_TABLES,
  type Grant,
  type GrantRow,
  type Inactive,
  type LiveGrant,
  type StoredGrant,
  storedBinding,
  storedGrant,
} from './grants.ts';
import { keepSessionAlive } from './sessions.ts';

// A refresh token is, in base64url: its grant's id, 32 random bytes, and a tag under the grant's `refreshMark`.
// The random part is the credential. The tag only shows that the grant once issued this token, so reuse is
// detected for the grant's whole life without a row for each spent token, and a typing error revokes nothing.
const ID_BYTES = 16;
const RANDOM_BYTES = 32;
const TAG_BYTES = 18;
const SHAPE = /^[\w-]{88}$/;

function tag(grant: Grant, head: Buffer): Buffer {
  return createHmac('sha256', createSecretKey(grant.refreshMark)).update(head).digest().subarray(0, TAG_BYTES);
}

export function newRefreshToken(grant: Grant): string {
  const head = Buffer.concat([Buffer.from(grant.id.replaceAll('-', ''), 'hex'), randomBytes(RANDOM_BYTES)]);
  return Buffer.concat([head, tag(grant, head)]).toString('base64url');
}

/** The id of the grant that a token claims to be from, as 32 hex digits, which Postgres takes for a UUID. */
function claimedGrantId(token: string): string | undefined {
  return SHAPE.test(token) ? Buffer.from(token, 'base64url').toString('hex', 0, ID_BYTES) : undefined;
}

function wasIssuedBy(grant: Grant, token: string): boolean {
  if (!SHAPE.test(token)) return false;
  const bytes = Buffer.from(token, 'base64url');
  return timingSafeEqual(bytes.subarray(-TAG_BYTES), tag(grant, bytes.subarray(0, -TAG_BYTES)));
}

export type RefreshToken = StoredGrant &
  (
    | { state: 'fresh' | 'in grace'; issuedAt: Date; expiresAt: Date; sessionUsedAt: Date | null }
    /** Used, and past its grace period: whoever presents it may have stolen it, or have been robbed. */
    | { state: 'spent' }
  );

interface TokenColumns {
  token_created_at: Date | null;
  token_expires_at: Date | null;
  session_used_at: Date | null;
  used: boolean;
  has_heir: boolean;
}

function expiries({ tokens }: Config, { client, grant }: LiveGrant): { token: Date; grant: Date } {
  const token = Math.min(+inSeconds(tokens.refresh_idle), +inSeconds(tokens.refresh_max, grant.createdAt));
  // The grant also has to outlast the access token that is issued with this refresh token.
  const least = Math.max(token, +inSeconds(client.access_ttl));
  // It ends on a step, so that most refreshes leave its expiry, and so all its indexes, as they are.
  const stepMs = Math.min(tokens.refresh_idle * 10, 3_600_000);
  return { token: new Date(token), grant: new Date(Math.ceil(least / stepMs) * stepMs) };
}

const ISSUE =
  prepared(`WITH g AS (UPDATE grants SET expires_at = greatest(expires_at, $2), dpop_key = $6 WHERE id = $1 RETURNING id)
  INSERT INTO refresh_tokens (hash, grant_id, created_at, expires_at) SELECT $3, id, $4, $5 FROM g`);

/**
 * A grant's first one, if its client may refresh. `proven` is what its access token is bound to. If the grant was revoked
 * a moment ago, nothing is stored and the token is as dead as its grant.
 */
export async function issueRefreshToken(
  db: Queryable,
  config: Config,
  live: LiveGrant,
  proven?: Binding,
): Promise<string | undefined> {
  if (!live.client.grant_types.includes('refresh_token')) return undefined;
  // RFC 9449 5 and RFC 8705 4: a confidential client's refresh token is already bound, by its credentials.
  const binding = isPublic(live.client) ? proven : undefined;
  const token = newRefreshToken(live.grant);
  const expires = expiries(config, live);
  await db.query(ISSUE, [
    live.grant.id,
    expires.grant,
    digest(token),
    new Date(),
    expires.token,
    binding && storedBinding(binding),
  ]);
  return token;
}

/** The LIMIT keeps the planner to one index look-up for each token. */
const FIND = prepared(`SELECT found.* FROM json_to_recordset($1) AS asked (place integer, id uuid, hash bytea)
  LEFT JOIN LATERAL (
    SELECT ${GRANT_COLUMNS}, s.used_at AS session_used_at, t.created_at AS token_created_at,
      t.expires_at AS token_expires_at, t.successor IS NOT NULL AS used,
      t.hash IS NULL AND (SELECT 1 FROM refresh_tokens WHERE grant_id = g.id LIMIT 1) IS NOT NULL AS has_heir
    FROM ${GRANT_TABLES} LEFT JOIN refresh_tokens t ON t.hash = asked.hash WHERE g.id = asked.id LIMIT 1
  ) found ON true ORDER BY asked.place`);

const readToken = batchedIn((db, tokens: string[]) => {
  const asked = tokens.map((token, place) => ({
    place,
    id: claimedGrantId(token),
    hash: `\\x${digest(token).toString('hex')}`,
  }));
  return db.query<(GrantRow & TokenColumns) | { id: null }>(FIND, [JSON.stringify(asked)]);
});

export async function findRefreshToken(db: Queryable, config: Config, token: string): Promise<RefreshToken | Inactive> {
  if (!claimedGrantId(token)) return { inactive: NOT_A_REFRESH_TOKEN() };
  const found = await readToken(db, token);
  const row = found.id === null ? undefined : found;
  const live = storedGrant(row);
  if ('inactive' in live) return live;
  if (!row || !wasIssuedBy(live.grant, token)) return { inactive: REFRESH_TOKEN_ALTERED() };

  const now = new Date();
  if (inSeconds(config.tokens.refresh_max, live.grant.createdAt) <= now) {
    return { inactive: REFRESH_MAX_PASSED(config.tokens) };
  }
  const { token_created_at: issuedAt, token_expires_at: expiresAt } = row;
  if (issuedAt && expiresAt && expiresAt > now) {
    return { ...live, state: row.used ? 'in grace' : 'fresh', issuedAt, expiresAt, sessionUsedAt: row.session_used_at };
  }
  // With its row swept, a token was either replaced or left unused for too long. Only the first leaves an heir.
  const replaced = issuedAt ? row.used : row.has_heir;
  return replaced ? { ...live, state: 'spent' } : { inactive: REFRESH_IDLE_PASSED(config.tokens) };
}

/** The grant is locked before its token, in the order that deleting the grant takes. */
const ROTATE = prepared(`WITH g AS (UPDATE grants SET expires_at = greatest(expires_at, $2) WHERE id = $1 RETURNING id),
  used AS (
    UPDATE refresh_tokens t
    SET successor = coalesce(successor, $4), expires_at = CASE WHEN successor IS NULL THEN $5 ELSE expires_at END
    FROM g WHERE t.hash = $3 AND t.grant_id = g.id AND t.expires_at > $6 RETURNING t.grant_id, t.successor
  ),
  made AS (
    INSERT INTO refresh_tokens (hash, grant_id, created_at, expires_at)
    SELECT $7, grant_id, $6, $8 FROM used WHERE successor = $4
  )
  SELECT successor FROM used`);

/**
 * Uses a token and gives its successor, which is the same for every caller within the grace period. Undefined once
 * that has passed. It is one statement, so a crash leaves either the old token or both.
 */
export async function useRefreshToken(
  db: Database,
  config: Config,
  live: LiveGrant & { sessionUsedAt?: Date | null },
  token: string,
): Promise<string | undefined> {
  const candidate = newRefreshToken(live.grant);
  // Sealed under the old token: only its holder can read the successor, whatever happens to the master key.
  const sealer = new Sealer([token]);
  const expires = expiries(config, live);
  const sealed = sealer.seal(candidate, 'successor');
  const { id, sessionUid } = live.grant;
  // Times count in whole seconds, so a session that was used in this one would not change.
  const isNoted = live.sessionUsedAt && epochSeconds(live.sessionUsedAt) === epochSeconds();
  const grace = inSeconds(config.tokens.refresh_grace);
  const values = [id, expires.grant, digest(token), sealed, grace, new Date(), digest(candidate), expires.token];
  // Outside a transaction, a statement that we had given up on would still commit when the database recovers.
  const [, [row]] = await db.sharedTransaction((tx) =>
    Promise.all([
      sessionUid && !isNoted && keepSessionAlive(tx, sessionUid),
      tx.query<{ successor: Buffer }>(ROTATE, values),
    ]),
  );
  return row?.successor.equals(sealed) ? candidate : row && sealer.open(row.successor, 'successor')?.toString();
}
