import type Router from '@koa/router';
import { answering } from '../../../platform/http/answers.ts';
import { ANY_LENGTH } from '../../../platform/http/limits.ts';
import { showFaults } from '../../../web/api/problems.ts';
import type { WebServices } from '../../../web/services.ts';
import { admit } from './admit.ts';
import { BASE, DOCUMENT } from './paths.ts';

/** The operations and their schemas are loaded by the first request that needs them. */
export function addAdminApi(router: Router, services: WebServices): void {
  // The limit is applied where the body is read, so that a caller with no token learns only that.
  router.all(`${BASE}{/*rest}`, answering(ANY_LENGTH, showFaults), async (ctx) => {
    ctx.set('Cache-Control', 'no-store');
    const path = ctx.path.slice(BASE.length);
    if (ctx.method !== 'GET' || path !== DOCUMENT) await admit(ctx, services);
    await (await import('./dispatch.ts')).dispatch(ctx, path, services);
  });
}
