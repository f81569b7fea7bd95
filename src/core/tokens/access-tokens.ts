import { hash } from 'node:crypto';
import { errors, type JWTPayload, jwtVerify } from 'jose';
import { epochSeconds } from '../../platform/clock.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { batchedIn } from '../../platform/store/batch.ts';
import { prepared, type Queryable } from '../../platform/store/database.ts';
import type { Admitting } from '../admission/admit.ts';
import type { KeyRing } from '../keys/ring.ts';
import { ACCESS_TOKEN_EXPIRED, ACCESS_TOKEN_REVOKED, CLIENT_REMOVED, NOT_AN_ACCESS_TOKEN } from './causes.ts';
import {
  admitGrant,
  type Binding,
  GRANT_COLUMNS,
  GRANT_TABLES,
  type GrantRow,
  type Inactive,
  type LiveGrant,
  type StoredGrant,
  storedGrant,
} from './grants.ts';
import { allowedScopes } from './scope.ts';

/** What it takes to check a token. A command has these too. */
export type Verifying = Admitting & { ring: KeyRing };

/** What the database says of an access token now. A client's own token has no grant. */
type TokenStatus = Inactive | { live?: StoredGrant };

type Row = { revoked: boolean } & (GrantRow | { id: null });

/** JSON, since the planner would count an array's items, and so plan again for every call. */
const ASKED = 'json_to_recordset($1) AS t (place integer, jti text, kid text, client_id text, iat float8, gid uuid)';

/**
 * The key is looked up too, as this replica's ring may not know yet that it was revoked. For `EXISTS`, the planner
 * might read a whole table.
 */
const REVOKED = `(SELECT 1 FROM revoked_tokens r WHERE r.jti = t.jti) IS NOT NULL
  OR (SELECT 1 FROM signing_keys k WHERE k.kid = t.kid) IS NULL
  OR (SELECT c.issued_before > to_timestamp(t.iat) FROM revoked_clients c WHERE c.client_id = t.client_id) IS TRUE
  AS revoked`;

const WITHOUT_GRANTS = prepared(`SELECT NULL AS id, ${REVOKED} FROM ${ASKED} ORDER BY t.place`);
/** The LIMIT keeps the planner to one index look-up for each token. */
const WITH_GRANTS = prepared(`SELECT found.*, ${REVOKED} FROM ${ASKED}
  LEFT JOIN LATERAL (SELECT ${GRANT_COLUMNS} FROM ${GRANT_TABLES} WHERE g.id = t.gid LIMIT 1) found ON true
  ORDER BY t.place`);

function statusOf({ claims }: VerifiedToken, row: Row | undefined): TokenStatus {
  if (row?.revoked !== false) return { inactive: ACCESS_TOKEN_REVOKED() };
  if (claims.gid === undefined) return {};
  const live = storedGrant(row.id === null ? undefined : row);
  return 'inactive' in live ? live : { live };
}

async function readAll(db: Queryable, tokens: VerifiedToken[]): Promise<TokenStatus[]> {
  const asked = tokens.map(({ kid, claims: { jti, client_id, iat, gid } }, place) => {
    return { place, jti, kid, client_id, iat, gid };
  });
  const rows = await db.query<Row>(asked.some(({ gid }) => gid) ? WITH_GRANTS : WITHOUT_GRANTS, [
    JSON.stringify(asked),
  ]);
  return tokens.map((token, place) => statusOf(token, rows[place]));
}

/** Concurrent calls share one query. */
const readStatus = batchedIn(readAll);

export interface AccessTokenClaims extends JWTPayload {
  sub: string;
  aud: string;
  client_id: string;
  scope: string;
  roles: string[];
  iat: number;
  exp: number;
  jti: string;
  /** Only in a user's token. */
  gid?: string;
  /** What it is bound to. */
  cnf?: Binding;
  /** After an exchange, who acts for the user. */
  act?: { sub: string };
}

export interface ActiveToken {
  claims: AccessTokenClaims;
  /** The one that it was issued to. After an exchange, that is not the grant's. */
  client: Client;
  /** What is left of the claims `scope` and `roles`, once all that has been taken away since is left out. */
  rights: { scopes: string[]; roles: string[] };
  /** Only for a user's token. */
  live?: LiveGrant;
}

export interface VerifiedToken {
  claims: AccessTokenClaims;
  kid: string;
}

/** A few megabytes of claims. */
const MAX_REMEMBERED = 5000;
/** Tokens whose signature was good, by their hash, the oldest first. Any change to the keys makes a new ring. */
const remembered = new WeakMap<KeyRing, Map<string, VerifiedToken>>();

/** The claims of an unexpired access token that one of our keys signed. Says nothing of revocation. */
export async function verifyAccessToken(
  { issuer }: Config,
  ring: KeyRing,
  token: string,
): Promise<VerifiedToken | Inactive> {
  const known = remembered.get(ring) ?? new Map<string, VerifiedToken>();
  const digest = hash('sha256', token, 'base64');
  const found = known.get(digest);
  if (found && found.claims.exp > epochSeconds()) return found;

  const verified = await checkSignature(issuer, ring, token);
  if ('inactive' in verified) return verified;
  remembered.set(ring, known.set(digest, verified));
  for (const oldest of known.keys()) {
    if (known.size <= MAX_REMEMBERED) break;
    known.delete(oldest);
  }
  return verified;
}

async function checkSignature(issuer: string, ring: KeyRing, token: string): Promise<VerifiedToken | Inactive> {
  try {
    const { payload, protectedHeader } = await jwtVerify<AccessTokenClaims>(
      token,
      ({ kid, alg }) => {
        const key = ring.keys.get(kid ?? '');
        if (key?.algorithm !== alg) throw new errors.JWKSNoMatchingKey('no published key has its kid and algorithm');
        return key.publicKey;
      },
      { issuer, typ: 'at+jwt' },
    );
    return { claims: Object.freeze(payload), kid: String(protectedHeader.kid) };
  } catch (error) {
    if (error instanceof errors.JWTExpired) return { inactive: ACCESS_TOKEN_EXPIRED() };
    if (error instanceof errors.JOSEError) return { inactive: NOT_AN_ACCESS_TOKEN({ fault: error.code }) };
    throw error;
  }
}

/** Whether a verified token is still in force. It always asks the database, so a revocation counts at once. */
export async function checkInForce(services: Admitting, token: VerifiedToken): Promise<ActiveToken | Inactive> {
  const { db, config, clients } = services;
  const { claims } = token;
  const client = await clients.find(claims.client_id);
  if (!client) return { inactive: CLIENT_REMOVED() };
  const status = await readStatus(db, token);
  if ('inactive' in status) return status;
  const live = status.live && (await admitGrant(services, status.live, client));
  if (live && 'inactive' in live) return live;
  return { claims, client, live, rights: rightsLeft(config, client, claims, live) };
}

function rightsLeft(
  config: Config,
  client: Client,
  claims: AccessTokenClaims,
  live?: LiveGrant,
): ActiveToken['rights'] {
  const allowed = allowedScopes(config, client, [claims.aud], live?.user ?? 'the client');
  const { roles } = live?.user ?? client;
  return {
    scopes: claims.scope.split(' ').filter((scope) => allowed.includes(scope)),
    roles: claims.roles.filter((role) => roles.includes(role)),
  };
}

export async function checkAccessToken(services: Verifying, token: string): Promise<ActiveToken | Inactive> {
  const verified = await verifyAccessToken(services.config, services.ring, token);
  return 'inactive' in verified ? verified : checkInForce(services, verified);
}
