import { cause, type Worded } from '../../platform/cause.ts';
import { listed } from '../../platform/text/wording.ts';

export const SIGN_IN_AGAIN = 'The user has to sign in again.';

export const USER_DISABLED = cause<Worded>('user_disabled', {
  message: 'refused.disabled',
  meaning: 'the user is disabled',
  advice: (_, userId) => `Run \`grantor users enable ${userId}\`.`,
});
export const SIGNED_OUT = cause('signed_out', {
  reason: 'the user was signed out everywhere',
  advice: `${SIGN_IN_AGAIN} A new password or \`grantor users sign-out\` ends all of a user's tokens.`,
});
export const UPSTREAM_REMOVED = cause('upstream_removed', {
  meaning: "the user's upstream has left the config",
  advice: 'Put it back under `upstreams`, with the same `id`.',
});
export const UPSTREAM_UNLINKED = cause('upstream_unlinked', {
  meaning: 'the sign-in came through an upstream account that has been unlinked',
  advice: SIGN_IN_AGAIN,
});
export const UPSTREAM_ACCOUNT_GONE = cause('upstream_account_gone', {
  meaning:
    "the user's entry is deleted or disabled in the directory, no longer matches `filter`, or is inactive in SCIM",
  advice: `Restore or enable it there. ${SIGN_IN_AGAIN}`,
});
export const TENANT_NOT_LISTED = cause('tenant_not_listed', {
  meaning: "the user is not known to be within the upstream's `tenants`, `hosted_domains`, `organizations` or `groups`",
  advice: `${SIGN_IN_AGAIN} If they are refused, add theirs to that list.`,
});
export const SIGN_IN_TOO_OLD = cause('sign_in_too_old', {
  meaning: "the sign-in is older than its upstream's `sign_in_every`",
  advice: `${SIGN_IN_AGAIN} To allow longer, raise that.`,
});

// With these the sign-in counts, and the user has yet to do or be given something.

export const UNVERIFIED = cause('unverified', {
  description: 'this account has to verify its e-mail address first',
  meaning: "the user's e-mail address is not verified",
  advice: 'Have the user sign in through the browser and verify it, or unset `accounts.require_verified_email`.',
});
export const SECOND_FACTOR_MISSING = cause<{ roles: string[] }>('second_factor_missing', {
  description: 'this account needs a second factor, so it has to sign in through the browser',
  meaning: 'the user has to use a second factor, and has not',
  expected: ({ roles }) =>
    `a second factor from whoever has one or was imported with one, and from these roles: ${listed(roles)}`,
  advice: 'Have the user sign in through the browser, or change `accounts.require_mfa_for_roles`.',
});
export const ROLE_REQUIRED = cause<{ roles: string[] }>('role_required', {
  meaning: 'the user has none of the roles that the client requires',
  expected: ({ roles }) => `one of the roles ${listed(roles)}`,
  advice: ({ roles }, userId) =>
    `Run \`grantor users add-role ${userId} ${roles[0]}\`, or change the client's \`require_roles\`.`,
});
