import type { Identity } from '../../../../core/upstreams/connector.ts';
import { NotAdmitted } from '../fetch.ts';
import { type Fields, fieldAt, isTrue, namesIn, textIn } from '../fields.ts';
import type { OidcUpstream } from './index.ts';
import { PROFILE } from './profile.ts';
import { listedTenants, TENANT_ID } from './tenants.ts';

/** Azure AD B2C has a list in `emails`. */
function addressIn(claims: Fields): string | undefined {
  return textIn([claims.email ?? claims.emails].flat()[0]);
}

/** Whether userinfo is worth a request. Many providers put only `sub` in the ID token of a code flow. */
export function lacksClaims(upstream: OidcUpstream, idToken: Fields): boolean {
  if ((upstream.needsGroups || upstream.roles.size > 0) && fieldAt(idToken, upstream.groups_claim) === undefined)
    return true;
  if (upstream.scim_match && idToken[upstream.scim_match.claim] === undefined) return true;
  return !idToken.email || !(idToken.name || idToken.preferred_username);
}

/** Only the ID token says whose it is. Throws for a tenant that is not let in. */
function tenantOf(upstream: OidcUpstream, idToken: Fields): string | undefined {
  const tenant = textIn(idToken.tid)?.toLowerCase();
  if (upstream.tenants === undefined) return tenant?.match(TENANT_ID)?.[0];
  if (!tenant || !TENANT_ID.test(tenant)) throw new Error('the ID token names no tenant in tid');
  if (listedTenants(upstream)?.includes(tenant) === false) {
    throw new NotAdmitted(upstream, `the tenant ${tenant} is not in tenants`);
  }
  return tenant;
}

/** Each tenant names its own groups and app roles, so among several a bare name would be anybody's to take. */
function groupsOf(upstream: OidcUpstream, claims: Fields, tenant: string | undefined): string[] {
  const groups = namesIn(fieldAt(claims, upstream.groups_claim));
  if (upstream.tenants === undefined) return groups;
  const qualified = groups.map((group) => `${tenant}/${group}`);
  return listedTenants(upstream)?.length === 1 ? [...groups, ...qualified] : qualified;
}

export function identityFromClaims(
  upstream: OidcUpstream,
  idToken: Fields & { sub: string },
  userinfo: Fields,
): Identity {
  const claims: Fields = { ...userinfo, ...idToken };
  const email = addressIn(idToken) ?? addressIn(userinfo);
  const tenant = tenantOf(upstream, idToken);
  // The flag counts only beside the address that it is about.
  const flags = [idToken, userinfo].flatMap((one) => (addressIn(one) === email ? (one.email_verified ?? []) : []));
  return {
    subject: idToken.sub,
    tenant,
    // AD FS has only `upn`.
    username: textIn(claims.preferred_username) ?? textIn(claims.upn),
    email,
    emailVerified: flags.length === 0 ? undefined : !!email && flags.some(isTrue),
    attributes: Object.fromEntries(
      PROFILE.flatMap((name) => {
        const value = textIn(claims[name]);
        return value ? [[name, value]] : [];
      }),
    ),
    groups: groupsOf(upstream, claims, tenant),
    claims,
  };
}
