import type { RequestListener } from 'node:http';
import type Router from '@koa/router';
import { Unavailable } from '../refusal.ts';
import { UnfitRedis } from '../store/redis/faults.ts';
import { apiRoute } from './answers.ts';
import { exchangeOf } from './exchange.ts';
import { Failure, failureFrom } from './failure.ts';

/** `probe` throws `Unavailable` while requests that need a store would fail. */
export function addHealthRoutes(router: Router, probe: () => Promise<unknown>): void {
  router.get('/healthz', apiRoute, (ctx) => {
    ctx.set('Cache-Control', 'no-store');
    ctx.body = { status: 'ok' };
  });
  router.get('/readyz', apiRoute, async (ctx) => {
    await probe().catch((error: unknown) => {
      if (!(error instanceof UnfitRedis)) throw error;
      const { status, code, cause, headers } = failureFrom(error, ctx);
      throw new Failure(status, code, cause, { message: `${error.meaning} ${error.advice}`, headers });
    });
    ctx.set('Cache-Control', 'no-store');
    ctx.body = { status: 'ok' };
  });
}

/** Serves until there is an app. The process lives, so an orchestrator has no cause to restart it. */
export const notRunning: RequestListener = (req, res) => {
  if (req.url?.split('?')[0] !== '/healthz') throw new Unavailable('The server has not started, or has stopped');
  exchangeOf({ req }).route = '/healthz';
  res.writeHead(200, { 'Content-Type': 'application/json', 'Cache-Control': 'no-store' }).end('{"status":"ok"}');
};
