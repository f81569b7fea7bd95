import type { Context, Next } from 'koa';
import type { Services } from '../../core/services.ts';
import { boundKey } from '../../guard/dpop.ts';
import { invalidToken } from '../../guard/refusal.ts';
import { unmet } from '../../guard/rule.ts';
import { certificateOf } from '../../platform/certificates/presented.ts';
import { answering, apiRoute, openToAnyOrigin, showProblem } from '../../platform/http/answers.ts';
import { ANY_LENGTH } from '../../platform/http/body.ts';
import { type Bearer, consumeProof, guardError, withBearer } from '../../web/api/bearer.ts';
import { WRONG_AUDIENCE } from '../../web/api/causes.ts';
import type { Web } from '../../web/feature.ts';
import { type Identity, identityHeaders } from './identity.ts';
import { METADATA_ROUTE, pointToMetadata, showMetadata } from './metadata.ts';
import { parseQuery, type Query } from './query.ts';

export function routes({ router, services }: Web): void {
  // No body is read, and `Content-Length` may be that of an upload to the API.
  router.all('/forward-auth', closeIfBodyIsDue, answering(ANY_LENGTH, showProblem), async (ctx) => {
    const query = parseQuery(ctx.querystring);
    const identity = await withBearer(ctx, services, (bearer) => admit(ctx, services, query, bearer)).catch(
      (error: unknown) => {
        pointToMetadata(error, services.config, query);
        throw error;
      },
    );
    ctx.set({ ...identityHeaders(identity), 'Cache-Control': 'no-store' });
    ctx.body = '';
  });
  if (!services.config.client_registration) return;
  router.options(METADATA_ROUTE, apiRoute, openToAnyOrigin);
  router.get(METADATA_ROUTE, apiRoute, openToAnyOrigin, (ctx) => showMetadata(ctx, services.config));
}

/** nginx can announce a body and send none. Its next request on the connection would be taken for that body. */
async function closeIfBodyIsDue(ctx: Context, next: Next): Promise<void> {
  await next();
  if (ctx.request.length > 0 && !ctx.req.complete) ctx.set('Connection', 'close');
}

async function admit(ctx: Context, { config, shortLived }: Services, query: Query, bearer: Bearer): Promise<Identity> {
  const { scheme, token, claims } = bearer;
  if (claims.aud !== query.api) {
    const wanted = config.apis.has(query.api) ? query.api : 'the `api` of the query, which is not one of `apis`';
    throw guardError(invalidToken, WRONG_AUDIENCE({ aud: claims.aud, wanted }));
  }
  const jkt = boundKey(scheme, claims, () => certificateOf(config, ctx.req));
  if (jkt !== undefined) await consumeProof(ctx, shortLived, token, jkt);

  const rights = { ...bearer.rights, claims };
  const refusal = unmet(query, rights);
  if (refusal) throw refusal;
  return { ...rights, subject: claims.sub, clientId: claims.client_id };
}
