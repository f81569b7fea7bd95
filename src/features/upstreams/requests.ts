import { randomBytes } from 'node:crypto';
import type Router from '@koa/router';
import type { Context } from 'koa';
import {
  type Identity,
  type RedirectUpstream,
  redirectUpstreams,
  type UpstreamRequest,
} from '../../core/upstreams/connector.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import { seeOther } from '../../platform/http/answers.ts';
import { OverCapacity } from '../../platform/http/capacity.ts';
import { exchangeOf, siteOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { digest } from '../../platform/store/sealing.ts';
import type { WebServices } from '../../web/services.ts';
import { NO_SUCH_UPSTREAM, UPSTREAM_STATE_EXPIRED } from './causes.ts';

/** Time enough to find a password and a second factor. */
const REQUEST_SECONDS = 15 * 60;

/** What is stored of a request, beside what its connector keeps. The state in the URL only finds it, and proves nothing. */
interface StoredRequest extends Pick<UpstreamRequest, 'freshSince' | 'maxAge'> {
  /** The login or the session that began it, and alone can finish it. */
  owner: string;
  /** The route at which that owner's cookie is sent. */
  back: string;
}

export function redirectUpstream(config: Config, id: string | undefined): RedirectUpstream {
  const upstream = redirectUpstreams(config).find((one) => one.id === id);
  if (!upstream) throw new Failure(404, 'not_found', NO_SUCH_UPSTREAM());
  return upstream;
}

/** With the upstream in the key, an answer at another upstream's callback finds nothing (RFC 9700 4.4.2). */
function keyOf({ id }: RedirectUpstream, state: string): string {
  return `upstream:${id}:${digest(state).toString('base64url')}`;
}

function callbackOf({ config }: WebServices, { id }: RedirectUpstream): string {
  return urlOf(config.issuer, `/upstream/${id}/callback`);
}

function expired(reason: string): Failure {
  return new Failure(400, 'expired', UPSTREAM_STATE_EXPIRED({ reason }));
}

async function findRequest({ shortLived, sealer }: WebServices, key: string): Promise<StoredRequest> {
  const sealed = await shortLived.get(key);
  const plain = sealed && sealer.open(sealed, key);
  if (!plain) throw expired('the state is unknown, used, or for another upstream');
  return JSON.parse(plain.toString());
}

/** A login has one request even where its network has no room left, so that it can be finished. */
async function makeRoom(
  { capacity, shortLived }: WebServices,
  ctx: Context,
  key: string,
  owner: string,
): Promise<void> {
  const holder = siteOf(exchangeOf(ctx).ip);
  if (capacity.tryTake({ kind: 'upstream sign-ins', key, holder, seconds: REQUEST_SECONDS })) return;
  const spare = `spare-trip:${digest(owner).toString('base64url')}`;
  if (!(await shortLived.claim(spare, REQUEST_SECONDS))) throw new OverCapacity('upstream sign-ins');
}

/** Sends the browser to the upstream. */
export async function beginRequest(
  { services, ctx }: { services: WebServices; ctx: Context },
  upstream: RedirectUpstream,
  { owner, back, maxAge }: Pick<StoredRequest, 'owner' | 'back' | 'maxAge'>,
): Promise<void> {
  const state = randomBytes(32).toString('base64url');
  const freshSince = maxAge === undefined ? undefined : epochSeconds() - maxAge;
  const callback = callbackOf(services, upstream);
  const { url, kept } = await upstream.connector.begin({ callback, state, freshSince, maxAge });
  const stored: StoredRequest = { ...kept, owner, back, freshSince, maxAge };
  const key = keyOf(upstream, state);
  await makeRoom(services, ctx, key, owner);
  await services.shortLived.set(key, services.sealer.seal(JSON.stringify(stored), key), REQUEST_SECONDS);
  seeOther(ctx, url);
}

/** At the request's `back` route, once the cookie has shown who `owner` is. */
export async function finishRequest(
  { services, ctx }: { services: WebServices; ctx: Context },
  upstream: RedirectUpstream,
  owner: string,
): Promise<Identity> {
  const answer = new URLSearchParams(ctx.querystring);
  const state = answer.get('state') ?? '';
  const key = keyOf(upstream, state);
  const { owner: beganBy, back, freshSince, maxAge, ...kept } = await findRequest(services, key);
  if (beganBy !== owner) throw expired('the state is for another login or session');
  if (!(await services.shortLived.take(key))) throw expired('the state was used meanwhile');
  services.capacity.release('upstream sign-ins', key);
  return upstream.connector.finish(
    { callback: callbackOf(services, upstream), state, freshSince, maxAge },
    answer,
    kept,
  );
}

/**
 * A login's cookie is not sent to this address, so the answer is handed on. It travels with the browser and is not
 * stored: otherwise whoever began a request could have a victim make it, and collect the result.
 */
export function addUpstreamCallback(router: Router, services: WebServices): void {
  router.get('/upstream/:upstream/callback', services.pages.route(), async (ctx) => {
    const upstream = redirectUpstream(services.config, ctx.params.upstream);
    const answer = new URLSearchParams(ctx.querystring);
    const { back } = await findRequest(services, keyOf(upstream, answer.get('state') ?? ''));
    seeOther(ctx, `${urlOf(services.config.issuer, back)}?${answer}`);
  });
}
