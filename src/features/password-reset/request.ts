import { setTimeout as sleep } from 'node:timers/promises';
import type Router from '@koa/router';
import type { Context } from 'koa';
import { createLink } from '../../core/users/links.ts';
import { throttledMessage } from '../../core/users/throttle/throttled.ts';
import { findUserByName } from '../../core/users/user.ts';
import { networkOf } from '../../platform/http/caller.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { basePath, urlOf } from '../../platform/http/issuer.ts';
import { queueMail } from '../../platform/mail/queue.ts';
import { formTo, type LoginRequest, type LoginRouter, stepUrl } from '../../web/login/steps.ts';
import { sealRequest } from '../../web/mailed-links/way-back.ts';
import { cookieFormToken, type Form, requireFormToken } from '../../web/pages/forms.ts';
import type { Link } from '../../web/pages/frame.ts';
import type { WebServices } from '../../web/services.ts';
import { forgotPage, sentPage } from './views.ts';

export const FORGOT = '/account/forgot';
const LINK_SECONDS = 3600;
/** Far longer than queueing a mail takes, so that the time of the answer does not tell whether one was. */
const ANSWER_AFTER_MS = 250;
const COOKIE = 'grantor.forgot';

/** The form, inside a login or on its own. */
interface Asking {
  services: WebServices;
  ctx: Context;
  target: Form;
  back: Link;
  /** From `sealRequest`. */
  request?: string;
}

/** Gives the reason, for the log alone, if it queued nothing. */
async function mailLink({ services, request }: Asking, name: string): Promise<string | undefined> {
  const { config, db, sealer, throttle } = services;
  const user = await findUserByName(db, name);
  if (!user) return 'unknown_user';
  if (user.disabled) return 'disabled';
  if (user.upstream !== null) return 'upstream_user';
  const { id, email, username } = user;
  if (!email) return 'no_email';
  // Only a mail counts, and what an unverified holder asks for is not held against the address's next owner.
  if (!(await throttle.trySpend('reset', user.emailVerified ? email : `unverified ${email}`)))
    return 'throttled: reset';
  const data = { request };
  await db.transaction(async (tx) => {
    const token = await createLink(tx, { purpose: 'reset', userId: id, email, data, seconds: LINK_SECONDS });
    // Whoever registered an unverified address chose the username, and must not write to its owner.
    const account = user.emailVerified ? `the account ${username}` : 'the account with this address';
    await queueMail(tx, sealer, {
      to: email,
      subject: `Reset your ${config.branding.name} password`,
      text: `To choose a new password, open this link within an hour:

${urlOf(config.issuer, `/account/reset?token=${token}`)}

It works once, for ${account}. If you did not ask for it, ignore this mail. Nothing has changed.
`,
    });
  });
  return undefined;
}

async function submit(asking: Asking, fields: URLSearchParams): Promise<void> {
  const { services, ctx, target, back } = asking;
  const name = (fields.get('username') ?? '').trim();
  const refuse = (error: string): void => services.pages.show(ctx, forgotPage(target, back, { value: name, error }));
  if (name === '') return refuse('Enter your username or e-mail address.');
  try {
    await services.throttle.spend('mail-from', networkOf(exchangeOf(ctx).ip));
  } catch (error) {
    return refuse(throttledMessage(ctx, error));
  }
  const [, reason] = await Promise.all([sleep(ANSWER_AFTER_MS), mailLink(asking, name)]);
  exchangeOf(ctx).reason = reason;
  services.pages.show(ctx, sentPage(back));
}

function insideLogin(step: LoginRequest): Asking {
  const back = { href: stepUrl(step, ''), text: 'Back to sign-in' };
  return { services: step.services, ctx: step.ctx, target: formTo(step, '/forgot'), back, request: sealRequest(step) };
}

function onItsOwn(services: WebServices, ctx: Context, csrf: string): Asking {
  const { issuer } = services.config;
  const back = { href: urlOf(issuer, '/account'), text: 'Back to sign-in' };
  return { services, ctx, target: { action: urlOf(issuer, FORGOT), hidden: { csrf } }, back };
}

export function addResetRequestRoutes(router: Router, steps: LoginRouter, services: WebServices): void {
  if (!services.config.mail) return;
  const { pages } = services;
  const show = ({ ctx, target, back }: Asking): void => pages.show(ctx, forgotPage(target, back));
  steps.add('/forgot', {
    get: (step) => show(insideLogin(step)),
    post: (step) => submit(insideLogin(step), step.fields),
  });
  const tokenOf = (ctx: Context): string => cookieFormToken(ctx, COOKIE, basePath(services.config.issuer) + FORGOT);
  pages.add(router, FORGOT, {
    get: (ctx) => show(onItsOwn(services, ctx, tokenOf(ctx))),
    post: (ctx, fields) => {
      const csrf = tokenOf(ctx);
      requireFormToken(fields, csrf);
      return submit(onItsOwn(services, ctx, csrf), fields);
    },
  });
}
