import type { Context } from 'koa';
import type { Clients } from '../../core/clients/clients.ts';
import type { KeyRing } from '../../core/keys/ring.ts';
import type { Cause } from '../../platform/cause.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { basicOf, exchangeOf } from '../../platform/http/exchange.ts';

const PARAMETERS = [
  'client_id',
  'client_secret',
  'client_assertion',
  'grant_type',
  'redirect_uri',
  'post_logout_redirect_uri',
  'scope',
  'resource',
  'audience',
  'token',
  'subject_token',
  'access_token',
  'api',
  'role',
] as const;

/** Longer than any token of ours that fits in a header. */
const MAX_VALUE = 16_384;

/** A refused request as it was, with the config that refused it. It holds secrets, so it never leaves memory. */
export interface Refused {
  config: Config;
  clients: Clients;
  ring: KeyRing;
  route: string;
  error?: string;
  cause: Cause;
  /** As the request names it. The client itself is found when the refusal is diagnosed. */
  clientId?: string;
  client?: Client;
  userId?: string;
  params: Partial<Record<(typeof PARAMETERS)[number], string>>;
  basic?: { id: string; secret: string };
  bearer?: string;
  origin: string;
}

export function refusedOf(
  { config, clients, ring }: Pick<Refused, 'config' | 'clients' | 'ring'>,
  ctx: Context,
  route: string,
  cause: Cause,
  authorization: string,
): Refused {
  const { error, client, user } = exchangeOf(ctx);
  const sent = (ctx.method === 'POST' && route !== '/forward-auth' ? ctx.oidc?.body : ctx.query) ?? {};
  const params: Refused['params'] = {};
  for (const name of PARAMETERS) {
    const value = [sent[name] ?? []].flat().join(' ');
    if (value) params[name] = value.slice(0, MAX_VALUE);
  }
  const basic = basicOf(authorization);
  return {
    config,
    clients,
    ring,
    route,
    error,
    cause,
    clientId: client ?? basic?.id ?? params.client_id,
    userId: user,
    params,
    basic,
    bearer: /^(?:Bearer|DPoP)\s+(.+)$/i.exec(authorization)?.[1],
    origin: ctx.get('Origin'),
  };
}
