import type Router from '@koa/router';
import type { Context, Middleware, Next } from 'koa';
import type { Provider } from 'oidc-provider';
import type { KeyRing } from '../core/keys/ring.ts';
import type { Services } from '../core/services.ts';
import { ADMIN_API } from '../platform/config/built-ins.ts';
import type { Config } from '../platform/config/types.ts';
import { apiRoute, openToAnyOrigin, protocolRoute, seeOther } from '../platform/http/answers.ts';
import { type BodyLimit, PROTOCOL_BODY, readForm } from '../platform/http/body.ts';
import { urlOf } from '../platform/http/issuer.ts';
import { checkSecretsByHash } from './clients.ts';
import { addInterval } from './device-settings.ts';
import { reportErrors } from './errors.ts';
import { forAuthenticatedClient, replaceResponseMode } from './internals.ts';
import { checkClientCertificate } from './mtls.ts';
import { stateOf } from './request.ts';
import { offeredResponseTypes } from './response-types.ts';
import { refuseOversized } from './storage-limits.ts';
import { addRegisteredScope } from './strangers/registration.ts';
import { introspection, revocation } from './token-status.ts';
import { recordAuthorizations, recordUse } from './usage.ts';

function addKeyRoutes(router: Router, { jwks }: KeyRing): void {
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

/** A cross-site POST comes without the session cookie, and the GET that it is sent on to comes with it. */
export function postAsGet(config: Config, route: string): Middleware {
  return async (ctx) => {
    const form = await readForm(ctx, PROTOCOL_BODY);
    seeOther(ctx, `${urlOf(config.issuer, route)}?${form}`);
  };
}

/** Hands a browser's request on to the provider. */
export function browserToProvider(provider: Provider): Middleware {
  const start = `${provider.cookieName('session')}=`;
  return async (ctx, next) => {
    // A sign-out keeps it in the session, and any error would send it back to the app.
    refuseOversized(ctx.query.state);
    try {
      await reportErrors(ctx, next);
    } finally {
      // The provider sets a session cookie whether or not we stored a session. It must not replace one that works.
      const cookies = ctx.res.getHeader('Set-Cookie');
      if (!stateOf(ctx).sessionSaved && Array.isArray(cookies)) {
        const kept = cookies.filter((cookie) => !cookie.startsWith(start) || cookie.startsWith(`${start};`));
        ctx.res.setHeader('Set-Cookie', kept);
      }
    }
  };
}

function completeDiscovery(config: Config): Middleware {
  const apis = [...config.apis.values()].filter((api) => api.id !== ADMIN_API.id);
  const apiScopes = apis.flatMap((api) => [...api.scopes.keys()]);
  const responseTypes = offeredResponseTypes(config);
  return async (ctx: Context, next: Next) => {
    await next();
    const document = Object(ctx.body);
    document.response_types_supported = [...responseTypes];
    if (responseTypes.size === 1) {
      document.grant_types_supported = document.grant_types_supported.filter((type: string) => type !== 'implicit');
    }
    document.scopes_supported = [...new Set([...document.scopes_supported, ...apiScopes])];
    // The provider's own feature stays off, since it makes a sign-out wait for the apps. `backchannel/` does the work.
    document.backchannel_logout_supported = true;
    document.backchannel_logout_session_supported = true;
    if (config.accounts.registration === 'open') {
      document.prompt_values_supported = ['none', 'login', 'consent', 'select_account', 'create'];
    }
    for (const endpoint of ['introspection', 'revocation']) {
      for (const list of ['methods_supported', 'signing_alg_values_supported']) {
        document[`${endpoint}_endpoint_auth_${list}`] = document[`token_endpoint_auth_${list}`];
      }
    }
  };
}

/** What the protocol needs of the pages. */
interface ProtocolPages {
  route(limit?: BodyLimit): Middleware;
  showFormPost(ctx: Context, post: { action: string; fields: Record<string, unknown> }): void;
}

/** The protocol's endpoints. A route with no handler of its own goes on to the provider. */
export function addProtocolRoutes(router: Router, provider: Provider, services: Services, pages: ProtocolPages): void {
  const { config } = services;
  const protocol = [protocolRoute, reportErrors];
  const withSecrets = [
    protocolRoute,
    recordUse(services),
    reportErrors,
    checkClientCertificate(config),
    checkSecretsByHash(provider, services),
  ];
  const discovery = ['/.well-known/openid-configuration', '/.well-known/oauth-authorization-server'];
  const tokenParameters = ['token', 'token_type_hint'];

  router.post(['/token', '/par'], ...withSecrets);
  router.post('/device/authorize', ...withSecrets, addInterval);
  router.post(
    '/introspect',
    ...withSecrets,
    ...forAuthenticatedClient(provider, 'introspection', tokenParameters, introspection(services)),
  );
  router.post(
    '/revoke',
    ...withSecrets,
    ...forAuthenticatedClient(provider, 'revocation', tokenParameters, revocation(services)),
  );
  if (config.client_registration?.open) {
    router.register('/reg', ['POST', 'OPTIONS'], [protocolRoute, openToAnyOrigin, reportErrors, addRegisteredScope]);
  }
  addKeyRoutes(router, services.ring);
  router.register('/userinfo', ['GET', 'POST'], protocol);
  router.get(discovery, apiRoute, completeDiscovery(config), reportErrors);
  router.options(
    ['/token', '/par', '/device/authorize', '/introspect', '/revoke', '/userinfo', ...discovery],
    apiRoute,
    (ctx, next) => {
      ctx.status = 204;
      return next();
    },
  );

  recordAuthorizations(provider, services);
  replaceResponseMode(provider, 'form_post', (ctx, action, fields) => pages.showFormPost(ctx, { action, fields }));
  router.get('/authorize', pages.route(), browserToProvider(provider));
  router.post('/authorize', pages.route(PROTOCOL_BODY), postAsGet(config, '/authorize'));
}
