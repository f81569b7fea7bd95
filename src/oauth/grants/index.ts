import { errors, type Provider } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { grantableScopes } from '../../core/tokens/scope.ts';
import { DEVICE_CODE, TOKEN_EXCHANGE } from '../../platform/config/built-ins.ts';
import { SEVERAL_APIS } from '../causes.ts';
import { builtInGrant, type GrantHandler } from '../internals.ts';
import { clientOf, oauthError } from '../request.ts';
import { foldAudienceIntoResource, requestedAudience } from '../resources.ts';
import { withSingleUse } from './code.ts';
import { withPolling } from './device.ts';
import { EXCHANGE_PARAMETERS, tokenExchange } from './exchange.ts';
import { passwordGrant } from './password.ts';
import { withRotation } from './refresh.ts';

/** The provider would give a client that asks for no scope none at all. */
function withClientScopes({ config }: Services, answer: GrantHandler): GrantHandler {
  return (ctx) => {
    const resource = requestedAudience(config, ctx);
    const client = clientOf(ctx);
    const scopes = grantableScopes(config, client, [resource], 'the client', ctx.oidc.requestParamScopes);
    Object.assign(ctx.oidc.params, { resource, scope: scopes.join(' ') || undefined });
    return answer(ctx);
  };
}

export function registerGrants(provider: Provider, services: Services): void {
  const register = (name: string, parameters: string[], answer: GrantHandler): void => {
    const handle: GrantHandler = async (ctx) => {
      foldAudienceIntoResource(ctx);
      if (Array.isArray(ctx.oidc.params.resource))
        throw oauthError(errors.InvalidTarget, SEVERAL_APIS({ reason: 'a token is for one resource' }));
      await answer(ctx);
      // Left out, `scope` would mean "all that you asked for" (RFC 6749 5.1).
      Object(ctx.body).scope ??= '';
    };
    provider.registerGrantType(name, handle, [...parameters, 'resource', 'audience'], 'resource');
  };
  const extend = (name: string, wrap: (services: Services, answer: GrantHandler) => GrantHandler): void => {
    const { handle, parameters } = builtInGrant(provider, name);
    register(name, parameters, wrap(services, handle));
  };

  extend('authorization_code', withSingleUse);
  extend('refresh_token', withRotation);
  extend('client_credentials', withClientScopes);
  extend(DEVICE_CODE, withPolling);
  register(TOKEN_EXCHANGE, EXCHANGE_PARAMETERS, tokenExchange(services));
  register('password', ['username', 'password', 'scope'], passwordGrant(services));
}
