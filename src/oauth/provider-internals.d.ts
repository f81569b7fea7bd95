// The files of oidc-provider that `internals.ts` imports have no published types.
declare module 'oidc-provider/lib/helpers/weak_cache.js' {
  import type { Provider, TokenEndpointGrantContext } from 'oidc-provider';
  export default function instance(provider: Provider): {
    grantTypeHandlers: Map<string, (ctx: TokenEndpointGrantContext) => Promise<void>>;
    responseModes: Map<string, unknown>;
    grantTypeParams: Map<string, Set<string>>;
  };
}

declare module 'oidc-provider/lib/helpers/grant_common.js' {
  import type { AuthorizationCode, Grant, KoaContextWithOIDC, Provider } from 'oidc-provider';
  export function issueTokens(
    provider: Provider,
    helpers: object,
    ctx: KoaContextWithOIDC,
    source: AuthorizationCode,
    grant: Grant,
    options: { gty: string; entityLabel: string; dPoP: object | undefined; cert: object | string | undefined },
  ): Promise<void>;
}

declare module 'oidc-provider/lib/shared/client_auth.js' {
  import type { Context, Middleware } from 'koa';
  export function getClientAuthParams(ctx: Context): Set<string>;
  const steps: Middleware[];
  export default steps;
}

declare module 'oidc-provider/lib/shared/cors.js' {
  import type { Middleware } from 'koa';
  export default function cors(options: { allowMethods: string; clientBased: boolean; maxAge: number }): Middleware;
}

declare module 'oidc-provider/lib/shared/selective_body.js' {
  import type { Middleware } from 'koa';
  export const urlencoded: Middleware;
}

declare module 'oidc-provider/lib/shared/assemble_params.js' {
  import type { Context, Next } from 'koa';
  export default function assembleParams(names: Set<string>, ctx: Context, next: Next): Promise<void>;
}

declare module 'oidc-provider/lib/shared/reject_dupes.js' {
  import type { Context, Next } from 'koa';
  export default function rejectDupes(options: object, ctx: Context, next: Next): Promise<void>;
}

declare module 'oidc-provider/lib/shared/session.js' {
  import type { Middleware } from 'koa';

  const loadSession: Middleware;
  export default loadSession;
}

declare module 'oidc-provider/lib/actions/authorization/index.js' {
  import type { Middleware } from 'koa';
  export default function authorizationSteps(route: string): Middleware[];
}

declare module 'oidc-provider/lib/helpers/als.js' {
  import type { AsyncLocalStorage } from 'node:async_hooks';
  import type { Context } from 'koa';

  const als: AsyncLocalStorage<Context>;
  export default als;
}

declare module 'oidc-provider/lib/helpers/re_render_errors.js' {
  export class ReRenderError extends Error {}
  export class NotFoundError extends ReRenderError {}
  export class ExpiredError extends ReRenderError {}
}

declare module 'oidc-provider/lib/shared/xsrf.js' {
  import type { Middleware } from 'koa';
  export const generateXsrf: Middleware;
}

declare module 'oidc-provider/lib/helpers/client_id_metadata_document.js' {
  import type { Client, Provider } from 'oidc-provider';
  export function isValidClientIdUrl(id: string): boolean;
  export function resolveClientByMetadataDocument(provider: Provider, id: string): Promise<Client>;
}

declare module 'oidc-provider/lib/helpers/pkce.js' {
  export default function checkPkce(verifier: string | undefined, challenge: unknown, method: unknown): void;
}

declare module 'oidc-provider/lib/shared/jwt_client_auth.js' {
  export default function jwtClientAuth(ctx: object, keys: object, takes: (alg: string) => boolean): Promise<void>;
}
