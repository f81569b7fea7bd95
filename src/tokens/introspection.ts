import { epochSeconds } from '../clock.ts';
import type { Config } from '../config/types.ts';
import type { KeyRing } from '../keys/ring.ts';
import type { Queryable } from '../store/database.ts';
import { checkInForce, verifyAccessToken } from './access-tokens.ts';
import { usernameFor, userTokenClaims } from './claims.ts';
import { type Inactive, suspension } from './grants.ts';
import { findRefreshToken } from './refresh-tokens.ts';
import { allowedScopes } from './scope.ts';

interface Parts {
  db: Queryable;
  config: Config;
  ring: KeyRing;
}

type Description = { active: true } & Record<string, unknown>;

/** An access token is a JWT and a refresh token has no dot, so `token_type_hint` is never needed. */
export function isJwt(token: string): boolean {
  return token.includes('.');
}

/** RFC 7662's answer for a caller that has authenticated. */
export function introspect(parts: Parts, callerId: string, token: string): Promise<Description | Inactive> {
  return isJwt(token) ? describeAccessToken(parts, callerId, token) : describeRefreshToken(parts, callerId, token);
}

async function describeAccessToken(
  { db, config, ring }: Parts,
  callerId: string,
  token: string,
): Promise<Description | Inactive> {
  const verified = await verifyAccessToken(config, ring, token);
  if ('inactive' in verified) return verified;
  const { claims } = verified;
  if (claims.client_id !== callerId && !config.apis.get(claims.aud)?.served_by.includes(callerId)) {
    return { inactive: `the caller is neither the token's client nor in served_by of ${claims.aud}` };
  }
  const found = await checkInForce(db, config, verified);
  if ('inactive' in found) return found;
  return {
    active: true,
    ...claims,
    token_type: claims.cnf ? 'DPoP' : 'Bearer',
    username: found.live && usernameFor(config, callerId, found.live),
  };
}

/** Only its own client may ask about a refresh token: no API should ever hold one. */
async function describeRefreshToken(
  { db, config }: Parts,
  callerId: string,
  token: string,
): Promise<Description | Inactive> {
  const found = await findRefreshToken(db, config, token);
  if ('inactive' in found) return found;
  const { grant, user } = found;
  const client = config.clients.get(callerId);
  if (!client || grant.clientId !== callerId) return { inactive: 'the refresh token belongs to another client' };
  if (found.state !== 'fresh') return { inactive: 'the refresh token has been replaced' };
  const suspended = suspension(config, found);
  if (suspended) return suspended;
  const allowed = allowedScopes(config, client, grant.audiences, user);
  const scopes = grant.scopes.filter((scope) => allowed.includes(scope));
  const { roles } = userTokenClaims(config, client, grant.audiences[0] ?? config.issuer, new Set(scopes), found);
  return {
    active: true,
    iss: config.issuer,
    sub: user.id,
    username: usernameFor(config, callerId, found),
    client_id: grant.clientId,
    scope: scopes.join(' '),
    roles,
    iat: epochSeconds(found.issuedAt),
    exp: epochSeconds(found.expiresAt),
  };
}
