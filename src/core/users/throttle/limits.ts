import type { Limit } from './allowances.ts';

const MINUTE = 60;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** For one typed name, or one known browser. At the cap, that is 96 guesses a day. */
export const PASSWORDS: Limit = {
  limit: 10,
  seconds: DAY,
  delay: { first: 30, cap: 15 * MINUTE },
  what: 'There were too many wrong passwords.',
};

/** Wide enough for an office, and narrow enough to stop one password being tried on every name. */
export const ADDRESS: Limit = {
  limit: 100,
  seconds: 10 * MINUTE,
  what: 'Too many wrong passwords came from your network.',
};

/** Six digits are few, and only someone who has the password can cause this delay, so its cap is higher. */
export const CODES: Limit = {
  limit: 10,
  seconds: 7 * DAY,
  delay: { first: 30, cap: 4 * HOUR },
  what: 'There were too many wrong codes.',
};

/** A user code has 34 bits, which is enough only while guesses are few (RFC 8628 5.1). */
export const DEVICE_CODES: Limit = {
  limit: 10,
  seconds: 10 * MINUTE,
  what: 'Too many wrong codes came from your network.',
};

/** Everyone in an office of 2,000 behind one address, and some of them twice. */
const OFFICE = 3000;

const TO_RECIPIENT = 'Too many mails were sent to this address.';

/** What counts whether or not it succeeds. */
export const SPENDING = {
  // For one recipient. Each kind of mail is apart, so that no other can use up someone's way to their account.
  mail: { limit: 5, seconds: HOUR, what: TO_RECIPIENT },
  reset: { limit: 5, seconds: HOUR, what: TO_RECIPIENT },
  verify: { limit: 15, seconds: HOUR, what: TO_RECIPIENT },
  // For one user who has given their password: to one recipient, and to all.
  'verify-again': { limit: 5, seconds: HOUR, what: TO_RECIPIENT },
  'mail-by': { limit: 20, seconds: HOUR, what: 'You have asked for too many mails.' },
  // For one network.
  'mail-from': { limit: 60, seconds: HOUR, what: 'Too many mails were asked for from your network.' },
  registration: { limit: OFFICE, seconds: 4 * HOUR, what: 'Too many registrations came from your network.' },
  link: { limit: OFFICE, seconds: 10 * MINUTE, what: 'Too many links were opened from your network.' },
  passkey: { limit: 2 * OFFICE, seconds: 10 * MINUTE, what: 'Too many passkey requests came from your network.' },
} satisfies Record<string, Limit>;
