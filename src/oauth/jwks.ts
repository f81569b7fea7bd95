import type Router from '@koa/router';
import type { KeyRing } from '../core/keys/ring.ts';
import { apiRoute, openToAnyOrigin } from '../platform/http/answers.ts';

export function addKeyRoutes(router: Router, { jwks }: KeyRing): void {
  router.options('/jwks', apiRoute, openToAnyOrigin);
  router.get('/jwks', apiRoute, openToAnyOrigin, (ctx) => {
    ctx.set({ ETag: jwks.etag, 'Cache-Control': `public, max-age=${jwks.maxAge}` });
    // Not `ctx.fresh`: fetch() adds `Cache-Control: no-cache` to a conditional request, which that takes for a reload.
    if (ctx.get('If-None-Match').includes(jwks.etag)) {
      ctx.status = 304;
      return;
    }
    ctx.type = 'application/json';
    ctx.body = jwks.body;
  });
}
