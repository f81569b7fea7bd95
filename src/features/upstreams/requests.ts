import { randomBytes } from 'node:crypto';
import type { Context } from 'koa';
import {
  type Identity,
  type Kept,
  type OwnSide,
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
import { identityFrom, type Outcome, outcomeOf } from './outcome.ts';
import { spendingIn } from './spent.ts';

/** Twice what a signed and encrypted assertion usually takes. */
const LARGE_ANSWER_LENGTH = 24 * 1024;
/** Time enough to find a password and a second factor. */
const REQUEST_SECONDS = 15 * 60;

/** The browser only has to follow a redirect. */
const OUTCOME_SECONDS = 120;

/** What is stored of a request, beside what its connector keeps. The state in the URL only finds it, and proves nothing. */
interface StoredRequest extends Pick<UpstreamRequest, 'freshSince' | 'maxAge'> {
  /** The login or the session that began it, and alone can finish it. */
  owner: string;
  /** The route at which that owner's cookie is sent. */
  back: string;
}

interface StoredOutcome {
  owner: string;
  /** The key of the request, whose place in the capacity it has taken over. */
  request: string;
  outcome: Outcome;
}

const newSecret = (): string => randomBytes(32).toString('base64url');

/** Whether it has the form of a state that we made. */
export const isOurState = (state: string): boolean => /^[\w-]{43}$/.test(state);

export function redirectUpstream(config: Config, id: string | undefined): RedirectUpstream {
  const upstream = redirectUpstreams(config).find((one) => one.id === id);
  if (!upstream) throw new Failure(404, 'not_found', NO_SUCH_UPSTREAM());
  return upstream;
}

/** With the upstream in the key, an answer at another upstream's callback finds nothing (RFC 9700 4.4.2). */
function keyOf({ id }: RedirectUpstream, state: string): string {
  return `upstream:${id}:${digest(state).toString('base64url')}`;
}

const outcomeKeyOf = (upstream: RedirectUpstream, handle: string): string => `${keyOf(upstream, handle)}:outcome`;

export function ownSide({ config, db, sealer }: WebServices, upstream: RedirectUpstream): OwnSide {
  return {
    callback: urlOf(config.issuer, `/upstream/${upstream.id}/callback`),
    metadataUrl: urlOf(config.issuer, `/upstream/${upstream.id}/metadata`),
    store: { db, sealer },
    ...spendingIn(db),
  };
}

function expired(reason: string): Failure {
  return new Failure(400, 'expired', UPSTREAM_STATE_EXPIRED({ reason }));
}

async function find<Stored>({ shortLived, sealer }: WebServices, key: string): Promise<Stored> {
  const sealed = await shortLived.get(key);
  const plain = sealed && sealer.open(sealed, key);
  if (!plain) throw expired('the state is unknown, used, or for another upstream');
  return JSON.parse(plain.toString());
}

async function useUp({ shortLived }: WebServices, key: string): Promise<void> {
  if (!(await shortLived.take(key))) throw expired('the state was used meanwhile');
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
  { owner, back, maxAge, loginHint }: Pick<StoredRequest & UpstreamRequest, 'owner' | 'back' | 'maxAge' | 'loginHint'>,
): Promise<void> {
  const state = newSecret();
  const freshSince = maxAge === undefined ? undefined : epochSeconds() - maxAge;
  const { url, kept } = await upstream.connector.begin({
    ...ownSide(services, upstream),
    state,
    freshSince,
    maxAge,
    loginHint,
  });
  const stored: StoredRequest = { ...kept, owner, back, freshSince, maxAge };
  const key = keyOf(upstream, state);
  await makeRoom(services, ctx, key, owner);
  await services.shortLived.set(key, services.sealer.seal(JSON.stringify(stored), key), REQUEST_SECONDS);
  seeOther(ctx, url);
}

function askConnector(
  services: WebServices,
  upstream: RedirectUpstream,
  state: string,
  { owner, back, freshSince, maxAge, ...kept }: StoredRequest & Kept,
  answer: URLSearchParams,
): Promise<Identity> {
  return upstream.connector.finish({ ...ownSide(services, upstream), state, freshSince, maxAge }, answer, kept);
}

async function takeAs<Stored extends { owner: string }>(services: WebServices, key: string, owner: string) {
  const stored = await find<Stored>(services, key);
  if (stored.owner !== owner) throw expired('the state is for another login or session');
  await useUp(services, key);
  return stored;
}

/** At the request's `back` route, once the cookie has shown who `owner` is. */
export async function finishRequest(
  { services, ctx }: { services: WebServices; ctx: Context },
  upstream: RedirectUpstream,
  owner: string,
): Promise<Identity> {
  const query = new URLSearchParams(ctx.querystring);
  if (upstream.connector.postsStateAs) {
    const key = outcomeKeyOf(upstream, query.get('handle') ?? '');
    const { request, outcome } = await takeAs<StoredOutcome>(services, key, owner);
    services.capacity.release('upstream sign-ins', request);
    return identityFrom(upstream, outcome);
  }
  const state = query.get('state') ?? '';
  const key = keyOf(upstream, state);
  const request = await takeAs<StoredRequest & Kept>(services, key, owner);
  services.capacity.release('upstream sign-ins', key);
  return askConnector(services, upstream, state, request, query);
}

/**
 * A login's cookie is not sent to the callback, so this gives the URL that the answer is handed on to. It travels with
 * the browser and is not stored: otherwise whoever began a request could have a victim make it, and collect the result.
 */
export async function wayBackForQuery(
  services: WebServices,
  upstream: RedirectUpstream,
  answer: URLSearchParams,
): Promise<string> {
  const { back } = await find<StoredRequest>(services, keyOf(upstream, answer.get('state') ?? ''));
  return `${urlOf(services.config.issuer, back)}?${answer}`;
}

/**
 * A posted answer is too large to travel on, so it is checked now, and its outcome replaces the request in the store.
 * Collecting that takes both the handle, which only the browser that posted gets, and the owner's cookie.
 */
export async function wayBackForPost(
  { services, ctx }: { services: WebServices; ctx: Context },
  upstream: RedirectUpstream,
  state: string,
  answer: URLSearchParams,
): Promise<string> {
  const request = keyOf(upstream, state);
  const found = await find<StoredRequest & Kept>(services, request);
  await useUp(services, request);
  const check = () => outcomeOf(askConnector(services, upstream, state, found, answer));
  const isLarge = [...answer.values()].some((value) => value.length > LARGE_ANSWER_LENGTH);
  const outcome = await (isLarge
    ? services.throttle.checkLargeAnswer(ctx, check, (one) => 'identity' in one || one.refused.status === 503)
    : check());
  const stored: StoredOutcome = { owner: found.owner, request, outcome };
  const handle = newSecret();
  const key = outcomeKeyOf(upstream, handle);
  await services.shortLived.set(key, services.sealer.seal(JSON.stringify(stored), key), OUTCOME_SECONDS);
  return `${urlOf(services.config.issuer, found.back)}?handle=${handle}`;
}
