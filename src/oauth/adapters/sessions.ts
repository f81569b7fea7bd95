import { isDeepStrictEqual } from 'node:util';
import type { Adapter, AdapterPayload, KoaContextWithOIDC, Session } from 'oidc-provider';
import type { Authentication, Proof } from '../../core/admission/rules.ts';
import { identify } from '../../core/audit/actor.ts';
import type { Services } from '../../core/services.ts';
import {
  endSession,
  findSessionAndUser,
  findSessionByUid,
  lifetimeOf,
  saveSession,
} from '../../core/tokens/sessions.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { currentRequest, stateOf } from '../request.ts';

/** What the login pages handed over, if this request ends a login. It has been sealed in between. */
export function finishedLogin(ctx: KoaContextWithOIDC): { proof: Proof; browser?: string } | undefined {
  const login = Object(ctx.oidc.result?.login);
  return typeof login.epoch === 'number' ? { ...login, proof: { ...login, userId: login.accountId } } : undefined;
}

/** How the session's user proved who they are: just now, or when the stored session began. */
export function authenticationOf(ctx: KoaContextWithOIDC): Authentication | undefined {
  const source = finishedLogin(ctx)?.proof ?? stateOf(ctx).session;
  const { amr = [], loginTs = 0 } = ctx.oidc.session ?? {};
  return source && { epoch: source.epoch, upstream: source.upstream, amr, authTime: loginTs };
}

export function sessionSeconds(config: Config, session: Pick<Session, 'loginTs' | 'transient'>): number {
  const { expiresAt } = lifetimeOf(config, session.loginTs ?? epochSeconds(), !session.transient);
  return Math.max(1, epochSeconds(expiresAt) - epochSeconds());
}

/**
 * The provider gives the session a new cookie after every page. Only a sign-in needs one, and a browser that drops
 * the answer, as it does in a double click, would be left signed out.
 */
export function keepCookieAfterConsent(ctx: KoaContextWithOIDC): void {
  const { session, entities } = ctx.oidc;
  const stored = stateOf(ctx).session;
  if (session && stored && entities.Interaction?.prompt.name === 'consent') {
    Object.assign(session, { jti: stored.cookie, oldId: undefined });
  }
}

export function browserOf(ctx: KoaContextWithOIDC): { userAgent: string; ip: string | undefined } {
  return { userAgent: ctx.get('User-Agent'), ip: exchangeOf(ctx).ip };
}

function record({ payload, expiresAt }: { payload: string; expiresAt: Date }): AdapterPayload {
  return { ...JSON.parse(payload), exp: epochSeconds(expiresAt) };
}

export function sessionAdapter({ db, config, announceSignOut }: Services): Partial<Adapter> {
  return {
    async find(cookie) {
      const found = await findSessionAndUser(db.shared, cookie);
      if (!found) return undefined;
      stateOf(currentRequest()).session = {
        cookie,
        epoch: found.userEpoch,
        upstream: found.upstream ?? undefined,
        payload: found.payload,
      };
      stateOf(currentRequest()).userOfSession = found.user;
      return { ...record(found), jti: cookie };
    },

    async findByUid(uid) {
      const found = await findSessionByUid(db, uid);
      return found && record(found);
    },

    /** Nothing is stored for a browser that has not signed in. Its expiry and its grants have columns and rows of their own. */
    async upsert(cookie, { jti: _cookie, exp: _exp, authorizations: _grants, ...payload }) {
      const ctx = currentRequest();
      const state = stateOf(ctx);
      const { uid, accountId: userId, loginTs, transient } = payload;
      const shown = authenticationOf(ctx);
      // A login whose user was not admitted on this request must not leave a session.
      if (!uid || !userId || !loginTs || !shown || (finishedLogin(ctx) && !state.user)) return;
      const { epoch, upstream } = shown;
      const session = {
        uid,
        userId,
        userEpoch: epoch,
        upstream: upstream ?? null,
        payload: JSON.stringify(payload),
        ...browserOf(ctx),
      };
      const next = { cookie, epoch, upstream, payload: session.payload };
      const isStored = state.sessionUsed && isDeepStrictEqual(state.session, next);
      if (
        isStored ||
        (await saveSession(db, session, lifetimeOf(config, loginTs, !transient), cookie, state.session?.cookie))
      ) {
        state.session = next;
        state.sessionSaved = true;
      }
    },

    /** The provider also calls this with the old cookie when it gives a session a new one. That ends nothing. */
    async destroy(cookie) {
      const { session } = currentRequest().oidc;
      if (session?.jti !== cookie) return;
      identify({ user: session.accountId });
      await endSession(db, session.uid);
      announceSignOut();
    },
  };
}
