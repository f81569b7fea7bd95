import type Router from '@koa/router';
import type { Context } from 'koa';
import { admitSession } from '../../core/admission/admit.ts';
import { OWN_CALLBACK, OWN_CLIENT } from '../../core/clients/own-client.ts';
import { FRESH_SECONDS, keepSessionAlive } from '../../core/tokens/sessions.ts';
import type { User } from '../../core/users/user.ts';
import type { BrowserSession, Logins } from '../../oauth/interactions.ts';
import { epochSeconds } from '../../platform/clock.ts';
import { seeOther } from '../../platform/http/answers.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { SIGN_IN_INCOMPLETE } from '../causes.ts';
import type { Form } from '../pages/blocks.ts';
import { noteUsersWish } from '../pages/languages.ts';
import type { CheckedHandlers } from '../pages/pages.ts';
import type { PageRequest, WebServices } from '../services.ts';

const OWN_PAGE = /^\/(account|admin)(\/[\w%.~-]+)*$/;

/** A request to one of Grantor's own pages, by a user who is signed in. */
export interface SignedInRequest extends PageRequest {
  user: User;
  session: BrowserSession;
  /** A POST's form, whose token has been checked. */
  fields: URLSearchParams;
}

export interface Handlers extends CheckedHandlers<SignedInRequest> {
  /** The page, and its form, need a sign-in of the last five minutes. */
  fresh?: boolean;
}

export function formAt({ services, session }: SignedInRequest, route: string, hidden: Form['hidden'] = {}): Form {
  return { action: urlOf(services.config.issuer, route), hidden: { csrf: session.csrfToken, ...hidden } };
}

export function redirectTo({ services, ctx }: Pick<SignedInRequest, 'services' | 'ctx'>, route: string): void {
  seeOther(ctx, urlOf(services.config.issuer, route));
}

/** Begins a sign-in that ends at one of Grantor's own pages. */
export function ownSignInRoute(wayBack: string, params: Record<string, string>): string {
  const query = { client_id: OWN_CLIENT, response_type: 'code', scope: 'openid', state: wayBack, ...params };
  return `/authorize?${new URLSearchParams(query)}`;
}

/** Adds pages that only a signed-in user can see. Anyone else signs in first, and comes back. */
export class Gate {
  readonly #router: Router;
  readonly #logins: Logins;
  readonly #services: WebServices;

  constructor(router: Router, logins: Logins, services: WebServices) {
    this.#router = router;
    this.#logins = logins;
    this.#services = services;
    router.get(OWN_CALLBACK, services.pages.route(), (ctx) => {
      const { state, error } = ctx.query;
      if (error) throw new Failure(400, 'access_denied', SIGN_IN_INCOMPLETE());
      redirectTo({ services, ctx }, typeof state === 'string' && OWN_PAGE.test(state) ? state : '/account');
    });
  }

  /** After a sign-in that a POST needed, the user lands on the route's own page, or else on the front page of its area. */
  add(route: string, handlers: Handlers): void {
    this.#services.pages.addChecked(this.#router, route, handlers, async (ctx, fields) => {
      const found = await this.#admit(ctx, handlers.get ? ctx.path : `/${route.split('/')[1]}`, handlers.fresh);
      return found && { request: { ...found, fields }, csrfToken: found.session.csrfToken };
    });
  }

  async #admit(ctx: Context, wayBack: string, fresh = false): Promise<Omit<SignedInRequest, 'fields'> | undefined> {
    const services = this.#services;
    const session = await this.#logins.sessionOf(ctx);
    const { user, cause } = session ? await admitSession(services, session.userId, session) : {};
    const stale = fresh && epochSeconds() - (session?.authTime ?? 0) > FRESH_SECONDS;
    if (session && user && !stale) {
      exchangeOf(ctx).user = user.id;
      noteUsersWish(user);
      if (!cause) {
        await keepSessionAlive(services.db, session.uid, { userAgent: ctx.get('User-Agent'), ip: exchangeOf(ctx).ip });
        return { services, ctx, user, session };
      }
    }
    const again: Record<string, string> = stale ? { prompt: 'login', ...(user && { login_hint: user.username }) } : {};
    redirectTo({ services, ctx }, ownSignInRoute(wayBack, again));
    return undefined;
  }
}
