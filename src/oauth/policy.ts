import { decodeJwt } from 'jose';
import { errors, interactionPolicy, type KoaContextWithOIDC } from 'oidc-provider';
import { ACR, type PendingStep, type Proof, pendingStep, whyNoNewGrant } from '../core/admission/rules.ts';
import { identify } from '../core/audit/actor.ts';
import { observe } from '../core/audit/trail.ts';
import { isStranger } from '../core/clients/clients.ts';
import type { Services } from '../core/services.ts';
import { claimsByScope } from '../core/tokens/claims.ts';
import { hasConsented, type Terms } from '../core/tokens/consents.ts';
import type { LiveGrant } from '../core/tokens/grants.ts';
import { FRESH_SECONDS } from '../core/tokens/sessions.ts';
import { epochSeconds } from '../platform/clock.ts';
import { isWebUri } from '../platform/config/built-ins.ts';
import type { Config } from '../platform/config/types.ts';
import { authenticationOf } from './adapters/sessions.ts';
import { clientOf, liveGrantOf, oauthError, stateOf, textParam } from './request.ts';

const { Check, Prompt } = interactionPolicy;

/** The reason is stored with a login, which another build may go on with, so its spelling is fixed. */
export const PENDING_STEP = 'errand';

/** Stands in for `prompt=login`, which the provider drops for a device. */
export const SIGN_IN_ANEW = 'sign_in_anew';

/** What the policy tells the sign-in pages, and what they keep between them. */
export interface SignInDetails {
  remembered?: boolean;
  wantsSecondFactor?: boolean;
  proof?: Proof;
  /** The mark of the browser, from the first time that a page has kept something. */
  browser?: string;
  /** The provider has acted on this login's result. */
  finished?: boolean;
}

/** A claim that is asked for by name needs the same consent as its scope. */
function termsOf(config: Config, { grant }: LiveGrant): Terms {
  const named = [...grant.idTokenClaims, ...grant.userinfoClaims];
  const implied = [...claimsByScope(config)].filter(([, names]) => names.some((name) => named.includes(name)));
  return { audiences: grant.audiences, scopes: [...new Set([...grant.scopes, ...implied.map(([scope]) => scope)])] };
}

/** `acr_values` is in order of preference, and the provider itself enforces none of it. */
function wantsSecondFactor({ oidc }: KoaContextWithOIDC): boolean {
  const acr = oidc.claims.id_token?.acr;
  const known = [acr?.value, acr?.values].flat().filter((one) => one === ACR.oneFactor || one === ACR.twoFactors);
  return known[0] === ACR.twoFactors;
}

/** The provider verified the hint when the request began, but compares it only then, and not after a sign-in. */
function isOtherThanHinted(ctx: KoaContextWithOIDC): boolean {
  const hint = textParam(ctx, 'id_token_hint');
  return hint !== undefined && decodeJwt(hint).sub !== ctx.oidc.session?.accountId;
}

/** After "Not you?", or for a device's `max_age=0`, which the provider has turned into that prompt. */
function mustSignInAnew({ oidc: { result, entities } }: KoaContextWithOIDC): boolean {
  return !result?.login && (!!result?.[SIGN_IN_ANEW] || entities.DeviceCode?.params?.prompt === 'login');
}

function pendingStepOf(config: Config, ctx: KoaContextWithOIDC): PendingStep | undefined {
  const { user } = stateOf(ctx);
  return user && pendingStep(config, user, ctx.oidc.session?.amr ?? [], wantsSecondFactor(ctx));
}

function signInDetails(config: Config, ctx: KoaContextWithOIDC): SignInDetails {
  const { user } = stateOf(ctx);
  const { transient, amr = [], loginTs = 0 } = ctx.oidc.session ?? {};
  // Signing in again must not quietly cut a remembered session short.
  const remembered = loginTs > 0 && !transient;
  const details = { remembered, wantsSecondFactor: wantsSecondFactor(ctx) };
  // A session stands in for the password, but only a fresh one may go on to change the account.
  if (!user || (pendingStepOf(config, ctx) !== 'factor' && epochSeconds() - loginTs > FRESH_SECONDS)) return details;
  const { id: userId, epoch, signOuts } = user;
  const upstream = authenticationOf(ctx)?.upstream;
  return { ...details, proof: { userId, epoch, signOuts, upstream, amr, remember: remembered, sessionSince: loginTs } };
}

/** When /authorize shows a page. */
export function policy({ config, db }: Services): interactionPolicy.Prompt[] {
  const login = interactionPolicy.base().get('login');
  if (!login) throw new Error("oidc-provider's default policy has changed");

  const details = (ctx: KoaContextWithOIDC) => ({ ...signInDetails(config, ctx) });
  login.details = details;
  login.checks.remove('id_token_hint');
  login.checks.push(
    new Check(SIGN_IN_ANEW, 'a new sign-in is required', 'login_required', mustSignInAnew),
    new Check(
      'id_token_hint',
      'id_token_hint and authenticated subject do not match',
      'login_required',
      isOtherThanHinted,
    ),
    new Check(
      PENDING_STEP,
      'a second factor or a verified address is required',
      'login_required',
      (ctx) => !!pendingStepOf(config, ctx),
    ),
  );
  const consent = new Prompt(
    { name: 'consent', requestable: true },
    (ctx) => ({ ...termsOf(config, liveGrantOf(ctx)) }),
    new Check('may_not_sign_in', 'the user may not sign in to this client', (ctx) => {
      const { user, grant, client } = liveGrantOf(ctx);
      const cause = whyNoNewGrant(config, user, client, grant.amr);
      if (!cause) return false;
      identify({ user: user.id, client: grant.clientId });
      observe({ event: 'login.failed', userId: user.id, details: { method: 'session', reason: cause.reason } });
      throw oauthError(errors.AccessDenied, cause, 'this account has no access to this application');
    }),
    // Any app on a device can claim another's client_id and redirect URI, so a native app always asks (RFC 8252 8.6).
    // So does a stranger, since its entry is not the operator's word.
    new Check('native_client_prompt', 'native clients require End-User interaction', 'interaction_required', (ctx) => {
      const uri = textParam(ctx, 'redirect_uri');
      const isApp = clientOf(ctx).application_type === 'native' || (uri !== undefined && !isWebUri(uri));
      return (isApp || isStranger(clientOf(ctx))) && !ctx.oidc.result?.consent;
    }),
    new Check('consent_missing', 'the user has not agreed to these scopes', async (ctx) => {
      const live = liveGrantOf(ctx);
      return live.client.consent && !(await hasConsented(db, live.user.id, live.grant.clientId, termsOf(config, live)));
    }),
  );
  const create =
    config.accounts.registration === 'open' ? [new Prompt({ name: 'create', requestable: true }, details)] : [];
  return [...create, new Prompt({ name: 'select_account', requestable: true }, details), login, consent];
}
