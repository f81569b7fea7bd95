import type { IncomingMessage, ServerResponse } from 'node:http';
import { answering, type ShowFailure, showProblem } from '../../platform/http/answers.ts';
import { ANY_LENGTH } from '../../platform/http/body.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import type { Web } from '../../web/feature.ts';
import { finishSignIn, keepOut, signOut } from './answers.ts';
import { SiteCheck, type Verdict } from './check.ts';
import { identityHeaders } from './identity.ts';
import { isNavigation } from './visit.ts';

const ROUTE = '/forward-auth/site';

/** nginx can announce a body and send none. Its next request on the connection would be taken for that body. */
function closeIfBodyIsDue(req: IncomingMessage, res: ServerResponse): void {
  if (Number(req.headers['content-length']) > 0 && !req.complete) res.setHeader('Connection', 'close');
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
    closeIfBodyIsDue(req, res);
    if (verdict?.is !== 'let in') {
      handedOn.set(req, judging);
      return false;
    }
    res.writeHead(200, { ...identityHeaders(verdict.user), 'Cache-Control': 'no-store', 'Content-Length': 0 }).end();
    return true;
  });

  const show: ShowFailure = (ctx, failure) => (isNavigation(ctx.req) ? pages.showFailure : showProblem)(ctx, failure);
  // No body is read, and `Content-Length` may be that of an upload to the site.
  router.all(ROUTE, answering(ANY_LENGTH, show), async (ctx) => {
    const verdict = await (handedOn.get(ctx.req) ?? check.judge(ctx.req));
    const request = { ...verdict, services, pages, check, ctx };
    if (verdict.is === 'callback') return finishSignIn(request);
    if (verdict.is === 'sign-out') return signOut(request);
    if (verdict.is === 'kept out') return keepOut(request, verdict.cause);
    // The router also takes other spellings of the route, which have no shortcut.
    ctx.set({ ...identityHeaders(verdict.user), 'Cache-Control': 'no-store' });
    ctx.body = '';
  });
}
