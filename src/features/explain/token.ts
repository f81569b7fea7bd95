import { compactVerify, decodeJwt, decodeProtectedHeader, errors, type JWTPayload } from 'jose';
import type { KeyRing } from '../../core/keys/ring.ts';
import { checkAccessToken, type Verifying } from '../../core/tokens/access-tokens.ts';
import { REFRESH_TOKEN_REPLACED } from '../../core/tokens/causes.ts';
import { admitGrant } from '../../core/tokens/grants.ts';
import { isJwt } from '../../core/tokens/introspection.ts';
import { findRefreshToken } from '../../core/tokens/refresh-tokens.ts';
import { SCIM_INACTIVE } from '../../core/upstreams/causes.ts';
import { deactivatedBy, detailsOfEach } from '../../core/users/details.ts';
import type { Diagnosis } from '../../platform/cause.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import { listed, span } from '../../platform/text/wording.ts';
import { type Explanation, fitToShow } from './table.ts';
import { shownUri } from './uris.ts';

interface Inspected {
  /** Only if one of our keys signed them. */
  claims?: JWTPayload;
  /** Why it is no access token, whatever the database says. */
  fault?: Diagnosis;
}

function decode(token: string): { kid?: string; typ?: string; claims: JWTPayload } | undefined {
  try {
    const { kid, typ } = decodeProtectedHeader(token);
    return { kid, typ, claims: decodeJwt(token) };
  } catch {
    return undefined;
  }
}

function malformed(token: string): Diagnosis {
  if (/^[\w-]{88}$/.test(token)) {
    return { reason: 'it looks like a refresh token, not an access token', fix: "Send the answer's `access_token`." };
  }
  const unset = /^(undefined|null|None|\$.*|\{\{.*)$/.test(token);
  return {
    reason: unset ? 'it is an unset variable, not a token' : 'it is not a JWT, so not an access token of this server',
    asked: `a text of ${token.length} characters`,
    fix: "Send the answer's `access_token` whole, with no quotes around it.",
  };
}

export async function inspectJwt(config: Config, ring: KeyRing, token: string): Promise<Inspected> {
  const decoded = decode(token);
  if (!decoded) return { fault: malformed(token) };
  const { claims, kid, typ } = decoded;
  if (claims.iss !== config.issuer) {
    const asked = typeof claims.iss === 'string' ? `iss ${shownUri(claims.iss)}` : 'no iss';
    const fix = 'Get the token from this server, or correct `issuer`. A change of it ends all earlier tokens.';
    return { fault: { reason: 'the token is from another issuer', asked, expected: `iss ${config.issuer}`, fix } };
  }
  const key = ring.keys.get(kid ?? '');
  if (!key) {
    const reason = 'no published key signed the token: its key was revoked or removed, or is in another database';
    return { fault: { reason, fix: 'Get a new token. See `grantor keys list`, `keys.retain` and `database_url`.' } };
  }
  try {
    await compactVerify(token, key.publicKey, { algorithms: [key.algorithm] });
  } catch (error) {
    if (!(error instanceof errors.JOSEError)) throw error;
    const reason = 'the signature is wrong: the token was altered or cut short';
    return { fault: { reason, fix: "Send the answer's `access_token` whole and unchanged." } };
  }

  const { exp = 0, iat = 0 } = claims;
  const expired = exp <= epochSeconds() ? `expired ${span(epochSeconds() - exp)} ago` : undefined;
  if (typ !== 'at+jwt') {
    const kind = 'events' in claims ? 'a logout token' : 'an ID token';
    const reason = `it is ${kind}, not an access token${expired ? `, and it ${expired}` : ''}`;
    const fix = "Send the answer's `access_token`. The `id_token` only tells the app who signed in.";
    return { claims, fault: { reason, asked: `${kind} for ${claims.aud}`, expected: 'an access token', fix } };
  }
  if (!expired) return { claims };
  const fix =
    "Have the app renew it in time. For longer lives, raise `tokens.access_ttl` or the client's `access_ttl`.";
  return { claims, fault: { reason: `the access token ${expired}`, expected: `use within ${span(exp - iat)}`, fix } };
}

export type TokenExplanation = Explanation & { active: boolean };

/** Why a token is or is not active. It only reads, so asking about a spent refresh token revokes nothing. */
export async function explainToken(services: Verifying, pasted: string): Promise<TokenExplanation> {
  const token = pasted.replace(/^\s*(authorization:\s*)?((bearer|dpop)\s)?/i, '').replace(/[\s"']/g, '');
  const found = await (isJwt(token) ? explainJwt(services, token) : explainRefreshToken(services, token));
  return { ...found, ...fitToShow((await deactivation(services, found)) ?? found) };
}

/** It comes before whatever else ended the token, since no other advice would get this user a new one. */
async function deactivation({ db }: Verifying, { active, user_id }: TokenExplanation): Promise<Diagnosis | undefined> {
  const [user] = active || !user_id ? [] : await detailsOfEach(db, [user_id]);
  const upstream = user && deactivatedBy(user);
  if (!upstream) return undefined;
  return { ...SCIM_INACTIVE().diagnose(), reason: `the upstream ${upstream} has deactivated the user by SCIM` };
}

async function explainJwt({ db, config, clients, ring }: Verifying, token: string): Promise<TokenExplanation> {
  const { claims, fault } = await inspectJwt(config, ring, token);
  const client_id = claims && String(claims.client_id ?? claims.aud);
  const who = { client_id, user_id: claims?.sub === client_id ? undefined : claims?.sub };
  if (fault) return { active: false, ...who, ...fault };

  const checked = await checkAccessToken({ db, config, clients, ring }, token);
  if ('inactive' in checked) return { active: false, ...who, ...checked.inactive.diagnose(who.user_id) };
  const { aud, exp, cnf } = checked.claims;
  const { scopes, roles } = checked.rights;
  const askers = new Set([checked.claims.client_id, ...(config.apis.get(aud)?.served_by ?? [])]);
  const rights = `Scopes: ${scopes.join(' ') || 'none'}. Roles: ${listed(roles)}.${cnf ? ` It needs ${cnf.jkt ? 'a DPoP proof' : 'its client certificate'}.` : ''}`;
  return {
    active: true,
    ...who,
    reason: `it is an access token for ${aud}, and expires in ${span(exp - epochSeconds())}. ${rights}`,
    fix: `Nothing. These clients may introspect it: ${listed([...askers])}. Any other is told that it is not active, until it is in the API's \`served_by\`.`,
  };
}

async function explainRefreshToken({ db, config, clients }: Verifying, token: string): Promise<TokenExplanation> {
  const found = await findRefreshToken(db, config, token);
  if ('inactive' in found) return { active: false, ...found.inactive.diagnose() };
  const { grant, user } = found;
  const who = { client_id: grant.clientId, user_id: user.id };
  const admitted = await admitGrant({ db, config, clients }, found);
  if ('inactive' in admitted) return { active: false, ...who, ...admitted.inactive.diagnose(user.id) };
  if (found.state !== 'fresh') {
    const grace = found.state === 'in grace' ? config.tokens.refresh_grace : undefined;
    return { active: false, ...who, ...REFRESH_TOKEN_REPLACED({ grace }).diagnose() };
  }
  const left = span(epochSeconds(found.expiresAt) - epochSeconds());
  const tied = grant.sessionUid ? ', or with its browser session' : '';
  return {
    active: true,
    ...who,
    reason: `it is an unused refresh token, and expires in ${left}${tied}. Scopes: ${grant.scopes.join(' ') || 'none'}.`,
    fix: `Nothing. Only its own client, ${grant.clientId}, may use or introspect it.`,
  };
}
