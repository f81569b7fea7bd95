import type { Context } from 'koa';
import { checkNewPassword } from '../../core/users/passwords.ts';
import { rememberBrowser } from '../../core/users/throttle/known-browser.ts';
import { networkOf } from '../../platform/http/caller.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { objectionOf } from '../../platform/refusal.ts';
import { text } from '../../platform/text/catalogue.ts';
import type { Sections, Web } from '../../web/feature.ts';
import { stepUrl } from '../../web/login/steps.ts';
import { wayBack } from '../../web/mailed-links/way-back.ts';
import { fineLink, form, linkButton, linkTo, newPasswordField, showPage } from '../../web/pages/blocks.ts';
import type { WebServices } from '../../web/services.ts';
import { DEAD_RESET_LINK } from './causes.ts';
import { addResetRequestRoutes, FORGOT } from './request.ts';
import { findPasswordLink, type PasswordLink, setPasswordByLink } from './set-password.ts';

function showDead({ config, pages }: WebServices, ctx: Context): void {
  const failure = new Failure(400, 'expired', DEAD_RESET_LINK({ canMail: Boolean(config.mail) }));
  const link = config.mail && linkTo({ config }, FORGOT, 'forgot.new_link');
  pages.failWithLink(ctx, failure, link);
}

function showForm(services: WebServices, ctx: Context, { token, link, user }: PasswordLink, error?: string): void {
  const { username } = user;
  const choose = form({
    action: urlOf(services.config.issuer, `/account/${link.purpose}`),
    // The username is there for a password manager to file the password under.
    hidden: { token, username },
    fields: [newPasswordField(services.config, { autofocus: true, error })],
    button: text('choose_password.button'),
  });
  showPage({ services, ctx }, 'choose_password', { purpose: link.purpose, username }, choose);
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
  const values = { purpose: found.link.purpose, username: found.user.username };
  showPage({ services, ctx }, 'password_set', values, linkButton(await wayBack(services, found.link.data.request)));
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
    step.services.config.mail ? [fineLink({ href: stepUrl(step, '/forgot'), text: text('sign_in.forgot') })] : [],
};
