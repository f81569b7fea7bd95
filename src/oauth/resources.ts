import { type Configuration, errors, type KoaContextWithOIDC, type ResourceServer } from 'oidc-provider';
import type { Services } from '../core/services.ts';
import { clientTokenClaims, userTokenClaims } from '../core/tokens/claims.ts';
import { allowedScopes, audienceFor, audiencesOf, type Holder } from '../core/tokens/scope.ts';
import type { Client, Config } from '../platform/config/types.ts';
import { API_NOT_ALLOWED, SEVERAL_APIS } from './causes.ts';
import { clientOf, invalidScope, oauthError, stateOf } from './request.ts';

/** `audience` is another name for `resource`. */
export function foldAudienceIntoResource({ oidc: { params } }: KoaContextWithOIDC): void {
  if (params?.audience === undefined) return;
  params.resource ??= params.audience;
  if (params.resource !== params.audience)
    throw oauthError(errors.InvalidTarget, SEVERAL_APIS({ reason: 'audience and resource differ' }));
}

function requireAudience(config: Config, client: Client, audience: string): void {
  if (!audiencesOf(config, client).includes(audience)) {
    throw oauthError(errors.InvalidTarget, API_NOT_ALLOWED({ reason: "it is not among the client's apis" }));
  }
}

/** The one API that a request is for, by the rules in docs/tokens.md. */
export function requestedAudience(config: Config, ctx: KoaContextWithOIDC): string {
  const client = clientOf(ctx);
  foldAudienceIntoResource(ctx);
  const named = ctx.oidc.params?.resource;
  if (typeof named === 'string') {
    requireAudience(config, client, named);
    return named;
  }
  return audienceByScope(config, ctx, audiencesOf(config, client));
}

function audienceByScope(config: Config, ctx: KoaContextWithOIDC, candidates: readonly string[]): string {
  const asked = ctx.oidc.requestParamScopes;
  // A code or a refresh token that is sent with no scope stands for the scopes of its grant.
  const granted = asked.size === 0 ? stateOf(ctx).live?.grant.scopes : undefined;
  const audience = granted
    ? (audienceFor(config, candidates, granted) ?? candidates[0])
    : audienceFor(config, candidates, asked);
  if (audience) return audience;
  const reason = 'these scopes belong to several APIs: name one with the resource parameter';
  throw invalidScope(SEVERAL_APIS({ reason }), asked);
}

function holderOf(ctx: KoaContextWithOIDC): Holder {
  if (ctx.oidc.route !== 'token') return 'any user';
  if (ctx.oidc.params?.grant_type === 'client_credentials') return 'the client';
  return stateOf(ctx).live?.user ?? { roles: [] };
}

/** Worked out again for each token, so that a role or scope that was taken away is gone from the next one. */
export function resourceServerInfo(
  { config, ring }: Services,
  ctx: KoaContextWithOIDC,
  audience: string,
): ResourceServer {
  const client = clientOf(ctx);
  requireAudience(config, client, audience);
  return {
    scope: allowedScopes(config, client, [audience], holderOf(ctx)).join(' '),
    accessTokenFormat: 'jwt',
    jwt: { sign: { alg: ring.accessTokenAlgorithm } },
  };
}

/** Every access token has a resource, since that is what makes the provider issue a JWT. */
export function resourceIndicators(services: Services): NonNullable<Configuration['features']>['resourceIndicators'] {
  const { config } = services;
  return {
    enabled: true,
    useGrantedResource: () => true,
    defaultResource: (ctx, _client, granted) =>
      granted ? audienceByScope(config, ctx, granted) : requestedAudience(config, ctx),
    getResourceServerInfo: (ctx, audience) => resourceServerInfo(services, ctx, audience),
  };
}

export function accessTokenFormat({ config }: Services): Configuration['formats'] {
  return {
    customizers: {
      jwt: (ctx, token, jwt) => {
        const client = clientOf(ctx);
        const audience = String(token.aud);
        stateOf(ctx).audience = audience;
        const { live, act } = stateOf(ctx);
        const claims = live
          ? userTokenClaims(config, client, audience, token.scopes, live)
          : clientTokenClaims(config, client, audience);
        jwt.payload = { ...claims, ...jwt.payload, act, scope: token.scope ?? '' };
      },
    },
  };
}
