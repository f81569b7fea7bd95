import type { Identity } from '../../../../core/upstreams/connector.ts';
import { isMapping } from '../../../../platform/config/cursor.ts';
import type { OidcUpstream } from './index.ts';
import { PROFILE } from './profile.ts';
import { listedTenants, TENANT_ID } from './tenants.ts';

type Claims = Record<string, unknown>;

function text(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** The claim of exactly this name, or else what the path leads to. A step of it may hold dots, as a client id can. */
function claimAt(value: unknown, path: string): unknown {
  if (!isMapping(value)) return undefined;
  if (Object.hasOwn(value, path)) return value[path];
  const steps = Object.keys(value).filter((key) => path.startsWith(`${key}.`));
  return steps.map((key) => claimAt(value[key], path.slice(key.length + 1))).find((found) => found !== undefined);
}

/** A list, a single name as AD FS sends it, or a map by name as Zitadel does. A comma is part of a name. */
function namesIn(claim: unknown): string[] {
  if (isMapping(claim)) return Object.keys(claim).filter((name) => claim[name] === true || isMapping(claim[name]));
  return [claim].flat().flatMap((name) => (typeof name === 'string' || Number.isSafeInteger(name) ? String(name) : []));
}

/** Azure AD B2C has a list in `emails`. */
function addressIn(claims: Claims): string | undefined {
  return text([claims.email ?? claims.emails].flat()[0]);
}

/** Whether userinfo is worth a request. Many providers put only `sub` in the ID token of a code flow. */
export function lacksClaims(upstream: OidcUpstream, idToken: Claims): boolean {
  if (upstream.roles.size > 0 && claimAt(idToken, upstream.groups_claim) === undefined) return true;
  return !idToken.email || !(idToken.name || idToken.preferred_username);
}

/** Only the ID token says whose it is. Throws for a tenant that is not let in. */
function tenantOf(upstream: OidcUpstream, idToken: Claims): string | undefined {
  const tenant = text(idToken.tid)?.toLowerCase();
  if (upstream.tenants === undefined) return tenant?.match(TENANT_ID)?.[0];
  if (!tenant || !TENANT_ID.test(tenant)) throw new Error('the ID token names no tenant in tid');
  if (listedTenants(upstream)?.includes(tenant) === false) throw new Error(`the tenant ${tenant} is not in tenants`);
  return tenant;
}

/** Each tenant names its own groups and app roles, so among several a bare name would be anybody's to take. */
function groupsOf(upstream: OidcUpstream, claims: Claims, tenant: string | undefined): string[] {
  const groups = namesIn(claimAt(claims, upstream.groups_claim));
  if (upstream.tenants === undefined) return groups;
  const qualified = groups.map((group) => `${tenant}/${group}`);
  return listedTenants(upstream)?.length === 1 ? [...groups, ...qualified] : qualified;
}

export function identityFromClaims(
  upstream: OidcUpstream,
  idToken: Claims & { sub: string },
  userinfo: Claims,
): Identity {
  const claims: Claims = { ...userinfo, ...idToken };
  const email = addressIn(idToken) ?? addressIn(userinfo);
  const tenant = tenantOf(upstream, idToken);
  // The flag counts only beside the address that it is about.
  const flags = [idToken, userinfo].flatMap((one) => (addressIn(one) === email ? (one.email_verified ?? []) : []));
  return {
    subject: idToken.sub,
    tenant,
    // AD FS has only `upn`.
    username: text(claims.preferred_username) ?? text(claims.upn),
    email,
    // Cognito and Apple send the flag as text.
    emailVerified: flags.length === 0 ? undefined : !!email && flags.some((flag) => flag === true || flag === 'true'),
    attributes: Object.fromEntries(
      PROFILE.flatMap((name) => {
        const value = text(claims[name]);
        return value ? [[name, value]] : [];
      }),
    ),
    groups: groupsOf(upstream, claims, tenant),
    claims,
  };
}
