import type { Admitting } from '../../core/admission/admit.ts';
import type { KeyRing } from '../../core/keys/ring.ts';
import { checkAccessToken } from '../../core/tokens/access-tokens.ts';
import { REFRESH_TOKEN_REPLACED } from '../../core/tokens/causes.ts';
import { admitGrant } from '../../core/tokens/grants.ts';
import { isJwt } from '../../core/tokens/introspection.ts';
import { findRefreshToken } from '../../core/tokens/refresh-tokens.ts';
import { epochSeconds } from '../../platform/clock.ts';
import { listed, span } from '../../platform/text/wording.ts';
import { type Explanation, fitToShow } from './explanation.ts';
import { inspectJwt } from './jwt.ts';

interface Services extends Admitting {
  ring: KeyRing;
}

export type TokenExplanation = Explanation & { active: boolean };

/** Why a token is or is not active. It only reads, so asking about a spent refresh token revokes nothing. */
export async function explainToken(services: Services, pasted: string): Promise<TokenExplanation> {
  const token = pasted.replace(/^\s*(authorization:\s*)?((bearer|dpop)\s)?/i, '').replace(/[\s"']/g, '');
  const found = await (isJwt(token) ? explainJwt(services, token) : explainRefreshToken(services, token));
  return { ...found, ...fitToShow(found) };
}

async function explainJwt({ db, config, clients, ring }: Services, token: string): Promise<TokenExplanation> {
  const { claims, fault } = await inspectJwt(config, ring, token);
  const client_id = claims && String(claims.client_id ?? claims.aud);
  const who = { client_id, user_id: claims?.sub === client_id ? undefined : claims?.sub };
  if (fault) return { active: false, ...who, ...fault };

  const checked = await checkAccessToken({ db, config, clients, ring }, token);
  if ('inactive' in checked) return { active: false, ...who, ...checked.inactive.diagnose(who.user_id) };
  const { aud, exp, cnf } = checked.claims;
  const { scopes, roles } = checked.rights;
  const askers = new Set([checked.claims.client_id, ...(config.apis.get(aud)?.served_by ?? [])]);
  const rights = `Scopes: ${scopes.join(' ') || 'none'}. Roles: ${listed(roles)}.${cnf ? ' It needs a DPoP proof.' : ''}`;
  return {
    active: true,
    ...who,
    reason: `it is an access token for ${aud}, and expires in ${span(exp - epochSeconds())}. ${rights}`,
    fix: `Nothing. These clients may introspect it: ${listed([...askers])}. Any other is told that it is not active, until it is in the API's \`served_by\`.`,
  };
}

async function explainRefreshToken({ db, config, clients }: Services, token: string): Promise<TokenExplanation> {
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
