import { claimsByScope } from '../../core/tokens/claims.ts';
import type { Terms } from '../../core/tokens/consents.ts';
import type { Config } from '../../platform/config/types.ts';
import { type TextKey, text } from '../../platform/text/catalogue.ts';

const STANDARD = new Map<string, TextKey>([
  ['openid', 'scope.openid'],
  ['profile', 'scope.profile'],
  ['email', 'scope.email'],
  ['address', 'scope.address'],
  ['phone', 'scope.phone'],
  ['roles', 'scope.roles'],
  ['groups', 'scope.roles'],
  ['offline_access', 'scope.offline_access'],
]);

/** The lines of the consent page: each scope, in words. */
export function describePermissions(config: Config, { audiences, scopes }: Terms): string[] {
  const apis = audiences.flatMap((audience) => config.apis.get(audience) ?? []);
  const describe = (scope: string): string[] | string => {
    const ofApis = apis.flatMap((api) => api.scopes.get(scope) ?? []).map(({ description }) => description ?? scope);
    if (ofApis.length > 0) return ofApis;
    return text(STANDARD.get(scope) ?? 'scope.claims', {
      claims: claimsByScope(config).get(scope)?.join(', ') ?? scope,
    });
  };
  // An API may go by roles alone, and then no scope tells the user that the app can call it.
  const unnamed = apis.filter((api) => !scopes.some((scope) => api.scopes.has(scope)));
  const lines = [
    ...scopes.filter((scope) => scope !== 'offline_access').flatMap(describe),
    ...unnamed.map((api) => text('scope.api', { api: api.id })),
    // Last, since it speaks of all the others.
    ...scopes.filter((scope) => scope === 'offline_access').flatMap(describe),
  ];
  return [...new Set(lines)];
}
