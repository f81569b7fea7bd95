import { hash } from 'node:crypto';
import { errors, type JWTPayload, jwtVerify } from 'jose';
import { epochSeconds } from '../clock.ts';
import type { Config } from '../config/types.ts';
import type { KeyRing } from '../keys/ring.ts';
import type { Queryable } from '../store/database.ts';
import { barToGrant } from '../users/admission.ts';
import { type Inactive, type LiveGrant, suspension } from './grants.ts';
import { readStanding } from './standing.ts';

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
  /** The DPoP key that it is bound to. */
  cnf?: { jkt: string };
  /** After an exchange, who acts for the user. */
  act?: { sub: string };
}

export interface ActiveToken {
  claims: AccessTokenClaims;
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
    if (error instanceof errors.JWTExpired) return { inactive: 'the access token has expired' };
    if (error instanceof errors.JOSEError) return { inactive: `not an access token of this server (${error.code})` };
    throw error;
  }
}

/** Whether a verified token is still in force. It always asks the database, so a revocation counts at once. */
export async function checkInForce(
  db: Queryable,
  config: Config,
  token: VerifiedToken,
): Promise<ActiveToken | Inactive> {
  const { claims } = token;
  const client = config.clients.get(claims.client_id);
  if (!client) return { inactive: 'its client is no longer in the config' };
  const standing = await readStanding(db, token);
  if ('inactive' in standing) return standing;
  const { live } = standing;
  if (!live) return { claims };
  // After an exchange, the token's client is not the grant's, and both have to let the user in.
  const refusal = barToGrant(config, live.user, client, live.grant.amr);
  return refusal ? { inactive: refusal } : (suspension(config, live) ?? { claims, live });
}

export async function checkAccessToken(
  db: Queryable,
  config: Config,
  ring: KeyRing,
  token: string,
): Promise<ActiveToken | Inactive> {
  const verified = await verifyAccessToken(config, ring, token);
  return 'inactive' in verified ? verified : checkInForce(db, config, verified);
}
