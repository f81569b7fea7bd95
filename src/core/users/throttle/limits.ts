import type { Limit } from './allowances.ts';

const MINUTE = 60;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** For one typed name, or one known browser. At the cap, that is 96 guesses a day. */
export const PASSWORDS: Limit = {
  limit: 10,
  seconds: DAY,
  delay: { first: 30, cap: 15 * MINUTE },
  what: 'refused.too_many_passwords',
};

/** Wide enough for an office, and narrow enough to stop one password being tried on every name. */
export const ADDRESS: Limit = {
  limit: 100,
  seconds: 10 * MINUTE,
  what: 'refused.too_many_passwords_from',
};

/** Six digits are few, and only someone who has the password can cause this delay, so its cap is higher. */
export const CODES: Limit = {
  limit: 10,
  seconds: 7 * DAY,
  delay: { first: 30, cap: 4 * HOUR },
  what: 'refused.too_many_codes',
};

/** For codes that were mailed: on one typed name, and on one account. A new code leaves the count as it is. */
export const MAILED_CODES: Limit = CODES;

/** As `ADDRESS`, against a few guesses at each of many accounts. */
export const MAILED_CODES_FROM: Limit = { limit: 100, seconds: HOUR, what: 'refused.too_many_codes_from' };

/** A user code has 34 bits, which is enough only while guesses are few (RFC 8628 5.1). */
export const DEVICE_CODES: Limit = {
  limit: 10,
  seconds: 10 * MINUTE,
  what: 'refused.too_many_codes_from',
};

/** A large answer that claims to be an upstream's can take most of a second to refuse. */
export const LARGE_ANSWERS: Limit = { limit: 30, seconds: 10 * MINUTE, what: 'refused.too_many_answers_from' };

/** Everyone in an office of 2,000 behind one address, and some of them twice. */
const OFFICE = 3000;

const TO_RECIPIENT = 'refused.too_many_mails_to';

/** What counts whether or not it succeeds. */
export const SPENDING = {
  // For one recipient. Each kind of mail is apart, so that no other can use up someone's way to their account.
  mail: { limit: 5, seconds: HOUR, what: TO_RECIPIENT },
  reset: { limit: 5, seconds: HOUR, what: TO_RECIPIENT },
  'sign-in-code': { limit: 5, seconds: HOUR, what: TO_RECIPIENT },
  verify: { limit: 15, seconds: HOUR, what: TO_RECIPIENT },
  // For one user who has given their password: to one recipient, and to all.
  'verify-again': { limit: 5, seconds: HOUR, what: TO_RECIPIENT },
  'mail-by': { limit: 20, seconds: HOUR, what: 'refused.too_many_mails_by' },
  // For one mailed code, which lasts less than this.
  'code-guess': { limit: 5, seconds: HOUR, what: 'refused.too_many_codes' },
  // For one network.
  'mail-from': { limit: 60, seconds: HOUR, what: 'refused.too_many_mails_from' },
  registration: { limit: OFFICE, seconds: 4 * HOUR, what: 'refused.too_many_registrations' },
  client: { limit: 200, seconds: 10 * MINUTE, what: 'refused.too_many_apps_from' },
  document: { limit: 200, seconds: 10 * MINUTE, what: 'refused.too_many_apps_from' },
  link: { limit: OFFICE, seconds: 10 * MINUTE, what: 'refused.too_many_links' },
  passkey: { limit: 2 * OFFICE, seconds: 10 * MINUTE, what: 'refused.too_many_passkey_requests' },
} satisfies Record<string, Limit>;
