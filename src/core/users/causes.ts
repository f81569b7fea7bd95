import { cause } from '../../platform/cause.ts';
import { ADMIN_ROLE } from '../../platform/config/built-ins.ts';
import { type TextKey, text } from '../../platform/text/catalogue.ts';

// Whoever typed the password must not be able to tell these two apart.
export const UNKNOWN_USER = cause('unknown_user', {
  message: 'refused.wrong_password',
  meaning: 'no user has that name or address',
  advice: 'See `grantor users list`, or `grantor users add`.',
});
export const WRONG_PASSWORD = cause('wrong_password', {
  message: 'refused.wrong_password',
  meaning: 'the password is wrong',
  advice: (_, userId) => `Try again, or run \`grantor users set-password ${userId}\`.`,
});
export const UPSTREAM_USER = cause('upstream_user', {
  message: 'refused.upstream_user',
  reason: 'upstream_user',
  meaning: 'the user signs in through an upstream, so neither a mailed code nor a passkey alone will do',
  advice: 'Have the user sign in through their upstream.',
});
export const SIGNED_OUT_MEANWHILE = cause('signed_out_meanwhile', { message: 'refused.signed_out_meanwhile' });

export const THROTTLED = cause<{ what: TextKey; limit: string; seconds: number }>('throttled', {
  message: ({ what, seconds }) =>
    seconds < 60
      ? text('refused.wait_seconds', { what: text(what), count: seconds })
      : text('refused.wait_minutes', { what: text(what), count: Math.ceil(seconds / 60) }),
  reason: ({ limit }) => `throttled: ${limit}`,
  advice: 'Too many wrong guesses came before it. Stop whatever repeats them, and wait for `Retry-After`.',
});

export const ADMINS_ONLY = cause<{ what: string }>('admins_only', {
  description: ({ what }) => `Only a user with the role ${ADMIN_ROLE} can ${what}.`,
  advice: `Ask someone who has ${ADMIN_ROLE}.`,
});
