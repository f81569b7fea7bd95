import { epochSeconds } from '../../platform/clock.ts';
import type { Services } from '../services.ts';
import { checkInForce, verifyAccessToken } from './access-tokens.ts';
import { NOT_IN_SERVED_BY, OTHER_CLIENT, REFRESH_TOKEN_REPLACED } from './causes.ts';
import { introspectedClaims, usernameFor, userTokenClaims } from './claims.ts';
import { admitGrant, type Inactive } from './grants.ts';
import { findRefreshToken } from './refresh-tokens.ts';
import { allowedScopes } from './scope.ts';

type Answer = ({ active: true } & Record<string, unknown>) | Inactive;

/** An access token is a JWT and a refresh token has no dot, so `token_type_hint` is never needed. */
export function isJwt(token: string): boolean {
  return token.includes('.');
}

/** RFC 7662's answer for a caller that has authenticated. */
export function introspect(services: Services, callerId: string, token: string): Promise<Answer> {
  return isJwt(token)
    ? describeAccessToken(services, callerId, token)
    : describeRefreshToken(services, callerId, token);
}

async function describeAccessToken(services: Services, callerId: string, token: string): Promise<Answer> {
  const { config, ring } = services;
  const verified = await verifyAccessToken(config, ring, token);
  if ('inactive' in verified) return verified;
  const { claims } = verified;
  if (claims.client_id !== callerId && !config.apis.get(claims.aud)?.served_by.includes(callerId)) {
    const reason = `the caller is neither the token's client nor in served_by of ${claims.aud}`;
    return { inactive: NOT_IN_SERVED_BY({ reason }) };
  }
  const found = await checkInForce(services, verified);
  if ('inactive' in found) return found;
  return {
    active: true,
    ...claims,
    ...(found.live && introspectedClaims(config, found.live.user, found.rights.scopes)),
    scope: found.rights.scopes.join(' '),
    roles: found.rights.roles,
    token_type: claims.cnf?.jkt ? 'DPoP' : 'Bearer',
    username: found.live && usernameFor(callerId, found.live),
  };
}

/** Only its own client may ask about a refresh token: no API should ever hold one. */
async function describeRefreshToken(services: Services, callerId: string, token: string): Promise<Answer> {
  const { db, config } = services;
  const stored = await findRefreshToken(db, config, token);
  if ('inactive' in stored) return stored;
  if (stored.grant.clientId !== callerId)
    return { inactive: OTHER_CLIENT({ reason: 'the refresh token belongs to another client' }) };
  if (stored.state !== 'fresh') return { inactive: REFRESH_TOKEN_REPLACED({}) };
  const found = await admitGrant(services, stored);
  if ('inactive' in found) return found;
  const { grant, user, client } = found;
  const allowed = allowedScopes(config, client, grant.audiences, user);
  const scopes = grant.scopes.filter((scope) => allowed.includes(scope));
  const { roles } = userTokenClaims(config, client, grant.audiences[0] ?? config.issuer, new Set(scopes), found);
  return {
    active: true,
    iss: config.issuer,
    sub: user.id,
    ...introspectedClaims(config, user, scopes),
    username: usernameFor(callerId, found),
    client_id: grant.clientId,
    scope: scopes.join(' '),
    roles,
    iat: epochSeconds(found.issuedAt),
    exp: epochSeconds(found.expiresAt),
  };
}
