// What a visitor gets in place of the site. The proxy passes it on, so the browser takes it as the site's own answer.
import type { Context } from 'koa';
import { ROLE_REQUIRED } from '../../core/admission/causes.ts';
import { clientIdOfSite, SITE_CALLBACK, siteClient } from '../../core/clients/sites.ts';
import type { Services } from '../../core/services.ts';
import { UNKNOWN_CODE } from '../../core/tokens/causes.ts';
import { endSiteGrants, redeemSiteCode } from '../../core/tokens/site-grants.ts';
import type { Cause } from '../../platform/cause.ts';
import { exchangeOf, noteRefusal } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { text } from '../../platform/text/catalogue.ts';
import { SIGN_IN_INCOMPLETE } from '../../web/causes.ts';
import { linkButton, page, quietLink } from '../../web/pages/blocks.ts';
import type { Pages } from '../../web/pages/pages.ts';
import { NO_BINDER_COOKIE } from './causes.ts';
import { type AtSite, SITE_SIGN_OUT, type SiteCheck } from './check.ts';
import { stateFor, wayBackIn } from './paths.ts';
import { isNavigation, takesRedirects } from './visit.ts';

export interface SiteRequest extends AtSite {
  services: Services;
  /** For the site's host. */
  pages: Pages;
  check: SiteCheck;
  ctx: Context;
}

/** `url` is absolute, since Traefik resolves any other against our own address. */
function sendTo({ ctx, visit }: SiteRequest, url: string, cookie?: string): void {
  ctx.status = takesRedirects(ctx.req, ctx.querystring, visit) ? 302 : 401;
  ctx.set({ Location: url, 'Cache-Control': 'no-store', ...(cookie && { 'Set-Cookie': cookie }) });
  ctx.body = '';
}

function showNoAccess({ ctx, pages, site }: SiteRequest, state: string): void {
  const again = linkButton({ href: wayBackIn(site, state), text: text('site_closed.again') });
  const leave = quietLink({ href: site.url + SITE_SIGN_OUT, text: text('action.sign_out') });
  noteRefusal(ctx, ROLE_REQUIRED({ roles: site.require_roles }), 'access_denied');
  ctx.status = 403;
  pages.show(ctx, page('site_closed', { site: site.name }, again, leave));
}

/** A sign-in can mend every cause but a missing role. */
export function keepOut(request: SiteRequest, cause: Cause): void {
  const { ctx, visit } = request;
  const lacksRole = cause.is(ROLE_REQUIRED);
  if (!isNavigation(ctx.req)) {
    throw lacksRole
      ? new Failure(403, 'access_denied', cause, { message: text('refused.no_access') })
      : new Failure(401, 'login_required', cause, { message: text('refused.site_sign_in') });
  }
  const state = stateFor(visit);
  if (lacksRole) showNoAccess(request, state);
  else beginSignIn(request, state, cause);
}

function beginSignIn(request: SiteRequest, state: string, cause: Cause): void {
  const { ctx, services, site, cookies } = request;
  const { cookie, challenge } = cookies.begin(ctx.req, state);
  const query = new URLSearchParams({
    client_id: clientIdOfSite(site),
    response_type: 'code',
    scope: 'openid',
    redirect_uri: site.url + SITE_CALLBACK,
    code_challenge: challenge,
    code_challenge_method: 'S256',
    state,
  });
  noteRefusal(ctx, cause);
  sendTo(request, urlOf(services.config.issuer, `/authorize?${query}`), cookie);
}

export async function finishSignIn(request: SiteRequest): Promise<void> {
  const { ctx, services, pages, check, site, cookies, visit } = request;
  const params = new URLSearchParams(visit.query);
  const [code, state] = [params.get('code'), params.get('state') ?? ''];
  const wayBack = wayBackIn(site, state);
  const challenges = cookies.challengesOf(ctx.req, state);
  const found = code
    ? await redeemSiteCode(services, siteClient(site), code, challenges)
    : { inactive: SIGN_IN_INCOMPLETE() };
  if (!('inactive' in found)) {
    exchangeOf(ctx).user = found.user.id;
    return sendTo(request, wayBack, cookies.signedIn(found.grant.id));
  }
  // Whoever presses Back or reloads after signing in has lost nothing. With no code in the query, one may be in the
  // fragment, which a redirect would take to a page that the maker of `state` chose.
  if (code && (await check.byCookie(ctx.req, cookies)).is === 'let in') return sendTo(request, wayBack);
  if (params.get('error') === 'access_denied' || found.inactive.is(ROLE_REQUIRED)) return showNoAccess(request, state);
  const cause = challenges.length === 0 && found.inactive.is(UNKNOWN_CODE) ? NO_BINDER_COOKIE() : found.inactive;
  // A page and not a redirect, which would loop for a browser that keeps no cookies. nginx passes on no 400.
  const failure = new Failure(403, 'expired', cause, { message: text('refused.login_expired') });
  pages.failWithLink(ctx, failure, { href: wayBack, text: text('error_page.start_again') });
}

/** The browser's session would let the person straight in again, so they go on to the page that offers to end that. */
export async function signOut(request: SiteRequest): Promise<void> {
  const { ctx, services, site, cookies } = request;
  const grantId = cookies.grantIn(ctx.req);
  if (grantId) await endSiteGrants(services.db, grantId);
  const query = new URLSearchParams({ client_id: clientIdOfSite(site) });
  sendTo(request, urlOf(services.config.issuer, `/logout?${query}`), cookies.signedOut());
}
