import type Router from '@koa/router';
import type { Context } from 'koa';
import { admitProof } from '../../core/admission/admit.ts';
import { amrWithFactor, type PendingStep, type Proof, pendingStep } from '../../core/admission/rules.ts';
import { observe } from '../../core/audit/trail.ts';
import { appName } from '../../core/clients/clients.ts';
import { rememberBrowser } from '../../core/users/throttle/known-browser.ts';
import type { User } from '../../core/users/user.ts';
import type { Login, Logins } from '../../oauth/interactions.ts';
import { recentLogin } from '../../oauth/login-cookies.ts';
import { stateOf } from '../../oauth/request.ts';
import { epochSeconds } from '../../platform/clock.ts';
import { seeOther } from '../../platform/http/answers.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { text } from '../../platform/text/catalogue.ts';
import { LOGIN_EXPIRED } from '../causes.ts';
import { type Form, fineLink, type Html, linkButton, showPage } from '../pages/blocks.ts';
import { noteAppsWish, noteUsersWish } from '../pages/languages.ts';
import { type CheckedHandlers, linkToApp } from '../pages/pages.ts';
import type { PageRequest, WebServices } from '../services.ts';

/** A request to one of the pages of a login, from the browser that began it. */
export interface LoginRequest extends PageRequest {
  login: Login;
  /** A POST's form, whose token has been checked. */
  fields: URLSearchParams;
}

/** `path` is empty for the sign-in page, or like `/factor`. */
export function stepUrl({ services, login }: LoginRequest, path: string): string {
  return urlOf(services.config.issuer, `/interaction/${login.id}${path}`);
}

/** `request` lets the login start again once it has expired. */
export function formTo(step: LoginRequest, path: string, hidden: Form['hidden'] = {}): Form {
  return {
    action: stepUrl(step, path),
    hidden: { csrf: step.login.csrfToken, request: step.login.request, ...hidden },
  };
}

/** For a page that names the user. */
export function notYou(step: LoginRequest): Html {
  return fineLink({ href: stepUrl(step, '/switch'), text: text('sign_in.not_you') });
}

export function goTo(step: LoginRequest, path: string): void {
  seeOther(step.ctx, stepUrl(step, path));
}

/** /authorize checks the request afresh, so this is no open redirect. */
function restartUrl({ config }: WebServices, request: string | null | undefined): string | undefined {
  const query = new URLSearchParams(request ?? '');
  return query.has('response_type') ? `${urlOf(config.issuer, '/authorize')}?${query}` : undefined;
}

/** A page and not a redirect, which would loop for a browser that keeps no cookies. */
async function showExpired(services: WebServices, ctx: Context, request: string | null | undefined): Promise<void> {
  const failure = new Failure(400, 'expired', LOGIN_EXPIRED());
  const href = restartUrl(services, request);
  const recent = await recentLogin(services, ctx, String(ctx.params.id));
  const client = recent.client ?? (await services.clients.find(new URLSearchParams(request ?? '').get('client_id')));
  const link = href ? { href, text: text('error_page.start_again') } : linkToApp(client, recent.redirectUri);
  services.pages.failWithLink(ctx, failure, link);
}

/** For the second half of a double click. If the first left a session, this goes straight through to the app. */
export async function restart(services: WebServices, ctx: Context, request: string | undefined): Promise<void> {
  const url = restartUrl(services, request);
  if (url) seeOther(ctx, url);
  else await showExpired(services, ctx, request);
}

/** Adds the pages of a login, below `/interaction/:id`. */
export class LoginRouter {
  readonly #router: Router;
  readonly #logins: Logins;
  readonly #services: WebServices;

  constructor(router: Router, logins: Logins, services: WebServices) {
    this.#router = router;
    this.#logins = logins;
    this.#services = services;
    // Where the provider takes over again.
    router.get('/authorize/:id', services.pages.route(), async (ctx, next) => {
      try {
        await logins.toProvider(ctx, next);
      } catch (error) {
        if (!(error instanceof Failure) || error.code !== 'expired') throw error;
        await restart(services, ctx, await logins.requestOf(String(ctx.params.id)));
      }
    });
  }

  add(path: string, handlers: CheckedHandlers<LoginRequest>): void {
    const services = this.#services;
    services.pages.addChecked(this.#router, `/interaction/:id${path}`, handlers, async (ctx, fields) => {
      const login = await this.#logins.find(ctx, String(ctx.params.id));
      exchangeOf(ctx).client = login?.client.client_id;
      stateOf(ctx).client = login?.client;
      noteAppsWish(login?.uiLocales ?? new URLSearchParams(fields.get('request') ?? '').get('ui_locales'));
      if (login) return { request: { services, ctx, login, fields }, csrfToken: login.csrfToken };
      await (ctx.method === 'POST' ? showExpired(services, ctx, fields.get('request')) : this.#showGone(ctx));
      return undefined;
    });
  }

  /** Whoever presses Back after signing in has lost nothing, and is not told of an error. */
  async #showGone(ctx: Context): Promise<void> {
    const services = this.#services;
    const id = String(ctx.params.id);
    const request = await this.#logins.requestOf(id);
    const { client, redirectUri } = await recentLogin(services, ctx, id);
    if (request || !client || !(await this.#logins.sessionOf(ctx))) return showExpired(services, ctx, request);
    const link = linkToApp(client, redirectUri);
    showPage({ services, ctx }, 'signed_in', { app: appName(client), hasLink: !!link }, link && linkButton(link));
  }
}

export function proofOf(user: User, amr: string[], remember: boolean, upstream?: string): Proof {
  return {
    userId: user.id,
    epoch: user.epoch,
    signOuts: user.signOuts,
    provedAt: epochSeconds(),
    amr,
    remember,
    upstream,
  };
}

function pendingStepOf({ services, login }: LoginRequest, user: User, proof: Proof): PendingStep | undefined {
  return pendingStep(services.config, user, proof.amr, login.wantsSecondFactor);
}

/**
 * Every page that learns who the user is ends here. It signs them in, or leads to the page of what is still missing.
 * No session exists before that.
 */
export async function proceed(step: LoginRequest, proof: Proof | undefined): Promise<void> {
  const user = proof && (await admitProof(step.services, proof));
  if (!user || !proof) {
    if (step.login.finished) return restart(step.services, step.ctx, step.login.request);
    await step.login.keep(undefined);
    return goTo(step, '');
  }
  exchangeOf(step.ctx).user = user.id;
  const pending = pendingStepOf(step, user, proof);
  if (!pending) {
    exchangeOf(step.ctx).login = 'succeeded';
    rememberBrowser(step.services, step.ctx, user);
    await step.login.signedIn(proof);
    return observe({ event: 'login.succeeded', userId: user.id, details: { via: 'browser', amr: proof.amr } });
  }
  await step.login.keep(proof);
  goTo(step, `/${pending}`);
}

export interface Proven {
  user: User;
  proof: Proof;
}

/** Guards the page of a pending step, which only a user whose pending step it is may see or submit. */
export function during(pending: PendingStep, handle: (step: LoginRequest, proven: Proven) => Promise<void> | void) {
  return async (step: LoginRequest): Promise<void> => {
    const { proof } = step.login;
    const user = proof && (await admitProof(step.services, proof));
    if (!user || !proof || pendingStepOf(step, user, proof) !== pending) return proceed(step, proof);
    exchangeOf(step.ctx).user = user.id;
    noteUsersWish(user);
    await handle(step, { user, proof });
  };
}

export function withSecondFactor(proof: Proof, method: string): Proof {
  return { ...proof, amr: amrWithFactor(proof.amr, method) };
}
