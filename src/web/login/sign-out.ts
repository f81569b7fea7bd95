import type Router from '@koa/router';
import type { Context } from 'koa';
import { findUserById } from '../../core/users/user.ts';
import type { Logins } from '../../oauth/interactions.ts';
import { forgetBrowser } from '../../oauth/login-cookies.ts';
import { checkedLogout, isStaleForm, isUnverifiableHint, type Logout } from '../../oauth/logout.ts';
import { postAsGet } from '../../oauth/routes.ts';
import { seeOther } from '../../platform/http/answers.ts';
import { PROTOCOL_BODY } from '../../platform/http/body.ts';
import { noteRefusal } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { text } from '../../platform/text/catalogue.ts';
import { page, quietLink, template } from '../pages/blocks.ts';
import { noteUsersWish } from '../pages/languages.ts';
import { linkToApp } from '../pages/pages.ts';
import type { WebServices } from '../services.ts';

const confirmation = template<{ action: string; csrfToken: string; button: string }>(`
<form method="post" action="<%= it.action %>">
<input type="hidden" name="xsrf" value="<%= it.csrfToken %>">
<input type="hidden" name="logout" value="yes">
<button type="submit" autofocus><%= it.button %></button>
</form>`);

const fault = template<{ lead: string; problem: string }>(
  '<p class="fine"><%= it.lead %><br><code><%= it.problem %></code></p>',
);

/** `problem` is what was wrong with the app's request. */
async function askToSignOut(
  { config, db, pages, usage }: WebServices,
  ctx: Context,
  logout: Logout,
  problem?: string,
): Promise<void> {
  const { session, client, destination, request } = logout;
  const note = problem ? fault({ lead: text('sign_out.bad_request'), problem }) : undefined;
  if (!session) forgetBrowser(config, ctx);
  if (session) {
    // Without a session, anybody could have asked.
    if (client && logout.registered) usage.note(client.client_id, 'post_logout_redirect_uris', logout.registered);
    const user = await findUserById(db, session.userId);
    noteUsersWish(user);
    const action = urlOf(config.issuer, request ? `/logout/confirm?${request}` : '/logout/confirm');
    const button = confirmation({ action, csrfToken: session.csrfToken, button: text('action.sign_out') });
    const stay = quietLink({
      href: linkToApp(client)?.href ?? urlOf(config.issuer, '/account'),
      text: text('action.cancel'),
    });
    pages.show(ctx, page('sign_out', { known: !!user, username: user?.username }, button, stay, note));
  } else if (destination) {
    seeOther(ctx, destination);
  } else {
    ctx.status = problem ? 400 : 200;
    pages.show(ctx, page('signed_out', {}, note));
  }
}

/** RP-initiated logout. */
export function addSignOutRoutes(router: Router, logins: Logins, services: WebServices): void {
  const { toProvider } = logins;
  const { config, pages } = services;
  /** /logout checks the query afresh, and asks before it ends a session. */
  const startOver = (ctx: Context, { cause }: Failure, search: string): void => {
    noteRefusal(ctx, cause);
    seeOther(ctx, urlOf(config.issuer, `/logout${search}`));
  };

  router.get('/logout', pages.route(), async (ctx, next) => {
    try {
      await toProvider(ctx, next);
    } catch (error) {
      if (isUnverifiableHint(error)) return startOver(ctx, error, '');
      if (!(error instanceof Failure) || error.status >= 429) throw error;
      // Nobody is sent where a broken request says, but the person came to sign out, and still can.
      noteRefusal(ctx, error.cause, error.code);
      await logins.ignoreLogoutRequest(ctx);
      ctx.status = 400;
      return askToSignOut(services, ctx, checkedLogout(ctx), `${error.code}: ${error.message}`);
    }
    await askToSignOut(services, ctx, checkedLogout(ctx));
  });
  router.post('/logout', pages.route(PROTOCOL_BODY), postAsGet(config, '/logout'));

  router.post('/logout/confirm', pages.route(PROTOCOL_BODY), async (ctx, next) => {
    pages.refuseForeignForm(ctx);
    try {
      await toProvider(ctx, next);
      forgetBrowser(config, ctx);
      // The page that follows no longer knows the app's wish.
      const [success, { ui_locales }] = [urlOf(config.issuer, '/logout/success'), ctx.query];
      if (typeof ui_locales === 'string' && ctx.response.get('Location').startsWith(success)) {
        seeOther(ctx, `${success}?${new URLSearchParams({ ui_locales })}`);
      }
    } catch (error) {
      if (!isStaleForm(error)) throw error;
      startOver(ctx, error, ctx.search);
    }
  });
  router.get('/logout/success', pages.route(), (ctx) => pages.show(ctx, page('signed_out')));
}
