import { compactVerify, decodeJwt, decodeProtectedHeader, errors, type JWTPayload } from 'jose';
import type { KeyRing } from '../../core/keys/ring.ts';
import type { Diagnosis } from '../../platform/cause.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import { span } from '../../platform/text/wording.ts';
import { shownUri } from './uris.ts';

export interface Inspected {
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
