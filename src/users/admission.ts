import type { Client, Config } from '../config/types.ts';
import type { User } from './user.ts';

// The one decision on who gets in. Every way to a token, and every use of one, comes through this file.

export const ACR = { oneFactor: 'urn:grantor:acr:1fa', twoFactors: 'urn:grantor:acr:mfa' };

export type Bar = 'disabled' | 'unverified' | 'second_factor_missing' | 'role_required';

/** What someone has shown so far of who they are. */
export interface Proof {
  userId: string;
  /** The user's epoch at the time. */
  epoch: number;
  amr: string[];
  remember: boolean;
  /** Set if it comes from a session: when that was signed in. */
  sessionSince?: number;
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

/** Nobody vouches for a user whose upstream has left the config. */
function isOrphan({ upstreams }: Rules, user: User): boolean {
  return user.upstream !== null && !upstreams.some(({ id }) => id === user.upstream);
}

/** Why a grant that exists is of no use now. A second factor that the user chose to add later ends none. */
export function barToGrant(
  rules: Rules,
  user: User,
  client: Pick<Client, 'require_roles'>,
  amr: readonly string[],
): Bar | undefined {
  if (user.disabled || isOrphan(rules, user)) return 'disabled';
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
  if (!user.disabled && user.hasSecondFactor && !isMultiFactor(amr)) return 'second_factor_missing';
  return barToGrant(rules, user, client, amr);
}

/** A bar that the user can lift on our pages. */
export type Errand = 'factor' | 'verify' | 'enrol';

/**
 * What the user has to do before they are signed in. A factor that they have comes first and a new one last, so that
 * the password alone changes nothing in an account that has more.
 */
export function nextErrand(rules: Rules, user: User, amr: readonly string[], appWantsMfa: boolean): Errand | undefined {
  if (user.hasSecondFactor && !isMultiFactor(amr)) return 'factor';
  if (mustVerifyEmail(rules, user)) return 'verify';
  if ((appWantsMfa || mustHaveSecondFactor(rules, user)) && !isMultiFactor(amr)) return 'enrol';
  return undefined;
}
