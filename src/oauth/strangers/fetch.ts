// Anyone can have Grantor fetch a stranger's document or keys. That must not crowd out other fetches, or flood a host.
import type { Context } from 'koa';
import { keySetOf } from '../../core/clients/strangers/metadata.ts';
import type { Services } from '../../core/services.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { exchangeOf, networkOf } from '../../platform/http/exchange.ts';
import { NotFetched, untrustedFetcher } from '../../platform/http/untrusted.ts';

const MAX_FOR_ONE_NETWORK = 4;

/** With places of its own. */
const fetchApart = untrustedFetcher();
const underWay: string[] = [];

export function spendFetch({ throttle }: Pick<Services, 'throttle'>, ctx: Context): Promise<void> {
  return throttle.spend('document', networkOf(exchangeOf(ctx).ip));
}

export async function fetchForStranger(
  config: Config,
  ctx: Context,
  url: string,
  maxBytes?: number,
): Promise<Response> {
  const network = networkOf(exchangeOf(ctx).ip);
  if (underWay.filter((other) => other === network).length >= MAX_FOR_ONE_NETWORK) {
    throw new NotFetched('busy', 'too many requests are under way for this network');
  }
  underWay.push(network);
  try {
    const allowedHosts = config.client_registration?.allowed_hosts;
    return await fetchApart(url, { headers: { accept: 'application/json' }, allowedHosts, maxBytes });
  } finally {
    underWay.splice(underWay.indexOf(network), 1);
  }
}

/** They are held to the rules for keys in its metadata, since a request that names no key tries them all. */
export async function fetchStrangersKeys(services: Services, ctx: Context, { jwks_uri }: Client): Promise<Response> {
  await spendFetch(services, ctx);
  const response = await fetchForStranger(services.config, ctx, String(jwks_uri));
  if (response.status !== 200) throw new Error(`it answered ${response.status}`);
  return Response.json(keySetOf(await response.json()), { headers: response.headers });
}
