import { cause } from '../../platform/cause.ts';

// For the log and `explain` alone: the pages say the same whatever the cause.
export const NO_VERIFIED_ADDRESS = cause('no_verified_address', {
  meaning: 'a sign-in code goes only to a verified address, and the user has none',
  advice: (_, userId) => `Sign in with the password, or run \`grantor users update ${userId} --email ADDRESS\`.`,
});
export const TOO_MANY_CODE_MAILS = cause('too_many_code_mails', {
  reason: 'throttled: sign-in-code',
  meaning: 'no sign-in code was mailed, as too many went to this address in the last hour',
  advice: 'Use the last code that was mailed, or the password, or wait up to an hour.',
});
export const WRONG_MAILED_CODE = cause('wrong_mailed_code', {
  meaning: 'the mailed code is wrong, used or expired, or too many wrong ones came before it',
  advice: (_, userId) => `Ask for a new code. If that is refused too, run \`grantor users unlock ${userId}\`.`,
});
