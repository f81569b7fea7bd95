import type Router from '@koa/router';
import type { Parts } from '../../core/services.ts';
import type { Logins } from '../../oauth/interactions.ts';
import { networkOf } from '../../platform/http/caller.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { redirectTo } from '../account/gate.ts';
import { formTo, restart, type Step } from '../login/steps.ts';
import type { Form } from '../pages/forms.ts';
import { messagePage } from '../pages/frame.ts';
import { isOrigin, type Origin, type Request } from './origin.ts';
import { requestAfterwards, wayBack } from './way-back.ts';

/** The page of a login that waits for a link to be used. */
type WaitingPage = '/registered' | '/verify';

/** A link that confirms an address. */
export interface MailedLink {
  route: string;
  waiting: WaitingPage;
  /** Without `fields` it only shows its form. Once it has used the link, it gives where that was asked for. */
  handle(request: Request, token: string, fields?: URLSearchParams): Promise<Origin | undefined>;
}

export function continueForm(step: Step, waiting: WaitingPage): Form {
  return formTo(step, `${waiting}/continue`, { request: requestAfterwards(step) });
}

export function deadLink(reason: string): Failure {
  return new Failure(400, 'expired', 'This link has been used, or has expired. Sign in, or ask for a new one.', {
    reason,
  });
}

/** After a link is used: on with the waiting login if this browser has it, or else by way of a new one. */
async function leadOn(request: Request, logins: Logins, origin: Origin, waiting: WaitingPage): Promise<void> {
  const { parts, ctx } = request;
  const { login } = origin;
  if (login && isOrigin(request, origin) && (await logins.requestOf(login))) {
    return redirectTo(request, `/interaction/${login}${waiting}`);
  }
  const link = { ...wayBack(parts, origin.request), text: 'Continue' };
  parts.pages.show(ctx, messagePage('Address confirmed', 'Your account is ready to use.', link));
}

export function addMailedLink(router: Router, logins: Logins, parts: Parts, link: MailedLink): void {
  const { route, waiting, handle } = link;
  // Mail scanners follow links, so the GET only shows a form. Its token is the link's own.
  parts.pages.add(router, route, {
    get: async (ctx) => {
      await handle({ parts, ctx }, String(ctx.query.token ?? ''));
    },
    post: async (ctx, fields) => {
      await parts.throttle.spend('link', networkOf(exchangeOf(ctx).ip));
      const origin = await handle({ parts, ctx }, fields.get('token') ?? '', fields);
      if (origin) await leadOn({ parts, ctx }, logins, origin, waiting);
    },
  });
  // The link's own tab may have ended the login, and then the session that it left takes this tab to the app too.
  parts.pages.add(router, `/interaction/:id${waiting}/continue`, {
    post: async (ctx, fields) => {
      const login = await logins.find(ctx, String(ctx.params.id));
      if (!login || login.finished) return restart(parts, ctx, fields.get('request') ?? undefined);
      redirectTo({ parts, ctx }, `/interaction/${login.id}${waiting}?again`);
    },
  });
}
