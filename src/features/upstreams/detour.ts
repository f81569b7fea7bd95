// A client certificate is asked for at `client_certificates.url`, which may get none of our cookies. So the browser
// takes a sealed note there of who began, and brings a sealed answer back. The answer is not stored: otherwise whoever
// began could have a victim make the detour, and collect the result.
import type Router from '@koa/router';
import type { Context } from 'koa';
import { type Presented, type RequestUpstream, readsRequests } from '../../core/upstreams/connector.ts';
import { certificateCause } from '../../platform/certificates/causes.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import { seeOther } from '../../platform/http/answers.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import type { PageRequest, WebServices } from '../../web/services.ts';
import { NO_SUCH_UPSTREAM, UPSTREAM_STATE_EXPIRED } from './causes.ts';
import { contextOf, type Vouched, vouchedBy } from './presented.ts';

/** Time enough to find a card and type its PIN, and then for one redirect. */
const SECONDS = { state: 15 * 60, answer: 60 };

interface Trip {
  /** The login or the session that began it, and alone can finish it. */
  owner: string;
  /** The route at which that owner's cookie is sent. */
  back: string;
}

/** A refusal goes back too, to the page that can audit it and offer another way in. */
type Outcome = { presented: Presented } | { status: number; error: string; code: string; reason: string };

interface Notes {
  state: Trip;
  answer: { owner: string; outcome: Outcome };
}

/** The upstream with this id, if its sign-ins make the detour. */
export function detourUpstream(config: Config, id: string | undefined): RequestUpstream | undefined {
  if (!config.client_certificates?.url) return undefined;
  return config.upstreams.filter(readsRequests).find((one) => one.id === id && one.connector.trust);
}

function expired(reason: string): Failure {
  return new Failure(400, 'expired', UPSTREAM_STATE_EXPIRED({ reason }));
}

function queryWith<Kind extends keyof Notes>(
  { sealer }: WebServices,
  { id }: RequestUpstream,
  kind: Kind,
  note: Notes[Kind],
): string {
  const plain = JSON.stringify({ ...note, until: epochSeconds() + SECONDS[kind] });
  return `?${kind}=${sealer.seal(plain, `detour ${kind} ${id}`).toString('base64url')}`;
}

function noteIn<Kind extends keyof Notes>(
  { services, ctx }: { services: WebServices; ctx: Context },
  { id }: RequestUpstream,
  kind: Kind,
): Notes[Kind] & { sealed: Buffer } {
  const sealed = Buffer.from(String(ctx.query[kind] ?? ''), 'base64url');
  const plain = services.sealer.open(sealed, `detour ${kind} ${id}`);
  if (!plain) throw expired(`the ${kind} is missing, altered, or for another upstream`);
  const note = JSON.parse(plain.toString());
  if (note.until < epochSeconds()) throw expired(`the ${kind} has expired`);
  return { ...note, sealed };
}

export function beginDetour({ services, ctx }: PageRequest, upstream: RequestUpstream, trip: Trip): void {
  const { client_certificates, issuer } = services.config;
  const url = urlOf(client_certificates?.url ?? issuer, `/upstream/${upstream.id}/certificate`);
  seeOther(ctx, url + queryWith(services, upstream, 'state', trip));
}

async function outcomeOf(services: WebServices, ctx: Context, upstream: RequestUpstream): Promise<Outcome> {
  try {
    const presented = await upstream.connector.identify(ctx.req, contextOf(services));
    if (!presented || 'challenge' in presented) throw new Error(`upstream ${upstream.id} read no certificate`);
    return { presented };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { status: error.status, error: error.code, code: error.cause.code, reason: error.cause.reason };
  }
}

export function addDetourRoute(router: Router, services: WebServices): void {
  if (!services.config.client_certificates?.url) return;
  router.get('/upstream/:upstream/certificate', services.pages.route(), async (ctx) => {
    const upstream = detourUpstream(services.config, ctx.params.upstream);
    if (!upstream) throw new Failure(404, 'not_found', NO_SUCH_UPSTREAM());
    const { owner, back } = noteIn({ services, ctx }, upstream, 'state');
    const answer = { owner, outcome: await outcomeOf(services, ctx, upstream) };
    // A connection keeps its certificate, so one that stayed open would sign in again after the card was pulled out.
    ctx.set('connection', 'close');
    seeOther(ctx, urlOf(services.config.issuer, back) + queryWith(services, upstream, 'answer', answer));
  });
}

/** At the trip's `back` route, once the cookie has shown who `owner` is. */
export async function finishDetour(request: PageRequest, upstream: RequestUpstream, owner: string): Promise<Vouched> {
  const { services } = request;
  const { owner: beganBy, outcome, sealed } = noteIn(request, upstream, 'answer');
  if (beganBy !== owner) throw expired('the answer is for another login or session');
  if (!('presented' in outcome)) throw new Failure(outcome.status, outcome.error, certificateCause(outcome));
  const isFirst = await contextOf(services).spendOnce(
    sealed.toString('base64url'),
    epochSeconds() + 2 * SECONDS.answer,
  );
  if (!isFirst) throw expired('the answer was used before');
  return vouchedBy(services.config, upstream, outcome.presented);
}
