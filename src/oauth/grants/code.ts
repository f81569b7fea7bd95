import { errors } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { useCode } from '../../core/tokens/codes.ts';
import { CODE_USED } from '../causes.ts';
import { endGrant } from '../grant-ending.ts';
import type { GrantHandler } from '../internals.ts';
import { liveGrantOf, oauthError, textParam } from '../request.ts';
import { addRefreshToken } from './refresh.ts';

/**
 * The provider checks a code and marks it in two steps, so racing requests all pass. This lets one of them win.
 * It comes last and commits with the refresh token, so that a request which fails leaves the code usable.
 */
export function withSingleUse({ db, config }: Services, answer: GrantHandler): GrantHandler {
  return async (ctx) => {
    await answer(ctx);
    const { grant } = liveGrantOf(ctx);
    const code = textParam(ctx, 'code');
    if (!code) throw new Error('A grant was redeemed with no code');
    const won = await db.transaction(async (tx) => {
      if (!(await useCode(tx, code, grant.id))) return false;
      await addRefreshToken(tx, config, ctx);
      return true;
    });
    if (won) return;
    await endGrant(db, grant.id, 'code.reused');
    throw oauthError(errors.InvalidGrant, CODE_USED({ reason: 'authorization code already consumed' }));
  };
}
