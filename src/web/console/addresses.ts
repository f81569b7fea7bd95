import { isSearchable } from '../../core/users/names/syntax.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import type { SignedInRequest } from '../account/gate.ts';
import { NO_SUCH_RECORD, NOT_SEARCHABLE } from '../causes.ts';

export type Query = Record<string, string | null | undefined>;

/**
 * Any name as one path segment: `auth0|1` is `auth0~7c1`. Percent-encoding would not do, since browsers resolve
 * `%2E%2E` and proxies decode `%2F`.
 */
export function toSegment(name: string): string {
  return name.replace(/[^\w-]/gu, (character) => Buffer.from(character).toString('hex').replace(/../g, '~$&'));
}

export function fromSegment(segment: string): string {
  return segment.replace(/(~[0-9a-f]{2})+/g, (run) => Buffer.from(run.replaceAll('~', ''), 'hex').toString());
}

export function userRoute(id: string, step = ''): string {
  return `/admin/users/${toSegment(id)}${step && `/${step}`}`;
}

/** The name that stands for `:name` in the route. */
export function namedIn({ ctx }: SignedInRequest): string {
  return fromSegment(ctx.params.name ?? '');
}

export function hrefOf({ services }: SignedInRequest, route: string, query: Query = {}): string {
  const search = new URLSearchParams();
  for (const [key, value] of Object.entries(query)) if (value) search.set(key, value);
  return urlOf(services.config.issuer, search.size > 0 ? `${route}?${search}` : route);
}

/** A query parameter, unless it is empty. */
export function asked({ ctx }: SignedInRequest, name: string): string | undefined {
  const value = new URLSearchParams(ctx.querystring).get(name)?.trim();
  if (value && !isSearchable(value)) throw new Failure(400, 'invalid_request', NOT_SEARCHABLE({ name }));
  return value || undefined;
}

export function notFound(kind: string): Failure {
  return new Failure(404, 'not_found', NO_SUCH_RECORD({ kind }));
}
