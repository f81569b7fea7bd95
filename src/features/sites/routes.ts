import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Middleware } from 'koa';
import type { User } from '../../core/users/user.ts';
import { answering, type ShowFailure, showProblem } from '../../platform/http/answers.ts';
import { ANY_LENGTH } from '../../platform/http/body.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import type { Web } from '../../web/feature.ts';
import { inReadersLanguage } from '../../web/pages/languages.ts';
import { finishSignIn, keepOut, signOut } from './answers.ts';
import { SiteCheck, type Verdict } from './check.ts';
import { appCookies } from './cookies.ts';
import { identityHeaders } from './identity.ts';
import { isNavigation } from './visit.ts';

const ROUTE = '/forward-auth/site';
/** Only on request, as many cookies would overflow nginx's default buffer for an answer's headers. */
const WANTS_COOKIES = /[?&]cookies=app(&|$)/;

/** nginx can announce a body and send none. Its next request on the connection would be taken for that body. */
function closeIfBodyIsDue(req: IncomingMessage, res: ServerResponse): void {
  if (Number(req.headers['content-length']) > 0 && !req.complete) res.setHeader('Connection', 'close');
}

function headersToLetIn(req: IncomingMessage, user: User | undefined): Record<string, string> {
  const headers = identityHeaders(user);
  headers['Cache-Control'] = 'no-store';
  if (WANTS_COOKIES.test(req.url ?? '')) headers.Cookie = appCookies(req);
  return headers;
}

export function routes({ router, services, shortcuts }: Web): void {
  const check = new SiteCheck(services);
  const pages = services.pages.forOtherHosts();
  const handedOn = new WeakMap<IncomingMessage, Promise<Verdict>>();

  // Every request to a site comes here first, so whoever is let in is answered without Koa.
  shortcuts.set(ROUTE, async (req, res) => {
    exchangeOf({ req }).route = ROUTE;
    const judging = check.judge(req);
    const verdict = await judging.catch(() => undefined);
    if (res.headersSent) return true;
    if (verdict?.is !== 'let in') {
      handedOn.set(req, judging);
      return false;
    }
    closeIfBodyIsDue(req, res);
    res.writeHead(200, { ...headersToLetIn(req, verdict.user), 'Content-Length': 0 }).end();
    return true;
  });

  const show: ShowFailure = (ctx, failure) => (isNavigation(ctx.req) ? pages.showFailure : showProblem)(ctx, failure);
  const inLanguage: Middleware = (ctx, next) =>
    isNavigation(ctx.req) ? inReadersLanguage(services.config, ctx, next) : next();
  // No body is read, and `Content-Length` may be that of an upload to the site.
  router.all(ROUTE, inLanguage, answering(ANY_LENGTH, show), async (ctx) => {
    const judging = handedOn.get(ctx.req) ?? check.judge(ctx.req);
    const verdict = await judging.finally(() => ctx.headerSent || closeIfBodyIsDue(ctx.req, ctx.res));
    const request = { ...verdict, services, pages, check, ctx };
    if (verdict.is === 'callback') return finishSignIn(request);
    if (verdict.is === 'sign-out') return signOut(request);
    if (verdict.is === 'kept out') return keepOut(request, verdict.cause);
    // The router also takes other spellings of the route, which have no shortcut.
    ctx.set(headersToLetIn(ctx.req, verdict.user));
    ctx.body = '';
  });
}
