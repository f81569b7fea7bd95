import type { Context } from 'koa';
import type { Services } from '../../core/services.ts';
import { type ActiveToken, checkAccessToken } from '../../core/tokens/access-tokens.ts';
import { NO_TOKEN, PROOF_REFUSED, TOKEN_REFUSED } from '../../core/tokens/causes.ts';
import { type Credentials, parseAuthorization } from '../../guard/credentials.ts';
import { type GuardCause, GuardError, invalidToken, missingToken } from '../../guard/refusal.ts';
import { Cause, type CauseKind, type Worded } from '../../platform/cause.ts';
import { SERVICE_UNAVAILABLE } from '../../platform/http/causes.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { MALFORMED_AUTHORIZATION, ROLE_MISSING, SCOPE_MISSING } from './causes.ts';

export type Bearer = Credentials & ActiveToken;

const OF_GUARD: Record<GuardCause, CauseKind<Worded>> = {
  missing_token: NO_TOKEN,
  malformed_authorization: MALFORMED_AUTHORIZATION,
  invalid_token: TOKEN_REFUSED,
  wrong_scheme: PROOF_REFUSED,
  invalid_dpop_proof: PROOF_REFUSED,
  insufficient_scope: SCOPE_MISSING,
  role_missing: ROLE_MISSING,
  temporarily_unavailable: SERVICE_UNAVAILABLE,
};

/** A refusal in the guard's words, for a cause of ours. */
export function guardError(make: (reason: string) => GuardError, cause: Cause): GuardError {
  return Object.assign(make(cause.reason), { cause });
}

/** Gives `authorize` the request's access token if that is active. What either refuses is answered as the guard would. */
export async function withBearer<T>(
  ctx: Context,
  services: Services,
  authorize: (bearer: Bearer) => Promise<T>,
): Promise<T> {
  let credentials: Credentials | undefined;
  try {
    credentials = parseAuthorization(ctx.get('Authorization'));
    if (!credentials) throw missingToken();
    const checked = await checkAccessToken(services, credentials.token);
    if ('inactive' in checked) throw guardError(invalidToken, checked.inactive);
    Object.assign(exchangeOf(ctx), { client: checked.claims.client_id, user: checked.live?.user.id });
    return await authorize({ ...credentials, ...checked });
  } catch (error) {
    if (!(error instanceof GuardError)) throw error;
    error.scheme ??= credentials?.scheme;
    const { status, code, message, reason, headers } = error;
    const cause = error.cause instanceof Cause ? error.cause : OF_GUARD[error.causeCode]({ reason });
    throw new Failure(status, code, cause, { message, headers });
  }
}
