import { claimsByScope } from '../../core/tokens/claims.ts';
import type { Terms } from '../../core/tokens/consents.ts';
import type { Config } from '../../platform/config/types.ts';

const STANDARD = new Map([
  ['openid', 'Know who you are'],
  ['profile', 'See your name and profile'],
  ['email', 'See your e-mail address'],
  ['address', 'See your postal address'],
  ['phone', 'See your phone number'],
  ['roles', 'See your roles'],
  ['groups', 'See your roles'],
  ['offline_access', 'Keep this access after you sign out'],
]);

/** The lines of the consent page: each scope, in words. */
export function describePermissions(config: Config, { audiences, scopes }: Terms): string[] {
  const apis = audiences.flatMap((audience) => config.apis.get(audience) ?? []);
  const describe = (scope: string): string[] | string => {
    const ofApis = apis.flatMap((api) => api.scopes.get(scope) ?? []).map(({ description }) => description ?? scope);
    if (ofApis.length > 0) return ofApis;
    return STANDARD.get(scope) ?? `See your ${claimsByScope(config).get(scope)?.join(', ') ?? scope}`;
  };
  // An API may go by roles alone, and then no scope tells the user that the app can call it.
  const unnamed = apis.filter((api) => !scopes.some((scope) => api.scopes.has(scope)));
  const lines = [
    ...scopes.filter((scope) => scope !== 'offline_access').flatMap(describe),
    ...unnamed.map((api) => `Use ${api.id} as you`),
    // Last, since it speaks of all the others.
    ...scopes.filter((scope) => scope === 'offline_access').flatMap(describe),
  ];
  return [...new Set(lines)];
}
