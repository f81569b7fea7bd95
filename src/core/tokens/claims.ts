import { epochSeconds } from '../../platform/clock.ts';
import { STANDARD_SCOPES } from '../../platform/config/built-ins.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { acrOf } from '../admission/rules.ts';
import { releasedAttributes, releasedUsername } from '../users/names/released.ts';
import type { User } from '../users/user.ts';
import type { LiveGrant } from './grants.ts';

type Claims = Record<string, unknown>;

const byConfig = new WeakMap<Config, Map<string, string[]>>();

/** Each scope that releases claims, with their names. The file may move a standard claim to another scope. */
export function claimsByScope(config: Config): ReadonlyMap<string, string[]> {
  const known = byConfig.get(config);
  if (known) return known;
  const byScope = new Map<string, string[]>();
  byConfig.set(config, byScope);
  for (const [scope, names] of STANDARD_SCOPES) {
    byScope.set(
      scope,
      names.filter((name) => !config.claims.has(name)),
    );
  }
  for (const [name, { scope }] of config.claims) byScope.set(scope, [...(byScope.get(scope) ?? []), name]);
  return byScope;
}

export function claimsReleasedBy(config: Config, scopes: readonly string[]): string[] {
  return [...claimsByScope(config)].flatMap(([scope, names]) => (scopes.includes(scope) ? names : []));
}

/** All that is known of a user. oidc-provider cuts it to the granted scopes, so other attributes never leave. */
export function userClaims(user: User): Claims & { sub: string } {
  return {
    ...releasedAttributes(user),
    sub: user.id,
    preferred_username: releasedUsername(user),
    updated_at: epochSeconds(user.updatedAt),
    email: user.email ?? undefined,
    email_verified: user.email === null ? undefined : user.emailVerified,
    roles: user.roles,
    groups: user.roles,
  };
}

/** What the provider puts in an ID token: the claims of its scopes, and those that were asked for by name. */
export function idTokenClaims(config: Config, { grant, user }: LiveGrant, scopes: string[], named: string[]): Claims {
  const known: Claims = { ...userClaims(user), acr: acrOf(grant.amr), amr: grant.amr, auth_time: grant.authTime };
  const names = [...claimsReleasedBy(config, scopes), ...named].filter((name) => Object.hasOwn(known, name));
  return { ...Object.fromEntries(names.map((name) => [name, known[name]])), sid: grant.sid };
}

function rolesFor(config: Config, audience: string, roles: string[], hidden: boolean): string[] {
  const listed = config.apis.get(audience)?.roles;
  if (listed) return roles.filter((role) => listed.includes(role));
  return hidden ? [] : roles;
}

/** What a client's own access token says besides the claims of RFC 9068. */
export function clientTokenClaims(config: Config, client: Client, audience: string): Claims {
  return { roles: rolesFor(config, audience, client.roles, false) };
}

/** What a user's access token says besides the claims of RFC 9068. */
export function userTokenClaims(
  config: Config,
  client: Client,
  audience: string,
  scopes: ReadonlySet<string>,
  { grant, user }: LiveGrant,
): Claims {
  const claims: Claims = {};
  const attributes = releasedAttributes(user);
  for (const [name, { scope, access_token }] of config.claims) {
    if (access_token && scopes.has(scope) && Object.hasOwn(attributes, name)) claims[name] = attributes[name];
  }
  // A third party can read the token too, so it sees roles only with the user's consent.
  const hidden = client.consent && !scopes.has('roles') && !scopes.has('groups');
  return {
    ...claims,
    roles: rolesFor(config, audience, user.roles, hidden),
    auth_time: grant.authTime,
    amr: grant.amr,
    acr: acrOf(grant.amr),
    gid: grant.id,
  };
}

/** A third party learns no more by asking about its own token than the user agreed to. */
export function usernameFor(callerId: string, { grant, user, client }: LiveGrant): string | undefined {
  const thirdParty = callerId === grant.clientId && client.consent;
  return thirdParty && !grant.scopes.includes('profile') ? undefined : releasedUsername(user);
}

const INTROSPECTED = ['name', 'preferred_username', 'email', 'email_verified'];

/** What introspection tells of the user within a token's scopes. Mail servers take `email` for proof of the mailbox. */
export function introspectedClaims(config: Config, user: User, scopes: readonly string[]): Claims {
  const released = claimsReleasedBy(config, scopes);
  const claims: Claims = {
    ...userClaims(user),
    ...(!user.emailVerified && { email: undefined, email_verified: undefined }),
  };
  return Object.fromEntries(INTROSPECTED.filter((name) => released.includes(name)).map((name) => [name, claims[name]]));
}
