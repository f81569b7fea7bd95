// The routes below /upstream/<id> that an upstream is told of, or sends a browser to.
import type { Context } from 'koa';
import type { RedirectUpstream } from '../../core/upstreams/connector.ts';
import { apiRoute, seeOther } from '../../platform/http/answers.ts';
import { readForm } from '../../platform/http/body.ts';
import { Failure } from '../../platform/http/failure.ts';
import { basePath, urlOf } from '../../platform/http/issuer.ts';
import { ownSignInRoute, redirectTo } from '../../web/account/gate.ts';
import type { Web } from '../../web/feature.ts';
import type { WebServices } from '../../web/services.ts';
import { NO_SUCH_UPSTREAM, UPSTREAM_STATE_MISSING, UPSTREAM_WRONG_METHOD } from './causes.ts';
import { isOurState, ownSide, redirectUpstream, wayBackForPost, wayBackForQuery } from './requests.ts';

/** Marks a browser that was just sent with a fresh request, so that an upstream which drops the state makes no loop. */
const SENT_COOKIE = 'grantor_upstream_sent';
const SENT_SECONDS = 30;

function markAsSent({ config }: WebServices, ctx: Context, { id }: RedirectUpstream, isSent: boolean): void {
  const path = `${basePath(config.issuer)}/upstream/${id}`;
  ctx.cookies.set(SENT_COOKIE, isSent ? '1' : null, {
    path,
    sameSite: 'lax',
    signed: false,
    maxAge: SENT_SECONDS * 1000,
  });
}

function wrongMethod({ id, name }: RedirectUpstream, allowed: string): Failure {
  return new Failure(405, 'invalid_request', UPSTREAM_WRONG_METHOD({ id, name, allowed }), {
    headers: { Allow: allowed },
  });
}

async function takePost(services: WebServices, ctx: Context, upstream: RedirectUpstream): Promise<void> {
  const { postsStateAs, mayBeginThere } = upstream.connector;
  if (!postsStateAs) throw wrongMethod(upstream, 'GET');
  const answer = await readForm(ctx);
  const state = answer.get(postsStateAs) ?? '';
  if (mayBeginThere && !isOurState(state)) {
    return seeOther(ctx, urlOf(services.config.issuer, `/upstream/${upstream.id}/start`));
  }
  seeOther(ctx, await wayBackForPost({ services, ctx }, upstream, state, answer));
  if (mayBeginThere) markAsSent(services, ctx, upstream, false);
}

export function addUpstreamRoutes({ router, services, logins }: Web): void {
  const upstreamOf = (ctx: Context): RedirectUpstream => redirectUpstream(services.config, ctx.params.upstream);

  router.get('/upstream/:upstream/callback', services.pages.route(), async (ctx) => {
    const upstream = upstreamOf(ctx);
    if (upstream.connector.postsStateAs) throw wrongMethod(upstream, 'POST');
    seeOther(ctx, await wayBackForQuery(services, upstream, new URLSearchParams(ctx.querystring)));
  });
  router.post('/upstream/:upstream/callback', services.pages.route(), (ctx) =>
    takePost(services, ctx, upstreamOf(ctx)),
  );

  // No app asked for this sign-in, so it ends at the account page.
  router.get('/upstream/:upstream/start', services.pages.route(), async (ctx) => {
    const upstream = upstreamOf(ctx);
    if (await logins.sessionOf(ctx)) return redirectTo({ services, ctx }, '/account');
    const wasSent = ctx.cookies.get(SENT_COOKIE, { signed: false }) !== undefined;
    if (wasSent) throw new Failure(400, 'login_failed', UPSTREAM_STATE_MISSING(upstream));
    markAsSent(services, ctx, upstream, true);
    redirectTo({ services, ctx }, ownSignInRoute('/account', { upstream: upstream.id }));
  });

  router.get('/upstream/:upstream/metadata', apiRoute, async (ctx) => {
    const upstream = upstreamOf(ctx);
    if (!upstream.connector.metadata) throw new Failure(404, 'not_found', NO_SUCH_UPSTREAM());
    ctx.body = await upstream.connector.metadata(ownSide(services, upstream));
    ctx.type = 'application/samlmetadata+xml';
  });
}
