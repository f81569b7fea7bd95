import { errors } from 'oidc-provider';
import { admit } from '../../core/admission/admit.ts';
import { identify } from '../../core/audit/actor.ts';
import { observe } from '../../core/audit/trail.ts';
import type { Services } from '../../core/services.ts';
import { type Binding, type LiveGrant, newGrant, saveGrant } from '../../core/tokens/grants.ts';
import { issueRefreshToken } from '../../core/tokens/refresh-tokens.ts';
import { grantableScopes } from '../../core/tokens/scope.ts';
import { UNKNOWN_USER } from '../../core/users/causes.ts';
import { type PasswordAttempt, type PasswordRequest, signInWithPassword } from '../../core/users/sign-in.ts';
import type { Cause } from '../../platform/cause.ts';
import { epochSeconds, inSeconds } from '../../platform/clock.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { PARAMETER_MISSING } from '../causes.ts';
import { providerGrant, sourceRecord } from '../grant-record.ts';
import { answerAsForCode, checkedProof, type GrantHandler } from '../internals.ts';
import { clientOf, oauthError, stateOf, textParam } from '../request.ts';
import { requestedAudience } from '../resources.ts';

const AMR = ['pwd'];

/** A cause with no description gets one answer, which tells nothing about an account. */
function refused(cause: Cause): Error {
  const description = cause.description ?? 'the username or password is wrong, or this account may not sign in here';
  return oauthError(errors.InvalidGrant, cause, description);
}

/** RFC 6749 4.3. It makes the grant that a login page would have made, and does not store it yet. */
export async function grantByPassword(
  services: Services,
  request: PasswordRequest,
  attempt: Required<PasswordAttempt>,
  { aud, asked }: { aud: string; asked: ReadonlySet<string> },
): Promise<LiveGrant> {
  const { client } = attempt;
  exchangeOf(request).login = 'attempted';
  identify({ client: client.client_id });
  const checked = await signInWithPassword(services, request, attempt);
  if ('refused' in checked) throw refused(checked.refused);
  const shown = { epoch: checked.user.epoch, amr: AMR, authTime: epochSeconds(), upstream: checked.upstream };
  const { user, cause } = await admit(services, checked.user, shown, { clients: [client] });
  if (cause) {
    observe({ event: 'login.failed', userId: checked.user.id, details: { method: 'password', reason: cause.reason } });
    throw refused(cause);
  }
  const grant = newGrant({
    clientId: client.client_id,
    sessionUid: null,
    audiences: [aud],
    scopes: grantableScopes(services.config, client, [aud], user, asked),
    idTokenClaims: [],
    userinfoClaims: [],
    ...shown,
  });
  return { grant, user, client };
}

export async function keepPasswordGrant(
  { db, config }: Services,
  live: LiveGrant,
  proven?: Binding,
): Promise<{ refreshToken?: string }> {
  const [saved, refreshToken] = await db.sharedTransaction((tx) =>
    Promise.all([saveGrant(tx, live, inSeconds(live.client.access_ttl)), issueRefreshToken(tx, config, live, proven)]),
  );
  if (!saved) throw refused(UNKNOWN_USER());
  observe({ event: 'login.succeeded', userId: live.user.id, details: { via: 'password_grant', amr: AMR } });
  return { refreshToken };
}

/** The tokens come from the code flow's code. */
export function passwordGrant(services: Services): GrantHandler {
  const { config } = services;
  return async (ctx) => {
    const name = textParam(ctx, 'username');
    const password = textParam(ctx, 'password');
    if (!name || !password)
      throw oauthError(errors.InvalidRequest, PARAMETER_MISSING({ reason: 'username and password are required' }));
    const terms = { aud: requestedAudience(config, ctx), asked: ctx.oidc.requestParamScopes };
    const proof = await checkedProof(ctx);
    const live = await grantByPassword(services, ctx, { name, password, client: clientOf(ctx) }, terms);
    stateOf(ctx).live = live;
    const source = new ctx.oidc.provider.AuthorizationCode({
      ...sourceRecord(live),
      client: ctx.oidc.client,
      gty: 'password',
    });
    await answerAsForCode(ctx, source, providerGrant(config, ctx, live), proof);
    const { refreshToken } = await keepPasswordGrant(services, live, ctx.oidc.entities.AccessToken);
    Object(ctx.body).refresh_token = refreshToken;
  };
}
