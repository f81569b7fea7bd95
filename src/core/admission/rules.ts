import type { Cause } from '../../platform/cause.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import type { Upstream } from '../upstreams/connector.ts';
import type { LinkStatus, User } from '../users/user.ts';
import {
  ROLE_REQUIRED,
  SECOND_FACTOR_MISSING,
  SIGN_IN_TOO_OLD,
  SIGNED_OUT,
  TENANT_NOT_LISTED,
  UNVERIFIED,
  UPSTREAM_ACCOUNT_GONE,
  UPSTREAM_REMOVED,
  UPSTREAM_UNLINKED,
  USER_DISABLED,
} from './causes.ts';

// The rules on who gets in. `admit` applies them to every way to a token, and to every use of one.

export const ACR = { oneFactor: 'urn:grantor:acr:1fa', twoFactors: 'urn:grantor:acr:mfa' };

/** RFC 8176 has no word for it. It is not `otp`, which apps take for an authenticator, and it is only a first factor. */
export const BY_MAILED_CODE = 'email';

/** How someone showed who they are. A session, a grant and a half-finished login each keep one. */
export interface Authentication {
  /** The user's epoch at the time. */
  epoch: number;
  amr: string[];
  authTime: number;
  /** The upstream that vouched for them, if one did. */
  upstream?: string;
}

/** What someone has shown so far in a login. */
export interface Proof extends Omit<Authentication, 'authTime'> {
  userId: string;
  /** The user's `signOuts` at the time. Unset: none. */
  signOuts?: number;
  /** When its first factor was shown. */
  provedAt?: number;
  remember: boolean;
  /** Set if it comes from a session: when that was signed in. */
  sessionSince?: number;
  /** When they signed in at the upstream, if that was not just now and the app asked. */
  upstreamAuthTime?: number;
}

type Rules = Pick<Config, 'accounts' | 'upstreams'>;
type App = Pick<Client, 'require_roles'>;

/** `amr` is how the user proved who they are, in the words of RFC 8176. */
function isMultiFactor(amr: readonly string[]): boolean {
  return amr.includes('mfa');
}

export function amrWithFactor(amr: readonly string[], method: string): string[] {
  return [...new Set([...amr, method, 'mfa'])];
}

export function acrOf(amr: readonly string[]): string {
  return isMultiFactor(amr) ? ACR.twoFactors : ACR.oneFactor;
}

export function mustHaveSecondFactor({ accounts }: Rules, user: User): boolean {
  return user.mustEnrol || accounts.require_mfa_for_roles.some((role) => user.roles.includes(role));
}

function mustVerifyEmail({ accounts }: Rules, user: User): boolean {
  return accounts.require_verified_email && !user.emailVerified && user.upstream === null;
}

/** Why an upstream no longer speaks for the account that a link names. */
export function whyNotVouched(upstream: Upstream | undefined, link: LinkStatus | undefined): Cause | undefined {
  if (!upstream) return UPSTREAM_REMOVED();
  if (!link) return UPSTREAM_UNLINKED();
  if (link.gone) return UPSTREAM_ACCOUNT_GONE();
  return upstream.connector.admitsTenant?.(link.tenant) === false ? TENANT_NOT_LISTED() : undefined;
}

export function isTooOld({ sign_in_every }: Upstream, authTime: number): boolean {
  return sign_in_every !== undefined && epochSeconds() - authTime >= sign_in_every;
}

/**
 * Why an account cannot be used at all. `admit` would stop its user too, but a step that has just checked a password or
 * a passkey asks first, so that it can say why. `reason` is the log's.
 */
export function whyAccountIsClosed(user: Pick<User, 'disabled'>, reason = 'disabled'): Cause | undefined {
  return user.disabled ? USER_DISABLED({ reason }) : undefined;
}

/** The same test and that of the epoch, in SQL, for a mailed link: it is checked and used up in one statement. */
export const USER_IS_STILL_IN = 'u.epoch = user_epoch AND NOT u.disabled';

/** Why a sign-in counts no more, whatever it is used for. */
export function whySignInEnded({ upstreams }: Rules, user: User, shown: Authentication): Cause | undefined {
  const closed = whyAccountIsClosed(user, 'the user is disabled');
  if (closed) return closed;
  const id = user.upstream ?? shown.upstream;
  const upstream = upstreams.find((one) => one.id === id);
  const link = user.links.find((one) => one.upstream === id);
  const lost = id === undefined ? undefined : whyNotVouched(upstream, link);
  if (lost) return lost;
  if (user.epoch !== shown.epoch) return SIGNED_OUT();
  return upstream && isTooOld(upstream, shown.authTime) ? SIGN_IN_TOO_OLD() : undefined;
}

function secondFactorMissing({ accounts }: Rules): Cause {
  return SECOND_FACTOR_MISSING({ roles: accounts.require_mfa_for_roles });
}

export function meetsRoles({ roles }: Pick<User, 'roles'>, { require_roles: required }: App): boolean {
  return required.length === 0 || required.some((role) => roles.includes(role));
}

/** Why a grant that exists is of no use now. A second factor that the user chose to add later ends none. */
export function whyGrantIsSuspended(rules: Rules, user: User, client: App, amr: readonly string[]): Cause | undefined {
  if (mustVerifyEmail(rules, user)) return UNVERIFIED();
  if (mustHaveSecondFactor(rules, user) && !isMultiFactor(amr)) return secondFactorMissing(rules);
  return meetsRoles(user, client) ? undefined : ROLE_REQUIRED({ roles: client.require_roles });
}

/** Why no new grant can be made. A user who has a second factor has to have used it. */
export function whyNoNewGrant(rules: Rules, user: User, client: App, amr: readonly string[]): Cause | undefined {
  if (user.hasSecondFactor && !isMultiFactor(amr)) return secondFactorMissing(rules);
  return whyGrantIsSuspended(rules, user, client, amr);
}

/** What a user lacks and can make up for on our pages. */
export type PendingStep = 'factor' | 'verify' | 'enrol';

/**
 * What the user has to do before they are signed in. A factor that they have comes first and a new one last, so that
 * the password alone changes nothing in an account that has more.
 */
export function pendingStep(
  rules: Rules,
  user: User,
  amr: readonly string[],
  appWantsMfa: boolean,
): PendingStep | undefined {
  if (user.hasSecondFactor && !isMultiFactor(amr)) return 'factor';
  if (mustVerifyEmail(rules, user)) return 'verify';
  if ((appWantsMfa || mustHaveSecondFactor(rules, user)) && !isMultiFactor(amr)) return 'enrol';
  return undefined;
}
