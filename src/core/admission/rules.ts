import { epochSeconds } from '../../platform/clock.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import type { Upstream } from '../upstreams/connector.ts';
import type { LinkStatus, User } from '../users/user.ts';

// The rules on who gets in. `admit` applies them to every way to a token, and to every use of one.

export const ACR = { oneFactor: 'urn:grantor:acr:1fa', twoFactors: 'urn:grantor:acr:mfa' };

/** What a user has yet to do or be given. The sign-in itself still counts. */
export type Bar = 'unverified' | 'second_factor_missing' | 'role_required';

/** Why a sign-in counts no more, whatever it is used for. */
export type Ending =
  | 'the user is disabled'
  | 'the user was signed out everywhere'
  | 'upstream_removed'
  | 'upstream_unlinked'
  | 'upstream_account_gone'
  | 'tenant_not_listed'
  | 'sign_in_too_old';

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
export function whyNotVouched(upstream: Upstream | undefined, link: LinkStatus | undefined): Ending | undefined {
  if (!upstream) return 'upstream_removed';
  if (!link) return 'upstream_unlinked';
  if (link.gone) return 'upstream_account_gone';
  return upstream.connector.admitsTenant?.(link.tenant) === false ? 'tenant_not_listed' : undefined;
}

export function isTooOld({ sign_in_every }: Upstream, authTime: number): boolean {
  return sign_in_every !== undefined && epochSeconds() - authTime >= sign_in_every;
}

export function endingOf({ upstreams }: Rules, user: User, shown: Authentication): Ending | undefined {
  if (user.disabled) return 'the user is disabled';
  const id = user.upstream ?? shown.upstream;
  const upstream = upstreams.find((one) => one.id === id);
  const link = user.links.find((one) => one.upstream === id);
  const lost = id === undefined ? undefined : whyNotVouched(upstream, link);
  if (lost) return lost;
  if (user.epoch !== shown.epoch) return 'the user was signed out everywhere';
  return upstream && isTooOld(upstream, shown.authTime) ? 'sign_in_too_old' : undefined;
}

/** Why a grant that exists is of no use now. A second factor that the user chose to add later ends none. */
export function barToGrant(
  rules: Rules,
  user: User,
  client: Pick<Client, 'require_roles'>,
  amr: readonly string[],
): Bar | undefined {
  if (mustVerifyEmail(rules, user)) return 'unverified';
  if (mustHaveSecondFactor(rules, user) && !isMultiFactor(amr)) return 'second_factor_missing';
  const required = client.require_roles;
  if (required.length > 0 && !required.some((role) => user.roles.includes(role))) return 'role_required';
  return undefined;
}

/** Why no new grant can be made. A user who has a second factor has to have used it. */
export function barToSignIn(
  rules: Rules,
  user: User,
  client: Pick<Client, 'require_roles'>,
  amr: readonly string[],
): Bar | undefined {
  if (user.hasSecondFactor && !isMultiFactor(amr)) return 'second_factor_missing';
  return barToGrant(rules, user, client, amr);
}

/** A bar that the user can lift on our pages. */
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
