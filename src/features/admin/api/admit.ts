import type { Context } from 'koa';
import type { Services } from '../../../core/services.ts';
import { apiScopes } from '../../../core/tokens/scope.ts';
import { ADMIN_CLIENT, mayOpenConsole, type Staff } from '../../../core/users/staff.ts';
import { boundKey } from '../../../guard/dpop.ts';
import { type GuardCause, GuardError, invalidToken } from '../../../guard/refusal.ts';
import { certificateOf } from '../../../platform/certificates/presented.ts';
import { ADMIN_API, ADMIN_ROLE } from '../../../platform/config/built-ins.ts';
import { urlOf } from '../../../platform/http/issuer.ts';
import { type Bearer, consumeProof, guardError, withBearer } from '../../../web/api/bearer.ts';
import { WRONG_AUDIENCE } from '../../../web/api/causes.ts';

/** Any one of these will do. */
export function scopesFor(method: string): [least: string, ...others: string[]] {
  return method === 'GET' ? ['admin:read', 'admin:write'] : ['admin:write'];
}

/** Throws a 401 or 403 unless the caller may use this method. Whether the path exists plays no part. */
export function admit(ctx: Context, services: Services): Promise<Staff> {
  return withBearer(ctx, services, async (bearer) => {
    await authorize(ctx, services, bearer);
    return bearer.live?.user ?? ADMIN_CLIENT;
  });
}

async function authorize(ctx: Context, { config, shortLived }: Services, bearer: Bearer): Promise<void> {
  const { scheme, token, claims, client, live } = bearer;
  if (claims.aud !== ADMIN_API.id)
    throw guardError(invalidToken, WRONG_AUDIENCE({ aud: claims.aud, wanted: ADMIN_API.id }));
  if (!client.apis.includes(ADMIN_API.id)) throw invalidToken(`its client's \`apis\` no longer has ${ADMIN_API.id}`);
  const jkt = boundKey(scheme, claims, () => certificateOf(config, ctx.req));
  if (jkt !== undefined) {
    await consumeProof(ctx, shortLived, token, jkt, { method: ctx.method, url: urlOf(config.issuer, ctx.path) });
  }

  const needed = scopesFor(ctx.method);
  const refuse = (reason: string, causeCode?: GuardCause): GuardError =>
    new GuardError('insufficient_scope', `This needs the scope ${needed[0]}.`, {
      reason,
      causeCode,
      scopes: [needed[0]],
    });
  if (live && !mayOpenConsole(live.user)) throw refuse(`the user does not have the role ${ADMIN_ROLE}`, 'role_missing');
  const held = claims.scope.split(' ').filter((scope) => needed.includes(scope));
  if (held.length === 0) throw refuse(`the token lacks the scope ${needed[0]}`);
  // A scope counts only while a new token could get it too.
  const allowed = apiScopes(config, client, ADMIN_API.id, live?.user ?? 'the client');
  if (!held.some((scope) => allowed.includes(scope))) {
    throw refuse(`its client's \`scope\` no longer names ${held.join(' or ')}`);
  }
}
