import type { Context } from 'koa';
import type { Services } from '../../core/services.ts';
import { type ActiveToken, checkAccessToken } from '../../core/tokens/access-tokens.ts';
import { type Credentials, parseAuthorization } from '../../guard/credentials.ts';
import { GuardError, invalidToken, missingToken } from '../../guard/refusal.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';

export type Bearer = Credentials & ActiveToken;

/** Gives `judge` the request's access token if that is active. What either refuses is answered as the guard would. */
export async function judgeBearer<T>(
  ctx: Context,
  services: Services,
  judge: (bearer: Bearer) => Promise<T>,
): Promise<T> {
  let credentials: Credentials | undefined;
  try {
    credentials = parseAuthorization(ctx.get('Authorization'));
    if (!credentials) throw missingToken();
    const checked = await checkAccessToken(services, credentials.token);
    if ('inactive' in checked) throw invalidToken(checked.inactive);
    Object.assign(exchangeOf(ctx), { client: checked.claims.client_id, user: checked.live?.user.id });
    return await judge({ ...credentials, ...checked });
  } catch (error) {
    if (!(error instanceof GuardError)) throw error;
    error.scheme ??= credentials?.scheme;
    throw new Failure(error.status, error.code, error.message, { reason: error.reason, headers: error.headers });
  }
}
