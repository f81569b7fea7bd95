import type { KoaContextWithOIDC, Grant as ProviderGrant } from 'oidc-provider';
import { acrOf } from '../core/admission/rules.ts';
import { claimsReleasedBy } from '../core/tokens/claims.ts';
import type { LiveGrant } from '../core/tokens/grants.ts';
import { allowedScopes } from '../core/tokens/scope.ts';
import type { Config } from '../platform/config/types.ts';

/** A grant as the provider wants it, less what the client or the user has lost since it was made. */
export function grantRecord(config: Config, { grant, user, client }: LiveGrant) {
  const allowed = allowedScopes(config, client, grant.audiences, user);
  const scope = grant.scopes.filter((one) => allowed.includes(one)).join(' ');
  const asked = [...grant.idTokenClaims, ...grant.userinfoClaims];
  const releasable = asked.length > 0 ? claimsReleasedBy(config, allowed) : [];
  return {
    jti: grant.id,
    accountId: user.id,
    clientId: grant.clientId,
    openid: { scope, claims: asked.filter((name) => releasable.includes(name)) },
    resources: Object.fromEntries(grant.audiences.map((audience) => [audience, scope])),
  };
}

export function providerGrant(config: Config, ctx: KoaContextWithOIDC, live: LiveGrant): ProviderGrant {
  return new ctx.oidc.provider.Grant(grantRecord(config, live));
}

/** What a code, a refresh token or an access token repeats of its grant. */
export function sourceRecord({ grant, user }: LiveGrant) {
  const asParameter = (names: string[]) => Object.fromEntries(names.map((name) => [name, null]));
  return {
    grantId: grant.id,
    accountId: user.id,
    clientId: grant.clientId,
    resource: grant.audiences,
    scope: grant.scopes.join(' '),
    claims: { id_token: asParameter(grant.idTokenClaims), userinfo: asParameter(grant.userinfoClaims) },
    authTime: grant.authTime,
    amr: grant.amr,
    acr: acrOf(grant.amr),
    sid: grant.sid,
  };
}
