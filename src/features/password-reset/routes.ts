import type { Context } from 'koa';
import { checkNewPassword } from '../../core/users/passwords.ts';
import { rememberBrowser } from '../../core/users/throttle/known-browser.ts';
import { networkOf } from '../../platform/http/caller.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { objectionOf } from '../../platform/refusal.ts';
import type { Sections, Web } from '../../web/feature.ts';
import { stepUrl } from '../../web/login/steps.ts';
import { fineLink } from '../../web/login/views.ts';
import { wayBack } from '../../web/mailed-links/way-back.ts';
import { messagePage } from '../../web/pages/frame.ts';
import type { WebServices } from '../../web/services.ts';
import { addResetRequestRoutes, FORGOT } from './request.ts';
import { findPasswordLink, type PasswordLink, setPasswordByLink } from './set-password.ts';
import { choosePage } from './views.ts';

function showDead({ config, pages }: WebServices, ctx: Context): void {
  const advice = config.mail ? '' : ' Otherwise, ask your administrator for a new one.';
  const message = `This link has been used or has expired. If you have just set a password, sign in with it.${advice}`;
  const failure = new Failure(400, 'expired', message, { reason: 'the link is unknown, used or expired' });
  const link = config.mail && { href: urlOf(config.issuer, FORGOT), text: 'Get a new link' };
  pages.failWithLink(ctx, failure, link);
}

function showForm({ config, pages }: WebServices, ctx: Context, found: PasswordLink, error?: string): void {
  const action = urlOf(config.issuer, `/account/${found.link.purpose}`);
  pages.show(ctx, choosePage(action, found, config.passwords.min_length, error));
}

/** The form needs no CSRF token, since the link's own is a secret. */
async function submit(services: WebServices, ctx: Context, fields: URLSearchParams): Promise<void> {
  const found = await findPasswordLink(services.db, fields.get('token') ?? '');
  if (!found) return showDead(services, ctx);
  const exchange = exchangeOf(ctx);
  exchange.user = found.user.id;
  await services.throttle.spend('link', networkOf(exchange.ip));
  const password = fields.get('password') ?? '';
  const objection = objectionOf(() => checkNewPassword(services.config, password, found.user));
  if (objection) return showForm(services, ctx, found, objection);
  if (!(await setPasswordByLink(services, found, password))) return showDead(services, ctx);
  // Otherwise this browser would share its allowance with whoever knew the old password.
  rememberBrowser(services, ctx, { ...found.user, epoch: found.user.epoch + 1 });
  const more = found.link.purpose === 'reset' ? ' You have been signed out everywhere.' : '';
  const text = `Sign in with it as ${found.user.username}.${more}`;
  services.pages.show(ctx, messagePage('Your password is set', text, await wayBack(services, found.link.data.request)));
}

/** The links' pages exist without mail too, where `users invite` prints its link. */
export function routes({ router, steps, services }: Web): void {
  addResetRequestRoutes(router, steps, services);
  for (const route of ['/account/reset', '/account/invite']) {
    services.pages.add(router, route, {
      get: async (ctx) => {
        const found = await findPasswordLink(services.db, new URLSearchParams(ctx.querystring).get('token') ?? '');
        return found ? showForm(services, ctx, found) : showDead(services, ctx);
      },
      post: (ctx, fields) => submit(services, ctx, fields),
    });
  }
}

export const sections: Sections = {
  signIn: (step) =>
    step.services.config.mail ? [fineLink({ href: stepUrl(step, '/forgot'), text: 'Forgot your password?' })] : [],
};
