import { errors } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { REFRESH_TOKEN_USED } from '../../core/tokens/causes.ts';
import { useRefreshToken } from '../../core/tokens/refresh-tokens.ts';
import { endGrant } from '../grant-ending.ts';
import type { GrantHandler } from '../internals.ts';
import { liveGrantOf, oauthError, textParam } from '../request.ts';

/** Rotates last, so that a request which fails for any other reason leaves its token as it was. */
export function withRotation({ db, config }: Services, answer: GrantHandler): GrantHandler {
  return async (ctx) => {
    await answer(ctx);
    const live = liveGrantOf(ctx);
    const { grant } = live;
    const token = textParam(ctx, 'refresh_token');
    if (!token) throw new Error('A refresh was answered with no token');
    const successor = await useRefreshToken(db, config, live, token);
    if (!successor) {
      await endGrant(db, grant.id, 'refresh_token.reused');
      throw oauthError(errors.InvalidGrant, REFRESH_TOKEN_USED());
    }
    Object(ctx.body).refresh_token = successor;
  };
}
