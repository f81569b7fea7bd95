import { type Adapter, errors, type KoaContextWithOIDC } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { checkAccessToken } from '../../core/tokens/access-tokens.ts';
import { TOKEN_HAS_NO_USER } from '../../core/tokens/causes.ts';
import { CODE_SECONDS, findCode, saveCode } from '../../core/tokens/codes.ts';
import { admitGrant, type Inactive, type LiveGrant, type StoredGrant, saveGrant } from '../../core/tokens/grants.ts';
import { findRefreshToken } from '../../core/tokens/refresh-tokens.ts';
import type { GrantEnding } from '../../core/tokens/revocation.ts';
import { allowedScopes } from '../../core/tokens/scope.ts';
import { joinSession, lifetimeOf } from '../../core/tokens/sessions.ts';
import { rememberApp } from '../../core/users/logout-notices.ts';
import { inSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { LOGIN_REQUIRED } from '../causes.ts';
import { endGrant } from '../grant-ending.ts';
import { grantRecord, sourceRecord } from '../grant-record.ts';
import { currentRequest, oauthError, settledOf, stateOf } from '../request.ts';
import { browserOf, sessionSeconds } from './sessions.ts';

/** Keeps a look-up's result for the provider's next questions, about the grant and the account, or its reason for the log. */
export async function keep<Found extends StoredGrant>(
  services: Services,
  found: Found | Inactive,
): Promise<(Found & LiveGrant) | undefined> {
  const ctx = currentRequest();
  const state = stateOf(ctx);
  const admitted = settledOf(ctx.req).refusal ?? ('inactive' in found ? found : await admitGrant(services, found));
  state.inactive = 'inactive' in admitted ? admitted.inactive : undefined;
  if ('inactive' in admitted) return undefined;
  state.live = admitted;
  return admitted;
}

/** The provider revokes each kind of token in turn, and then the grant. Ours all go with the grant. */
const endsWithItsGrant = async (): Promise<void> => {};

/** At the token endpoint, the provider ends a grant only when its code or refresh token comes a second time. */
const REUSES = new Map<unknown, GrantEnding>([
  ['authorization_code', 'code.reused'],
  ['urn:ietf:params:oauth:grant-type:device_code', 'code.reused'],
  ['refresh_token', 'refresh_token.reused'],
]);

export function grantAdapter({ db, config }: Services): Partial<Adapter> {
  return {
    async find(id) {
      const { live } = stateOf(currentRequest());
      return live?.grant.id === id ? grantRecord(config, live) : undefined;
    },
    destroy: (id) => endGrant(db, id, REUSES.get(currentRequest().oidc.params?.grant_type) ?? 'token.revoked'),
  };
}

const sessionEnded = (): Error =>
  oauthError(errors.LoginRequired, LOGIN_REQUIRED({ reason: 'the session ended during the request' }));

/** Notes that the app knows of the browser's session, so that it is told of a sign-out. `keep` goes into the same commit. */
export async function joinApp(
  { db, config }: Services,
  ctx: KoaContextWithOIDC,
  keep?: (tx: Queryable, live: LiveGrant) => Promise<boolean>,
): Promise<void> {
  const state = stateOf(ctx);
  const { live } = state;
  const { session } = ctx.oidc;
  if (!live || !session) throw new Error('An answer needs a grant and a session');
  if (!state.session) {
    // The provider would save a new session last, but the grant refers to it.
    await session.save(sessionSeconds(config, session));
    // It sends the cookie only for a session that has changed since it was saved.
    session.resetIdentifier();
  }
  const { clientId } = live.grant;
  const lifetime = lifetimeOf(config, session.loginTs ?? 0, !session.transient);
  const joining = { uid: session.uid, userId: live.user.id, cookie: state.session?.cookie ?? '' };
  state.sessionUsed = await db.sharedTransaction(async (tx) => {
    const [, joined, saved = true] = await Promise.all([
      live.client.backchannel_logout_uri && rememberApp(tx, live.user.id, clientId),
      joinSession(tx, joining, clientId, lifetime, browserOf(ctx)),
      keep?.(tx, live),
    ]);
    // A grant that outlives its session must not be left behind by a sign-out that was first.
    if (joined === 'ended' || !saved) throw sessionEnded();
    return joined === 'used';
  });
}

export function codeAdapter(services: Services): Partial<Adapter> {
  const { db } = services;
  return {
    /** The grant is stored only now, so a login that is abandoned or refused leaves none. */
    upsert(code, { exp, nonce, redirectUri, codeChallenge, codeChallengeMethod, dpopJkt }) {
      const expiresAt = inSeconds(CODE_SECONDS);
      const payload = JSON.stringify({ exp, nonce, redirectUri, codeChallenge, codeChallengeMethod, dpopJkt });
      return joinApp(services, currentRequest(), async (tx, live) => {
        const [saved] = await Promise.all([
          saveGrant(tx, live, inSeconds(live.client.access_ttl, expiresAt)),
          saveCode(tx, code, live.grant.id, payload, expiresAt),
        ]);
        return saved;
      });
    },

    async find(code) {
      const found = await keep(services, await findCode(db.shared, code));
      return found && { ...JSON.parse(found.payload), ...sourceRecord(found), jti: code, consumed: found.used };
    },

    // `grants/index.ts` uses the code up, once its tokens are ready.
    consume: async () => {},
    revokeByGrantId: endsWithItsGrant,
  };
}

/**
 * Many libraries repeat the login's `scope`, of which not all was granted. A scope that anyone would have been granted
 * was not in it. That stays, for the provider to refuse (RFC 6749 6), and so does a request with nothing that was granted.
 */
function dropWithheld(config: Config, { grant, client }: LiveGrant): void {
  const { params, requestParamScopes } = currentRequest().oidc;
  if (!params?.scope) return;
  const open = allowedScopes(config, client, grant.audiences, { roles: [] });
  const kept = [...requestParamScopes].filter((scope) => grant.scopes.includes(scope) || open.includes(scope));
  if (kept.length > 0) params.scope = kept.join(' ');
}

/** The provider only reads refresh tokens. `grants/refresh.ts` rotates them. */
export function refreshTokenAdapter(services: Services): Partial<Adapter> {
  return {
    async find(token) {
      const found = await keep(services, await findRefreshToken(services.db, services.config, token));
      if (found) dropWithheld(services.config, found);
      return found && { ...sourceRecord(found), jti: token, ...found.grant.binding, consumed: found.state === 'spent' };
    },
    destroy: endsWithItsGrant,
    revokeByGrantId: endsWithItsGrant,
  };
}

/** Access tokens are not stored. Only /userinfo asks for one, and gets a record built from the token itself. */
export function accessTokenAdapter(services: Services): Partial<Adapter> {
  return {
    async find(token) {
      const checked = await checkAccessToken(services, token);
      if ('inactive' in checked) return keep<never>(services, checked);
      const live = await keep(services, checked.live ?? { inactive: TOKEN_HAS_NO_USER() });
      const { jti, scope, cnf, act } = checked.claims;
      // Without `aud`, which would make the provider refuse it. Claims that were asked for by name do not pass to an actor.
      return live && { ...sourceRecord(live), jti, scope, ...cnf, ...(act && { claims: undefined }) };
    },
    revokeByGrantId: endsWithItsGrant,
  };
}
