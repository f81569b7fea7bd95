import { errors } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { useCode } from '../../core/tokens/codes.ts';
import { CODE_USED } from '../causes.ts';
import { endGrant } from '../grant-ending.ts';
import type { GrantHandler } from '../internals.ts';
import { oauthError } from '../oauth-error.ts';
import { stateOf, textParam } from '../request.ts';
import { addRefreshToken } from './refresh.ts';

/**
 * The provider checks a code and marks it in two steps, so racing requests all pass. This lets one of them win.
 * It comes last and commits with the refresh token, so that a request which fails leaves the code usable.
 */
export function withSingleUse({ db, config }: Services, answer: GrantHandler): GrantHandler {
  return async (ctx) => {
    await answer(ctx);
    const grant = stateOf(ctx).live?.grant;
    const code = textParam(ctx, 'code');
    if (!grant || !code) throw new Error('A code was redeemed with no grant');
    const won = await db.transaction(async (tx) => {
      if (!(await useCode(tx, code, grant.id))) return false;
      await addRefreshToken(tx, config, ctx, grant);
      return true;
    });
    if (won) return;
    await endGrant(db, grant.id, 'code.reused');
    throw oauthError(errors.InvalidGrant, CODE_USED({ reason: 'authorization code already consumed' }));
  };
}
