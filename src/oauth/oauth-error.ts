import { errors } from 'oidc-provider';
import type { Cause } from '../platform/cause.ts';

const causes = new WeakMap<Error, Cause>();

/** For code that runs inside the provider, which sends only errors of its own kinds back to the app. */
export function oauthError<Kind extends errors.OIDCProviderError>(
  kind: new (description: string) => Kind,
  cause: Cause,
  description = cause.description,
): Kind {
  const error = new kind('');
  if (description) error.error_description = description;
  causes.set(error, cause);
  return error;
}

export function invalidScope(cause: Cause, asked: Iterable<string>): errors.InvalidScope {
  const error = new errors.InvalidScope(cause.message, [...asked].join(' '));
  causes.set(error, cause);
  return error;
}

/** Undefined for an error that the provider made itself. */
export function ownCauseOf(error: Error): Cause | undefined {
  return causes.get(error);
}
