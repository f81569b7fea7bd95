import { ADMIN_API, STANDARD_SCOPES } from '../../platform/config/built-ins.ts';
import type { Client, Config } from '../../platform/config/types.ts';

type Apis = Pick<Config, 'apis' | 'issuer'>;

/** A client with no API gets tokens for the issuer itself, which are good at /userinfo. */
export function audiencesOf(config: Apis, client: Client): string[] {
  return client.apis.length > 0 ? client.apis : [config.issuer];
}

/**
 * The audience of a request that names none: the first candidate that owns all the API scopes asked for.
 * Undefined if they are spread over several.
 */
export function audienceFor(config: Apis, candidates: readonly string[], asked: Iterable<string>): string | undefined {
  const owns = (audience: string, scope: string): boolean => config.apis.get(audience)?.scopes.has(scope) ?? false;
  const apiScopes = [...asked].filter((scope) => candidates.some((audience) => owns(audience, scope)));
  return candidates.find((audience) => apiScopes.every((scope) => owns(audience, scope)));
}

/**
 * Whose token it is. Before anybody has signed in, that is `'any user'`, and only the client's limits apply.
 * `'the client'` is for client credentials.
 */
export type Holder = { roles: readonly string[] } | 'any user' | 'the client';

/** The scopes of one API that a token may carry. */
export function apiScopes(config: Config, client: Client, audience: string, holder: Holder): string[] {
  const allowed: string[] = [];
  for (const [scope, { roles }] of config.apis.get(audience)?.scopes ?? []) {
    // No user's role stands behind a client's own token, so the operator has to name such a scope.
    const mustBeNamed = audience === ADMIN_API.id || (holder === 'the client' && roles.length > 0);
    const clientMay = client.scope?.includes(scope) ?? !mustBeNamed;
    const holderMay = typeof holder === 'string' || roles.length === 0 || roles.some((r) => holder.roles.includes(r));
    if (clientMay && holderMay) allowed.push(scope);
  }
  return allowed;
}

/** The scopes about the user that a client may have: the standard ones, and those that the file's claims bring in. */
function identityScopes(config: Config, client: Client): string[] {
  const custom = [...config.claims.values()].map((claim) => claim.scope);
  return [...new Set([...STANDARD_SCOPES.keys(), ...custom])].filter(
    (scope) =>
      (client.scope?.includes(scope) ?? true) &&
      (scope !== 'offline_access' || client.grant_types.includes('refresh_token')),
  );
}

/** Everything that tokens for these audiences may carry. */
export function allowedScopes(config: Config, client: Client, audiences: readonly string[], holder: Holder): string[] {
  const ofApis = audiences.flatMap((audience) => apiScopes(config, client, audience, holder));
  return holder === 'the client' ? ofApis : [...identityScopes(config, client), ...ofApis];
}

/** What was asked for, less what is not allowed. Asking for nothing gets what is allowed of the APIs. */
export function grantableScopes(
  config: Config,
  client: Client,
  audiences: readonly string[],
  holder: Holder,
  asked: ReadonlySet<string>,
): string[] {
  if (asked.size === 0) return [...new Set(audiences.flatMap((id) => apiScopes(config, client, id, holder)))];
  const allowed = allowedScopes(config, client, audiences, holder);
  return [...asked].filter((scope) => allowed.includes(scope));
}
