import type { Demands } from '../../guard/rule.ts';
import { Failure } from '../../platform/http/failure.ts';
import { BAD_PROXY_QUERY } from './causes.ts';

export interface Query extends Demands {
  api: string;
}

/** RFC 6749 3.3. */
const SCOPE = /^[\x21\x23-\x5b\x5d-\x7e]+$/;

/** Strict, because a mistyped `roles=` or a proxy's unset variable would otherwise let everybody in. */
export function parseQuery(querystring: string): Query {
  const params = new URLSearchParams(querystring);
  for (const [name, value] of params) {
    if (!['api', 'scope', 'role'].includes(name)) throw invalid('This address takes only `api`, `scope` and `role`.');
    if (value.trim() === '') throw invalid(`\`${name}\` cannot be empty.`);
  }
  const [api, ...others] = params.getAll('api');
  if (api === undefined || others.length > 0) throw invalid('Give one `api`: the audience that tokens must have.');
  const scopes = params.getAll('scope').flatMap((list) => list.split(' ').filter(Boolean));
  if (!scopes.every((scope) => SCOPE.test(scope))) throw invalid('`scope` has a character that no scope can have.');
  return { api, scopes, ...(params.has('role') && { roles: params.getAll('role') }) };
}

function invalid(reason: string): Failure {
  return new Failure(400, 'invalid_request', BAD_PROXY_QUERY({ reason }));
}
