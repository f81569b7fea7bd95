import type { Upstream } from './types.ts';

/** Entra ID's issuers for many tenants, in its public and national clouds. Each signs in the people of all of them. */
const SHARED_ISSUER = /^\/+(common|organizations)(\/|$)/i;
const MICROSOFT = /(^|\.)(microsoftonline\.(com|us|cn|de)|chinacloudapi\.cn|windows\.net|microsoft\.com)\.?$/;

export const TENANT_ID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

export function isMultiTenant(upstream: Upstream): boolean {
  if (upstream.type !== 'oidc') return false;
  const { hostname, pathname } = new URL(upstream.issuer);
  return upstream.tenants === 'any' || (MICROSOFT.test(hostname) && SHARED_ISSUER.test(pathname));
}

/** Undefined if it does not turn any tenant away. */
export function listedTenants(upstream: Upstream): string[] | undefined {
  return upstream.type === 'oidc' && Array.isArray(upstream.tenants) ? upstream.tenants : undefined;
}

/** Anyone can make a tenant, and give its people any group and any address. */
export function takesAnyTenant(upstream: Upstream): boolean {
  return isMultiTenant(upstream) && !listedTenants(upstream);
}

/** It lets every tenant in without the file saying so, and therefore maps no role. */
export function lacksTenants(upstream: Upstream): boolean {
  return upstream.type === 'oidc' && isMultiTenant(upstream) && upstream.tenants === undefined;
}

/** The entries of `roles` that can apply, with a tenant's id in the letter case of its tokens. */
export function applicableRoles(upstream: Upstream): Upstream['roles'] {
  if (lacksTenants(upstream)) return new Map();
  if (upstream.type !== 'oidc' || upstream.tenants === undefined) return upstream.roles;
  const keyOf = (key: string): string =>
    key.replace(/^[^/]+(?=\/)/, (id) => (TENANT_ID.test(id) ? id.toLowerCase() : id));
  return new Map([...upstream.roles].map(([key, roles]) => [keyOf(key), roles]));
}
