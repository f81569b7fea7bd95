import type { Context } from 'koa';
import { identify } from '../../core/audit/actor.ts';
import { record } from '../../core/audit/events.ts';
import type { Services } from '../../core/services.ts';
import { changeUser, endSignIns } from '../../core/users/changes.ts';
import { cancelLinks, findLink, type OneTimeLink, useLink } from '../../core/users/links.ts';
import { nameKey } from '../../core/users/names/syntax.ts';
import { checkNewPassword } from '../../core/users/passwords.ts';
import { closeOtherWaysIn } from '../../core/users/set-password.ts';
import { rememberBrowser } from '../../core/users/throttle/known-browser.ts';
import { findUserById, type User } from '../../core/users/user.ts';
import { exchangeOf, networkOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { objectionOf } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { text } from '../../platform/text/catalogue.ts';
import type { Sections, Web } from '../../web/feature.ts';
import { stepUrl } from '../../web/login/steps.ts';
import { wayBack } from '../../web/mailed-links/mailed-link.ts';
import { fineLink, form, linkButton, linkTo, newPasswordField, showPage } from '../../web/pages/blocks.ts';
import { noteUsersWish } from '../../web/pages/languages.ts';
import type { WebServices } from '../../web/services.ts';
import { DEAD_RESET_LINK } from './causes.ts';
import { addResetRequestRoutes, FORGOT } from './request.ts';

type PasswordPurpose = 'reset' | 'invite';
const PURPOSES: PasswordPurpose[] = ['reset', 'invite'];

interface PasswordLink {
  token: string;
  link: OneTimeLink;
  user: User;
}

/** A live link that sets a password, for the address that its user has now. */
async function findPasswordLink(db: Queryable, token: string): Promise<PasswordLink | undefined> {
  const link = await findLink(db, PURPOSES, token);
  const user = link?.userId ? await findUserById(db, link.userId) : undefined;
  if (!link || !user?.email || nameKey(user.email) !== nameKey(link.email)) return undefined;
  noteUsersWish(user);
  return { token, link, user };
}

/** False if the link has died in the meantime. The password must have passed `checkNewPassword`. */
async function setPasswordByLink(
  services: Services,
  { token, user }: PasswordLink,
  password: string,
): Promise<boolean> {
  const hash = await services.hasher.hash(password);
  const done = await changeUser(services.db, user.id, async (tx) => {
    // Again under the lock, since the address may have been verified while the password was hashed.
    const found = await findPasswordLink(tx, token);
    if (!found || !(await useLink(tx, PURPOSES, token))) return false;
    // Whoever set up a factor without proving the address may not be its owner, and must not have it verified for them.
    const verified = found.user.emailVerified || !found.user.hasSecondFactor;
    await tx.query('UPDATE users SET password_hash = $2, email_verified = $3 WHERE id = $1', [user.id, hash, verified]);
    await endSignIns(tx, user.id);
    identify({ user: user.id });
    await record(tx, { event: 'user.password_reset', userId: user.id, details: { link: found.link.purpose } });
    await cancelLinks(tx, user.id);
    await closeOtherWaysIn(tx, user.id);
    if (!found.user.emailVerified) await tx.query('DELETE FROM consents WHERE user_id = $1', [user.id]);
    return true;
  });
  if (done) await services.throttle.unlockPassword(user);
  return done;
}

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
    account: user.username,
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
