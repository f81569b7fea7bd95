import type { ByRedirect } from '../../../../core/upstreams/connector.ts';
import type { Cursor } from '../../../../platform/config/cursor.ts';
import { checkedText, oneOrMore } from '../../../../platform/config/schema/values.ts';
import type { OidcUpstream } from './index.ts';

/** Entra ID's issuers for many tenants, in its public and national clouds. Each signs in the people of all of them. */
const SHARED_ISSUER = /^\/+(common|organizations)(\/|$)/i;
const MICROSOFT = /(^|\.)(microsoftonline\.(com|us|cn|de)|chinacloudapi\.cn|windows\.net|microsoft\.com)\.?$/;

export const TENANT_ID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

export const tenants = oneOrMore(
  checkedText((value) => (value === 'any' || TENANT_ID.test(value) ? undefined : "must be a tenant's id, or any")),
)
  .refine((ids) => ids.length === 1 || !ids.includes('any'), 'is either any or a list of ids')
  .transform((ids) => (ids[0] === 'any' ? ('any' as const) : [...new Set(ids.map((id) => id.toLowerCase()))]));

/** Among several tenants a bare name matches nothing, since any of them could make a group of that name. */
export function checkTenantRoles(upstream: Cursor): void {
  const tenants = new Set(
    upstream
      .at('tenants')
      .texts()
      .map(([id]) => id.toLowerCase()),
  );
  if (tenants.size < 2 && !tenants.has('any')) return;
  const roles = upstream.at('roles');
  for (const key of roles.keys()) {
    const tenant = /^([^/]+)\/./s.exec(key.toLowerCase())?.[1] ?? '';
    if (!TENANT_ID.test(tenant)) roles.at(key).refuse("must start with a tenant's id, as in TENANT/GROUP");
  }
}

function isMultiTenant(upstream: OidcUpstream): boolean {
  const { hostname, pathname } = new URL(upstream.issuer);
  return upstream.tenants === 'any' || (MICROSOFT.test(hostname) && SHARED_ISSUER.test(pathname));
}

/** Undefined if it does not turn any tenant away. */
export function listedTenants(upstream: Pick<OidcUpstream, 'tenants'>): string[] | undefined {
  return Array.isArray(upstream.tenants) ? upstream.tenants : undefined;
}

/** It lets every tenant in without the file saying so, and therefore maps no role. */
function lacksTenants(upstream: OidcUpstream): boolean {
  return isMultiTenant(upstream) && upstream.tenants === undefined;
}

/** The entries of `roles` that can apply, with a tenant's id in the letter case of its tokens. */
export function applicableRoles(upstream: OidcUpstream): OidcUpstream['roles'] {
  if (lacksTenants(upstream)) return new Map();
  if (upstream.tenants === undefined) return upstream.roles;
  const keyOf = (key: string): string =>
    key.replace(/^[^/]+(?=\/)/, (id) => (TENANT_ID.test(id) ? id.toLowerCase() : id));
  return new Map([...upstream.roles].map(([key, roles]) => [keyOf(key), roles]));
}

export function tenantAbilities(upstream: OidcUpstream): Partial<ByRedirect> {
  const listed = listedTenants(upstream);
  const isShared = isMultiTenant(upstream);
  const rolesOf = (tenant: string | null): string[] =>
    [...upstream.roles].flatMap(([key, roles]) => (key.startsWith(`${tenant}/`) ? roles : []));
  const warning = {
    message: `The upstream ${upstream.id} has no tenants, so the people of every Entra ID tenant get in, and no role is mapped.`,
    advice: 'Set its tenants to the ids of your tenants, or to `any` if all are welcome.',
  };
  return {
    // Anyone can make a tenant, and give its people any group and any address.
    anyoneCanJoin: isShared && !listed,
    // A link with no tenant may be anybody's, where the issuer has many. Signing in again tells.
    admitsTenant: listed && ((tenant) => (tenant === null ? !isShared : listed.includes(tenant))),
    rolesOfTenant: (listed ? listed.length > 1 : isShared) ? rolesOf : undefined,
    warnings: lacksTenants(upstream) ? [warning] : [],
  };
}
