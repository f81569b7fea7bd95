import { errors, type KoaContextWithOIDC } from 'oidc-provider';
import { identify } from '../core/audit/actor.ts';
import type { Services } from '../core/services.ts';
import { verifyAccessToken } from '../core/tokens/access-tokens.ts';
import { OTHER_CLIENT } from '../core/tokens/causes.ts';
import { introspect, isJwt } from '../core/tokens/introspection.ts';
import { findRefreshToken } from '../core/tokens/refresh-tokens.ts';
import { revokeAccessToken, revokeGrant } from '../core/tokens/revocation.ts';
import { noteRefusal } from '../platform/http/exchange.ts';
import { PARAMETER_MISSING } from './causes.ts';
import { clientOf, oauthError, settledOf, textParam } from './request.ts';

// The provider refuses a JWT at both of these endpoints, so it only authenticates the caller and we answer.
type Handler = (ctx: KoaContextWithOIDC) => Promise<void>;

function tokenOf(ctx: KoaContextWithOIDC): string {
  const token = textParam(ctx, 'token');
  if (!token)
    throw oauthError(errors.InvalidRequest, PARAMETER_MISSING({ reason: "missing required parameter 'token'" }));
  return token;
}

/** RFC 7662. */
export function introspection(services: Services): Handler {
  return async (ctx) => {
    const { client_id } = clientOf(ctx);
    const found = await (settledOf(ctx.req).introspection ?? introspect(services, client_id, tokenOf(ctx)));
    if ('active' in found) {
      ctx.body = found;
      return;
    }
    noteRefusal(ctx, found.inactive);
    ctx.body = { active: false };
  };
}

/** RFC 7009. An access token goes alone; a refresh token takes its grant and all that grant's tokens. */
export function revocation({ db, config, ring }: Services): Handler {
  return async (ctx) => {
    const token = tokenOf(ctx);
    const found = isJwt(token)
      ? await verifyAccessToken(config, ring, token)
      : await findRefreshToken(db, config, token);
    if ('inactive' in found) {
      noteRefusal(ctx, found.inactive);
    } else {
      const owner = 'claims' in found ? found.claims.client_id : found.grant.clientId;
      if (owner !== clientOf(ctx).client_id) {
        const reason = 'the token was issued to another client';
        throw oauthError(errors.InvalidRequest, OTHER_CLIENT({ reason }), reason);
      }
      identify({ client: owner });
      await ('claims' in found
        ? revokeAccessToken(db, found.claims)
        : revokeGrant(db, found.grant.id, 'token.revoked'));
    }
    ctx.status = 200;
    ctx.body = '';
  };
}
