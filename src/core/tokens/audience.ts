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
