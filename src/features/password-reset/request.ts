import { setTimeout as sleep } from 'node:timers/promises';
import type Router from '@koa/router';
import type { Context } from 'koa';
import { whyAccountIsClosed } from '../../core/admission/rules.ts';
import { UNKNOWN_USER, UPSTREAM_USER } from '../../core/users/causes.ts';
import { queueResetLink } from '../../core/users/reset-link.ts';
import { throttledMessage } from '../../core/users/throttle/throttled.ts';
import { findUserByName } from '../../core/users/user.ts';
import type { Cause } from '../../platform/cause.ts';
import { exchangeOf, networkOf, noteRefusal } from '../../platform/http/exchange.ts';
import { basePath, urlOf } from '../../platform/http/issuer.ts';
import { text } from '../../platform/text/catalogue.ts';
import { formTo, type LoginRequest, type LoginRouter, stepUrl } from '../../web/login/steps.ts';
import { sealRequest } from '../../web/mailed-links/mailed-link.ts';
import { type Form, form, linkButton, linkTo, quietLink, showPage, signInNameField } from '../../web/pages/blocks.ts';
import { cookieFormToken, requireFormToken } from '../../web/pages/form-token.ts';
import type { Link } from '../../web/pages/frame.ts';
import type { PageRequest, WebServices } from '../../web/services.ts';
import { NO_EMAIL, TOO_MANY_RESETS } from './causes.ts';

export const FORGOT = '/account/forgot';
/** Far longer than queueing a mail takes, so that the time of the answer does not tell whether one was. */
const ANSWER_AFTER_MS = 250;
const COOKIE = 'grantor.forgot';

/** The form, inside a login or on its own. */
interface Asking extends PageRequest {
  target: Form;
  back: Link;
  /** From `sealRequest`. */
  request?: string;
}

/** Gives the cause, for the log alone, if it queued nothing. */
async function mailLink({ services, request }: Asking, name: string): Promise<Cause | undefined> {
  const { db, throttle } = services;
  const user = await findUserByName(db, name);
  if (!user) return UNKNOWN_USER();
  const closed = whyAccountIsClosed(user);
  if (closed) return closed;
  if (user.upstream !== null) return UPSTREAM_USER();
  const { email, emailVerified: verified } = user;
  if (!email) return NO_EMAIL();
  // Only a mail counts, and what an unverified holder asks for is not held against the address's next owner.
  if (!(await throttle.trySpend('reset', verified ? email : `unverified ${email}`))) return TOO_MANY_RESETS();
  await db.transaction((tx) => queueResetLink(tx, services, user, email, { request }));
  return undefined;
}

function show(asking: Asking, value?: string, error?: string): void {
  const fields = [signInNameField({ autofocus: true, value, error })];
  const ask = form({ ...asking.target, fields, button: text('action.send_link') });
  showPage(asking, 'forgot', {}, ask, quietLink(asking.back));
}

async function submit(asking: Asking, fields: URLSearchParams): Promise<void> {
  const { services, ctx } = asking;
  const name = (fields.get('username') ?? '').trim();
  if (name === '') return show(asking, name, text('forgot.empty'));
  try {
    await services.throttle.spend('mail-from', networkOf(exchangeOf(ctx).ip));
  } catch (error) {
    return show(asking, name, throttledMessage(ctx, error));
  }
  const [, cause] = await Promise.all([sleep(ANSWER_AFTER_MS), mailLink(asking, name)]);
  if (cause) noteRefusal(ctx, cause);
  showPage(asking, 'forgot_sent', {}, linkButton(asking.back));
}

function insideLogin(step: LoginRequest): Asking {
  const back = { href: stepUrl(step, ''), text: text('forgot.back') };
  return { services: step.services, ctx: step.ctx, target: formTo(step, '/forgot'), back, request: sealRequest(step) };
}

function onItsOwn(services: WebServices, ctx: Context, csrf: string): Asking {
  const target = { action: urlOf(services.config.issuer, FORGOT), hidden: { csrf } };
  return { services, ctx, target, back: linkTo(services, '/account', 'forgot.back') };
}

export function addResetRequestRoutes(router: Router, steps: LoginRouter, services: WebServices): void {
  if (!services.config.mail) return;
  steps.add('/forgot', {
    get: (step) => show(insideLogin(step)),
    post: (step) => submit(insideLogin(step), step.fields),
  });
  const tokenOf = (ctx: Context): string => cookieFormToken(ctx, COOKIE, basePath(services.config.issuer) + FORGOT);
  services.pages.add(router, FORGOT, {
    get: (ctx) => show(onItsOwn(services, ctx, tokenOf(ctx))),
    post: (ctx, fields) => {
      const csrf = tokenOf(ctx);
      requireFormToken(fields, csrf);
      return submit(onItsOwn(services, ctx, csrf), fields);
    },
  });
}
