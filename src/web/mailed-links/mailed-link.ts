import type Router from '@koa/router';
import type { Logins } from '../../oauth/interactions.ts';
import { networkOf } from '../../platform/http/caller.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { text } from '../../platform/text/catalogue.ts';
import { redirectTo } from '../account/gate.ts';
import { DEAD_LINK } from '../causes.ts';
import { formTo, type LoginRequest, restart } from '../login/steps.ts';
import { type Form, linkButton, showPage } from '../pages/blocks.ts';
import type { PageRequest, WebServices } from '../services.ts';
import { isOrigin, type Origin } from './origin.ts';
import { requestAfterwards, wayBack } from './way-back.ts';

/** The page of a login that waits for a link to be used. */
export type WaitingPage = '/registered' | '/verify';

/** A link that confirms an address. */
export interface MailedLink {
  route: string;
  waiting: WaitingPage;
  /** Without `fields` it only shows its form. Once it has used the link, it gives where that was asked for. */
  handle(request: PageRequest, token: string, fields?: URLSearchParams): Promise<Origin | undefined>;
}

export function continueForm(step: LoginRequest, waiting: WaitingPage): Form {
  return formTo(step, `${waiting}/continue`, { request: requestAfterwards(step) });
}

export function deadLink(reason: string): Failure {
  return new Failure(400, 'expired', DEAD_LINK({ reason }));
}

/** After a link is used: on with the waiting login if this browser has it, or else by way of a new one. */
async function leadOn(request: PageRequest, logins: Logins, origin: Origin, waiting: WaitingPage): Promise<void> {
  const { login } = origin;
  if (login && isOrigin(request, origin) && (await logins.requestOf(login))) {
    return redirectTo(request, `/interaction/${login}${waiting}`);
  }
  const link = { ...(await wayBack(request.services, origin.request)), text: text('action.continue') };
  showPage(request, 'address_confirmed', {}, linkButton(link));
}

export function addMailedLink(router: Router, logins: Logins, services: WebServices, link: MailedLink): void {
  const { route, waiting, handle } = link;
  // Mail scanners follow links, so the GET only shows a form. Its token is the link's own.
  services.pages.add(router, route, {
    get: async (ctx) => {
      await handle({ services, ctx }, String(ctx.query.token ?? ''));
    },
    post: async (ctx, fields) => {
      await services.throttle.spend('link', networkOf(exchangeOf(ctx).ip));
      const origin = await handle({ services, ctx }, fields.get('token') ?? '', fields);
      if (origin) await leadOn({ services, ctx }, logins, origin, waiting);
    },
  });
  // The link's own tab may have ended the login, and then the session that it left takes this tab to the app too.
  services.pages.add(router, `/interaction/:id${waiting}/continue`, {
    post: async (ctx, fields) => {
      const login = await logins.find(ctx, String(ctx.params.id));
      if (!login || login.finished) return restart(services, ctx, fields.get('request') ?? undefined);
      redirectTo({ services, ctx }, `/interaction/${login.id}${waiting}?again`);
    },
  });
}
