import { errors, type Provider } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { redeemCode } from '../../core/tokens/codes.ts';
import { issueRefreshToken } from '../../core/tokens/refresh-tokens.ts';
import { grantableScopes } from '../../core/tokens/scope.ts';
import { DEVICE_CODE, TOKEN_EXCHANGE } from '../../platform/config/built-ins.ts';
import { CODE_USED, DEVICE_CODE_USED, SEVERAL_APIS } from '../causes.ts';
import { POLL_SECONDS } from '../device-settings.ts';
import { deviceIdOf, useDevice } from '../device-table.ts';
import { endGrant } from '../grant-ending.ts';
import { builtInGrant, type GrantHandler } from '../internals.ts';
import { clientOf, liveGrantOf, oauthError, settledOf, textParam } from '../request.ts';
import { foldAudienceIntoResource, requestedAudience } from '../resources.ts';
import { EXCHANGE_PARAMETERS, tokenExchange } from './exchange.ts';
import { passwordGrant } from './password.ts';
import { withRotation } from './refresh.ts';

/**
 * The provider checks a code and marks it in two steps, so racing requests all pass. This lets one of them win.
 * It comes last and commits with the refresh token, so that a request which fails leaves the code usable.
 */
function withSingleUse({ db, config }: Services, answer: GrantHandler): GrantHandler {
  return async (ctx) => {
    await answer(ctx);
    const live = liveGrantOf(ctx);
    const code = textParam(ctx, 'code');
    if (!code) throw new Error('A grant was redeemed with no code');
    const won = await redeemCode(db, config, live, code, ctx.oidc.entities.AccessToken);
    Object(ctx.body).refresh_token = won?.refreshToken;
    if (won) return;
    await endGrant(db, live.grant.id, 'code.reused');
    throw oauthError(errors.InvalidGrant, CODE_USED({ reason: 'authorization code already consumed' }));
  };
}

/** Well under the interval, since the network can bunch up polls that were sent on time. */
const TOO_FAST_SECONDS = POLL_SECONDS / 2;

/**
 * Slows a device down only while its answer is pending. The code is used up last, together with the refresh token,
 * so that a request which fails leaves it usable. A loser revokes nothing: polls overlap, and the code passes no browser.
 */
function withPolling({ db, config, shortLived }: Services, answer: GrantHandler): GrantHandler {
  return async (ctx) => {
    const id = deviceIdOf(textParam(ctx, 'device_code') ?? '');
    try {
      await answer(ctx);
    } catch (error) {
      if (!(error instanceof errors.AuthorizationPending)) throw error;
      throw (await shortLived.claim(`poll:${id}`, TOO_FAST_SECONDS)) ? error : new errors.SlowDown();
    }
    const live = liveGrantOf(ctx);
    await db.transaction(async (tx) => {
      if (!(await useDevice(tx, id, live.grant.id))) throw oauthError(errors.InvalidGrant, DEVICE_CODE_USED());
      Object(ctx.body).refresh_token = await issueRefreshToken(tx, config, live, ctx.oidc.entities.AccessToken);
    });
  };
}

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
      const { fault } = settledOf(ctx.req);
      if (fault) throw fault;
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
