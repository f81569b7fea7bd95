import { decodeJwt, type JWTPayload } from 'jose';
import { ASSERTION_REFUSED, UNKNOWN_CLIENT, WORKLOAD_REFUSED, WRONG_AUTH_METHOD } from '../../oauth/causes.ts';
import type { Diagnosis } from '../../platform/cause.ts';
import type { Refused } from './refused.ts';

/** Three of them fit in one text of an explanation. */
const MAX_CLAIM = 190;

/** Not verified. */
export function assertedClaims({ params }: Refused): JWTPayload | undefined {
  try {
    return decodeJwt(params.client_assertion?.trim() ?? '');
  } catch {
    return undefined;
  }
}

/** Only the claims that are matched, which are of no use without the JWT. */
function shownClaims(claims: JWTPayload): string {
  const shown = (name: string): string => {
    if (claims[name] === undefined) return `no ${name}`;
    const value = JSON.stringify(claims[name]);
    return `${name} ${value.length > MAX_CLAIM ? `${value.slice(0, MAX_CLAIM)}…` : value}`;
  };
  return ['iss', 'sub', 'aud'].map(shown).join(', ');
}

/** Where a platform's JWT was sent. The provider's own words for that are about private_key_jwt. */
export function diagnoseWorkload(refused: Refused): Diagnosis | undefined {
  const { cause, client, params, basic } = refused;
  if (!params.client_assertion || basic || params.client_secret) return undefined;
  const claims = assertedClaims(refused);
  const asked = claims && shownClaims(claims);
  if (cause.is(WORKLOAD_REFUSED)) return { ...cause.diagnose(), asked };
  if (!cause.is(UNKNOWN_CLIENT, WRONG_AUTH_METHOD, ASSERTION_REFUSED)) return undefined;
  // A client's own assertion has its id in both.
  if (!params.client_id && claims && claims.iss !== claims.sub) {
    return {
      reason: "the client_id is missing, and a platform's JWT does not name the client",
      asked,
      fix: 'Send `client_id` too: that of the client whose `workload` has this `iss` and `sub`.',
    };
  }
  if (!client?.workload || !cause.is(ASSERTION_REFUSED)) return undefined;
  return { ...WORKLOAD_REFUSED({ reason: cause.reason }).diagnose(), asked };
}
