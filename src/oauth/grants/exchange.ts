import { errors, type TokenEndpointGrantContext } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { type ActiveToken, checkAccessToken } from '../../core/tokens/access-tokens.ts';
import {
  NOT_IN_SERVED_BY,
  TOKEN_HAS_CERTIFICATE,
  TOKEN_HAS_NO_USER,
  TOKEN_IS_BOUND,
} from '../../core/tokens/causes.ts';
import { admitGrant } from '../../core/tokens/grants.ts';
import { apiScopes, grantableScopes } from '../../core/tokens/scope.ts';
import type { Cause } from '../../platform/cause.ts';
import { epochSeconds } from '../../platform/clock.ts';
import { ADMIN_API } from '../../platform/config/built-ins.ts';
import type { Client } from '../../platform/config/types.ts';
import { BAD_PARAMETER, PARAMETER_MISSING, TOO_MANY_EXCHANGES } from '../causes.ts';
import { checkedProof, type GrantHandler, useProof } from '../internals.ts';
import { clientOf, oauthError, stateOf, textParam } from '../request.ts';
import { requestedAudience, resourceServerInfo } from '../resources.ts';

const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token';
const TOKEN_TYPES = [ACCESS_TOKEN, 'urn:ietf:params:oauth:token-type:jwt'];

export const EXCHANGE_PARAMETERS = [
  'subject_token',
  'subject_token_type',
  'requested_token_type',
  'actor_token',
  'actor_token_type',
  'scope',
];

/** A chain of services that call each other in a circle must not grow a token without end. */
const MAX_ACTORS = 8;

function countActors(act: unknown): number {
  return typeof act === 'object' && act !== null ? 1 + countActors('act' in act ? act.act : undefined) : 0;
}

function subjectTokenOf(ctx: TokenEndpointGrantContext): string {
  const token = textParam(ctx, 'subject_token');
  if (!token)
    throw oauthError(
      errors.InvalidRequest,
      PARAMETER_MISSING({ reason: "missing required parameter 'subject_token'" }),
    );
  for (const [name, fallback] of [['subject_token_type'], ['requested_token_type', ACCESS_TOKEN]] as const) {
    if (!TOKEN_TYPES.includes(textParam(ctx, name) ?? fallback ?? '')) {
      throw oauthError(errors.InvalidRequest, BAD_PARAMETER({ reason: `${name} must be ${ACCESS_TOKEN}` }));
    }
  }
  if (textParam(ctx, 'actor_token') ?? textParam(ctx, 'actor_token_type')) {
    const reason = 'actor_token is not supported: the actor is the client that authenticated';
    throw oauthError(errors.InvalidRequest, BAD_PARAMETER({ reason }));
  }
  return token;
}

async function acceptSubject(services: Services, client: Client, token: string): Promise<Required<ActiveToken>> {
  // RFC 8693 2.2.2 has one error for all of these.
  const refused = (cause: Cause): Error => oauthError(errors.InvalidRequest, cause, 'subject_token is not acceptable');
  const subject = await checkAccessToken(services, token);
  if ('inactive' in subject) throw refused(subject.inactive);
  const { claims, live } = subject;
  if (!services.config.apis.get(claims.aud)?.served_by.includes(client.client_id)) {
    throw refused(NOT_IN_SERVED_BY({ reason: `the caller is not in served_by of ${claims.aud}` }));
  }
  if (!live) throw refused(TOKEN_HAS_NO_USER());
  if (claims.cnf) throw refused(claims.cnf.jkt ? TOKEN_IS_BOUND() : TOKEN_HAS_CERTIFICATE());
  if (countActors(claims.act) >= MAX_ACTORS) throw refused(TOO_MANY_EXCHANGES({ max: MAX_ACTORS }));
  const admitted = await admitGrant(services, live, client);
  if ('inactive' in admitted) throw refused(admitted.inactive);
  return { ...subject, live: admitted };
}

/** RFC 8693, for an API that calls another for its user. The new token belongs to the subject's grant. */
export function tokenExchange(services: Services): GrantHandler {
  const { config } = services;
  return async (ctx) => {
    const client = clientOf(ctx);
    const subjectToken = subjectTokenOf(ctx);
    const proof = await checkedProof(ctx);
    const audience = requestedAudience(config, ctx);
    if (audience === ADMIN_API.id || !client.apis.includes(audience)) {
      const reason = "an exchange is for one of the client's apis, and never the admin API";
      throw oauthError(errors.InvalidTarget, BAD_PARAMETER({ reason }));
    }
    const { claims, live, rights } = await acceptSubject(services, client, subjectToken);
    Object.assign(stateOf(ctx), { live, act: { sub: client.client_id, act: claims.act } });

    // The user never met this client, so it learns no more about them than the token that it was sent could.
    const reachable = [...apiScopes(config, client, audience, live.user), ...rights.scopes];
    const scope = grantableScopes(config, client, [audience], live.user, ctx.oidc.requestParamScopes)
      .filter((one) => reachable.includes(one) && one !== 'offline_access')
      .join(' ');
    const { provider } = ctx.oidc;
    const exp = Math.min(claims.exp, epochSeconds() + client.access_ttl);
    const token = new provider.AccessToken({
      client: ctx.oidc.client,
      accountId: live.user.id,
      grantId: live.grant.id,
      gty: 'token_exchange',
      resourceServer: new provider.ResourceServer(audience, resourceServerInfo(services, ctx, audience)),
      scope,
      exp,
    });
    await useProof(ctx, proof, token);
    services.usage.note(client.client_id, 'served', claims.aud);
    ctx.body = {
      access_token: await token.save(),
      issued_token_type: ACCESS_TOKEN,
      token_type: token.tokenType,
      expires_in: Math.max(0, exp - epochSeconds()),
      scope,
    };
  };
}
