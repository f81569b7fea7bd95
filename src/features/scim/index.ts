import type { Context } from 'koa';
import { answering } from '../../platform/http/answers.ts';
import { ANY_LENGTH } from '../../platform/http/body.ts';
import type { Feature } from '../../web/feature.ts';

/** Lets an upstream create, change and remove its people and groups: RFC 7643 and RFC 7644. */
export const scim: Feature = {
  start: async (host) => ({
    routes({ router, services }) {
      if (!services.config.upstreams.some(({ scim_token }) => scim_token)) return;
      // The first request loads the rest, so a reload can turn the feature on.
      router.all('/upstream/:upstream/scim/v2{/*path}', async (ctx: Context) => {
        const { serve, showScimError } = await import('./routes.ts');
        await answering(ANY_LENGTH, showScimError)(ctx, () => serve(ctx, host));
      });
    },
  }),
};
