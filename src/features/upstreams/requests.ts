import { randomBytes } from 'node:crypto';
import type Router from '@koa/router';
import type { Context } from 'koa';
import type { Identity } from '../../core/upstreams/identities.ts';
import { type BrowserUpstream, browserUpstreams } from '../../core/upstreams/passwords.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import { siteOf } from '../../platform/http/caller.ts';
import { OverCapacity } from '../../platform/http/capacity.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { seeOther } from '../../platform/http/redirect.ts';
import { digest } from '../../platform/store/sealing.ts';
import type { WebServices } from '../../web/services.ts';

/** Time enough to find a password and a second factor. */
const TRIP_SECONDS = 15 * 60;

/** A browser's visit to an upstream. The state in the URL only finds it, and proves nothing. */
interface Trip {
  /** The login or the session that began it, and alone can end it. */
  owner: string;
  /** The route at which that owner's cookie is sent. */
  back: string;
  nonce: string;
  verifier: string;
  freshSince?: number;
  maxAge?: number;
}

export function browserUpstream(config: Config, id: string | undefined): BrowserUpstream {
  const upstream = browserUpstreams(config).find((one) => one.id === id);
  if (!upstream) throw new Failure(404, 'not_found', 'There is no such way to sign in.');
  return upstream;
}

const secret = (): string => randomBytes(32).toString('base64url');

/** With the upstream in the key, an answer at another upstream's callback finds nothing (RFC 9700 4.4.2). */
function keyOf({ id }: BrowserUpstream, state: string): string {
  return `upstream:${id}:${digest(state).toString('base64url')}`;
}

function callbackOf({ config }: WebServices, { id }: BrowserUpstream): string {
  return urlOf(config.issuer, `/upstream/${id}/callback`);
}

function expired(reason: string): Failure {
  return new Failure(400, 'expired', 'This sign-in has expired or was already used. Please start again.', { reason });
}

async function findTrip({ shortLived, sealer }: WebServices, key: string): Promise<Trip> {
  const sealed = await shortLived.get(key);
  const plain = sealed && sealer.open(sealed, key);
  if (!plain) throw expired('the state is unknown, used, or for another upstream');
  return JSON.parse(plain.toString());
}

/** A login has one trip even where its network has no room left, so that it can be finished. */
async function makeRoom(
  { capacity, shortLived }: WebServices,
  ctx: Context,
  key: string,
  owner: string,
): Promise<void> {
  const holder = siteOf(exchangeOf(ctx).ip);
  if (capacity.tryTake({ kind: 'upstream sign-ins', key, holder, seconds: TRIP_SECONDS })) return;
  const spare = `spare-trip:${digest(owner).toString('base64url')}`;
  if (!(await shortLived.claim(spare, TRIP_SECONDS))) throw new OverCapacity('upstream sign-ins');
}

/** Sends the browser to the upstream. */
export async function beginTrip(
  { services, ctx }: { services: WebServices; ctx: Context },
  upstream: BrowserUpstream,
  { owner, back, maxAge }: Pick<Trip, 'owner' | 'back' | 'maxAge'>,
): Promise<void> {
  const state = secret();
  const trip: Trip = {
    owner,
    back,
    nonce: secret(),
    verifier: secret(),
    freshSince: maxAge === undefined ? undefined : epochSeconds() - maxAge,
    maxAge,
  };
  const request = { ...trip, state, callback: callbackOf(services, upstream) };
  const url =
    upstream.type === 'oidc'
      ? await (await import('./connectors/oidc/oidc.ts')).oidcLoginUrl(upstream, request)
      : await (await import('./connectors/cas/cas.ts')).casLoginUrl(upstream, request);
  const key = keyOf(upstream, state);
  await makeRoom(services, ctx, key, owner);
  await services.shortLived.set(key, services.sealer.seal(JSON.stringify(trip), key), TRIP_SECONDS);
  seeOther(ctx, url);
}

/** At the trip's `back` route, once the cookie has shown who `owner` is. */
export async function endTrip(
  { services, ctx }: { services: WebServices; ctx: Context },
  upstream: BrowserUpstream,
  owner: string,
): Promise<Identity> {
  const answer = new URLSearchParams(ctx.querystring);
  const state = answer.get('state') ?? '';
  const key = keyOf(upstream, state);
  const trip = await findTrip(services, key);
  if (trip.owner !== owner) throw expired('the state is for another login or session');
  if (!(await services.shortLived.take(key))) throw expired('the state was used meanwhile');
  services.capacity.release('upstream sign-ins', key);
  const request = { ...trip, state, callback: callbackOf(services, upstream) };
  return upstream.type === 'oidc'
    ? (await import('./connectors/oidc/oidc.ts')).oidcIdentity(upstream, request, answer)
    : (await import('./connectors/cas/cas.ts')).casIdentity(upstream, request, answer);
}

/**
 * A login's cookie is not sent to this address, so the answer is handed on. It travels with the browser and is not
 * stored: otherwise whoever began a trip could have a victim make it, and collect the result.
 */
export function addUpstreamCallback(router: Router, services: WebServices): void {
  router.get('/upstream/:upstream/callback', services.pages.route(), async (ctx) => {
    const upstream = browserUpstream(services.config, ctx.params.upstream);
    const answer = new URLSearchParams(ctx.querystring);
    const { back } = await findTrip(services, keyOf(upstream, answer.get('state') ?? ''));
    seeOther(ctx, `${urlOf(services.config.issuer, back)}?${answer}`);
  });
}
