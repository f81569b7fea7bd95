import { ADMIN_API, PROTOCOL_CLAIMS, STANDARD_SCOPES } from '../built-ins.ts';
import type { Cursor } from '../cursor.ts';
import { newScopeFault } from './scopes.ts';

/** Checks the file's claims, and returns the scopes that are about the user: the standard ones and the claims' own. */
export function checkClaims(claims: Cursor): Set<string> {
  const identityScopes = new Set(STANDARD_SCOPES.keys());
  for (const name of claims.keys()) {
    const claim = claims.at(name);
    if (PROTOCOL_CLAIMS.has(name)) claim.refuse('is a claim that the protocol uses; choose another name');
    else if (name in Object.prototype || name === 'prototype') claim.refuse('is a reserved name; choose another');
    else if (!/^[^\s\p{Cc}]{1,254}$/u.test(name))
      claim.refuse('must be a name of at most 254 characters, with no space');

    const scope = claim.at('scope');
    if (scope.text === 'offline_access') scope.refuse('cannot be offline_access, which releases no claims');
    if (scope.text === undefined || STANDARD_SCOPES.has(scope.text)) continue;
    if (ADMIN_API.scopes.has(scope.text)) scope.refuse(`is a scope of ${ADMIN_API.id}; choose another`);
    const fault = newScopeFault(scope.text);
    if (fault) scope.refuse(fault);
    identityScopes.add(scope.text);
  }
  return identityScopes;
}
