import type { Context } from 'koa';
import { identify } from '../../core/audit/actor.ts';
import { checkAccessToken } from '../../core/tokens/access-tokens.ts';
import { NO_TOKEN, TOKEN_IS_BOUND, TOKEN_REFUSED } from '../../core/tokens/causes.ts';
import type { LiveGrant } from '../../core/tokens/grants.ts';
import type { Cause } from '../../platform/cause.ts';
import type { Client } from '../../platform/config/types.ts';
import { Failure } from '../../platform/http/failure.ts';
import type { WebServices } from '../../web/services.ts';

/** A request to one of the template's actions. `client` is the one that `aspnet_compat` names. */
export interface Call {
  services: WebServices;
  ctx: Context;
  client: Client;
}

export function denied(cause: Cause): Failure {
  return new Failure(401, 'invalid_token', cause, {
    message: 'Authorization has been denied for this request.',
    headers: { 'WWW-Authenticate': 'Bearer' },
  });
}

export async function requireCaller({ services, ctx, client }: Call): Promise<LiveGrant> {
  const token = /^Bearer +(\S+)$/i.exec(ctx.get('Authorization'))?.[1];
  if (!token) throw denied(NO_TOKEN({ reason: 'no bearer token' }));
  const checked = await checkAccessToken(services, token);
  if ('inactive' in checked) throw denied(checked.inactive);
  const { claims, live } = checked;
  if (!live || claims.client_id !== client.client_id || live.grant.clientId !== client.client_id) {
    throw denied(TOKEN_REFUSED({ reason: "not a user's token of the client of aspnet_compat" }));
  }
  if (claims.cnf) throw denied(TOKEN_IS_BOUND());
  identify({ user: live.user.id, client: client.client_id });
  return live;
}
