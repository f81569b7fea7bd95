import { errors, type KoaContextWithOIDC } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { REFRESH_TOKEN_USED } from '../../core/tokens/causes.ts';
import { issueRefreshToken, rotateRefreshToken } from '../../core/tokens/refresh-tokens.ts';
import { keepSessionAlive } from '../../core/tokens/sessions.ts';
import { isPublic } from '../../platform/config/built-ins.ts';
import type { Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { endGrant } from '../grant-ending.ts';
import type { GrantHandler } from '../internals.ts';
import { liveGrantOf, oauthError, textParam } from '../request.ts';

/** Adds a first refresh token to a grant's answer, if the client may refresh. */
export async function addRefreshToken(db: Queryable, config: Config, ctx: KoaContextWithOIDC): Promise<void> {
  const live = liveGrantOf(ctx);
  const { client } = live;
  if (!client.grant_types.includes('refresh_token')) return;
  // RFC 9449 5 and RFC 8705 4: a confidential client's refresh token is already bound, by its credentials.
  const binding = isPublic(client) ? ctx.oidc.entities.AccessToken : undefined;
  Object(ctx.body).refresh_token = await issueRefreshToken(db, config, live, binding);
}

/** Rotates last, so that a request which fails for any other reason leaves its token as it was. */
export function withRotation({ db, config }: Services, answer: GrantHandler): GrantHandler {
  return async (ctx) => {
    await answer(ctx);
    const live = liveGrantOf(ctx);
    const { grant } = live;
    const token = textParam(ctx, 'refresh_token');
    if (!token) throw new Error('A refresh was answered with no token');
    if (grant.sessionUid) await keepSessionAlive(db, grant.sessionUid);
    // Outside a transaction, a statement that we had given up on would still commit when the database recovers.
    const successor = await db.transaction((tx) => rotateRefreshToken(tx, config, live, token));
    if (!successor) {
      await endGrant(db, grant.id, 'refresh_token.reused');
      throw oauthError(errors.InvalidGrant, REFRESH_TOKEN_USED());
    }
    Object(ctx.body).refresh_token = successor;
  };
}
