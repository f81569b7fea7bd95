import { decodeJwt } from 'jose';
import type { Configuration, KoaContextWithOIDC } from 'oidc-provider';
import { admit, admitProof, admitSession } from '../core/admission/admit.ts';
import { ACR, type Authentication } from '../core/admission/rules.ts';
import type { Services } from '../core/services.ts';
import { claimsReleasedBy, userClaims } from '../core/tokens/claims.ts';
import { type LiveGrant, newGrant } from '../core/tokens/grants.ts';
import { allowedScopes, grantableScopes } from '../core/tokens/scope.ts';
import type { User } from '../core/users/user.ts';
import { RESPONSE_TYPES } from '../platform/config/schema/client.ts';
import type { Config } from '../platform/config/types.ts';
import { urlOf } from '../platform/http/issuer.ts';
import { authenticationOf, finishedLogin } from './adapters/sessions.ts';
import { joinApp } from './adapters/tokens.ts';
import { NO_SCOPE_LEFT } from './causes.ts';
import { providerGrant } from './grant-record.ts';
import { isSameBrowser, rememberLogin } from './login-cookies.ts';
import { policy } from './policy.ts';
import { clientOf, invalidScope, stateOf } from './request.ts';
import { foldAudienceIntoResource } from './resources.ts';
import { scopesIn } from './spellings.ts';

function audiences(ctx: KoaContextWithOIDC): string[] {
  return Object.keys(ctx.oidc.resourceServers ?? {});
}

/** Cuts `scope` to what the client may have. The user's roles cut it again once they are known. */
function narrowScope(config: Config, ctx: KoaContextWithOIDC): void {
  // The provider has dropped offline_access unless prompt=consent came with it. Our consent rule covers that case.
  const pushed = ctx.oidc.entities.PushedAuthorizationRequest;
  const { scope } = pushed ? decodeJwt(pushed.request) : (ctx.oidc.body ?? ctx.query);
  const asked = new Set(scopesIn(config, String(scope ?? '')));
  const scopes = grantableScopes(config, clientOf(ctx), audiences(ctx), 'any user', asked);
  if (scopes.length === 0) {
    throw invalidScope(NO_SCOPE_LEFT(), asked);
  }
  Object.assign(ctx.oidc.params ?? {}, { scope: scopes.join(' ') });
}

/** Each authorization gets a grant of its own, so ending one leaves the app's other tabs signed in. */
function proposeGrant(config: Config, ctx: KoaContextWithOIDC, user: User, shown: Authentication): LiveGrant {
  const { session, claims, requestParamScopes } = ctx.oidc;
  const client = clientOf(ctx);
  const allowed = allowedScopes(config, client, audiences(ctx), user);
  const scopes = [...requestParamScopes].filter((scope) => allowed.includes(scope));
  const releasable = claimsReleasedBy(config, allowed);
  const grant = newGrant({
    clientId: client.client_id,
    sessionUid: scopes.includes('offline_access') ? null : String(session?.uid),
    sid: session?.uid,
    audiences: audiences(ctx),
    scopes,
    idTokenClaims: releasable.filter((name) => Object.hasOwn(claims.id_token ?? {}, name)),
    userinfoClaims: releasable.filter((name) => Object.hasOwn(claims.userinfo ?? {}, name)),
    ...shown,
  });
  return { grant, user, client };
}

/** The user of a session, if its sign-in still counts. The policy goes on to what they lack. */
async function sessionUser(services: Services, ctx: KoaContextWithOIDC, id: string): Promise<User | undefined> {
  const login = finishedLogin(ctx);
  // Until its session is stored, a sign-out cannot find a login. The result of a consent page repeats the login's.
  if (login && ctx.oidc.entities.Interaction?.prompt.name !== 'consent') {
    return isSameBrowser(services.config, ctx, login.browser) ? admitProof(services, login.proof) : undefined;
  }
  const shown = authenticationOf(ctx);
  const known = stateOf(ctx).userOfSession;
  return shown && (await (known?.id === id ? admit(services, known, shown) : admitSession(services, id, shown))).user;
}

/** A session that counts no more goes on as nobody's. Its row may be gone, and a login that named it would be too. */
async function loadSessionUser(services: Services, ctx: KoaContextWithOIDC, id: string): Promise<User | undefined> {
  const user = await sessionUser(services, ctx, id);
  if (!user) delete ctx.oidc.session?.accountId;
  stateOf(ctx).user = user;
  return user;
}

/** How /authorize decides who is signed in, what they grant, and when to show a page. */
export function authorizationSettings(services: Services): Configuration {
  const { config } = services;
  return {
    responseTypes: [...RESPONSE_TYPES],
    acrValues: Object.values(ACR),
    extraParams: {
      audience: foldAudienceIntoResource,
      upstream: null,
      scope: (ctx) => narrowScope(config, ctx),
    },
    interactions: {
      policy: policy(services),
      url: (ctx, { uid, params }) => {
        rememberLogin(config, ctx, uid, clientOf(ctx), params.redirect_uri);
        return urlOf(config.issuer, `/interaction/${uid}`);
      },
    },
    findAccount: async (ctx, id, token) => {
      const user = token ? stateOf(ctx).live?.user : await loadSessionUser(services, ctx, id);
      if (user?.id !== id) return undefined;
      const claims = async () => {
        // With no code to store, this is the only step of the answer that can wait.
        if (!token && ctx.oidc.params?.response_type === 'id_token') await joinApp(services, ctx);
        return userClaims(user);
      };
      return { accountId: id, claims };
    },
    loadExistingGrant: (ctx) => {
      const state = stateOf(ctx);
      const shown = authenticationOf(ctx);
      state.live = state.user && shown && proposeGrant(config, ctx, state.user, shown);
      return state.live && providerGrant(config, ctx, state.live);
    },
    // A grant's own row says whether it ends with a session.
    expiresWithSession: () => false,
  };
}
