import { errors } from 'oidc-provider';
import { admit } from '../../core/admission/admit.ts';
import { identify } from '../../core/audit/actor.ts';
import { observe } from '../../core/audit/trail.ts';
import type { Services } from '../../core/services.ts';
import { newGrant, saveGrant } from '../../core/tokens/grants.ts';
import { grantableScopes } from '../../core/tokens/scope.ts';
import { UNKNOWN_USER } from '../../core/users/causes.ts';
import { signInWithPassword } from '../../core/users/sign-in.ts';
import type { Cause } from '../../platform/cause.ts';
import { epochSeconds, inSeconds } from '../../platform/clock.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { PARAMETER_MISSING } from '../causes.ts';
import { providerGrant, sourceRecord } from '../grant-record.ts';
import { answerAsForCode, checkedProof, type GrantHandler } from '../internals.ts';
import { clientOf, oauthError, stateOf, textParam } from '../request.ts';
import { requestedAudience } from '../resources.ts';
import { addRefreshToken } from './refresh.ts';

const AMR = ['pwd'];

/** A cause with no description gets one answer, which tells nothing about an account. */
function refused(cause: Cause): Error {
  const description = cause.description ?? 'the username or password is wrong, or this account may not sign in here';
  return oauthError(errors.InvalidGrant, cause, description);
}

/** RFC 6749 4.3. It makes the grant that a login page would have made, and the tokens come from the code flow's code. */
export function passwordGrant(services: Services): GrantHandler {
  const { config, db } = services;
  return async (ctx) => {
    const username = textParam(ctx, 'username');
    const password = textParam(ctx, 'password');
    if (!username || !password)
      throw oauthError(errors.InvalidRequest, PARAMETER_MISSING({ reason: 'username and password are required' }));
    const client = clientOf(ctx);
    const audiences = [requestedAudience(config, ctx)];
    const proof = await checkedProof(ctx);

    exchangeOf(ctx).login = 'attempted';
    identify({ client: client.client_id });
    const checked = await signInWithPassword(services, ctx, { name: username, password, client });
    if ('refused' in checked) throw refused(checked.refused);
    const shown = { epoch: checked.user.epoch, amr: AMR, authTime: epochSeconds(), upstream: checked.upstream };
    const { user, cause } = await admit(services, checked.user, shown, { clients: [client] });
    if (cause) {
      observe({
        event: 'login.failed',
        userId: checked.user.id,
        details: { method: 'password', reason: cause.reason },
      });
      throw refused(cause);
    }

    const grant = newGrant({
      clientId: client.client_id,
      sessionUid: null,
      audiences,
      scopes: grantableScopes(config, client, audiences, user, ctx.oidc.requestParamScopes),
      idTokenClaims: [],
      userinfoClaims: [],
      ...shown,
    });
    const live = { grant, user, client };
    stateOf(ctx).live = live;
    const source = new ctx.oidc.provider.AuthorizationCode({
      ...sourceRecord(live),
      client: ctx.oidc.client,
      gty: 'password',
    });
    await answerAsForCode(ctx, source, providerGrant(config, ctx, live), proof);
    if (!(await saveGrant(db, live, inSeconds(client.access_ttl)))) throw refused(UNKNOWN_USER());
    await addRefreshToken(db, config, ctx);
    observe({ event: 'login.succeeded', userId: user.id, details: { via: 'password_grant', amr: AMR } });
  };
}
