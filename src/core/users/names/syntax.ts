import { objectionOf, refusal } from '../../../platform/refusal.ts';

const MAX_NAME_LENGTH = 254;
/** Folding can make a name 18 times as long, and a Postgres index entry holds about 2,700 bytes. */
const MAX_KEY_BYTES = 1536;
/** In UTF-16 units. It leaves room for the longest name to be typed with its accents apart. */
const MAX_TYPED_LENGTH = 2048;

const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}]/u;
const EMAIL = /^[^\s@<>,;]+@[^\s@<>,;]+$/u;

/** Postgres refuses NUL, and the driver would turn a lone surrogate into some other text. */
export function isStorable(text: string): boolean {
  return !/[\0\p{Cs}]/u.test(text);
}

/** Whether text from outside is worth looking up. Anything else matches no name and no id. */
export function isSearchable(text: string): boolean {
  return text.length <= MAX_TYPED_LENGTH && isStorable(text);
}

/** What usernames and e-mail addresses are compared by: no letter case, no variant forms and nothing invisible. */
export function nameKey(name: string): string {
  const plain = name.normalize('NFKD').replace(/\p{Default_Ignorable_Code_Point}/gu, '');
  // JavaScript has no case folding. Down, up and down again joins ẞ, ß and ss, which one pass does not.
  const folded = plain.toLowerCase().toUpperCase().toLowerCase().replaceAll('ς', 'σ');
  return folded.normalize('NFKC').trim();
}

type NameKind = 'username' | 'email' | 'role' | 'attribute' | 'personal';

/** The rules for every kind of name. */
export function checkName(kind: NameKind, name: string): void {
  if (name === '') throw refusal('name_rule.empty', { kind });
  if (name.length > 2 * MAX_NAME_LENGTH || [...name].length > MAX_NAME_LENGTH)
    throw refusal('name_rule.too_long', { kind, max: MAX_NAME_LENGTH });
  if (UNPRINTABLE.test(name)) throw refusal('name_rule.unprintable', { kind });
  if (name !== name.trim()) throw refusal('name_rule.padded', { kind });
}

export function checkUsername(username: string): void {
  checkSignInName('username', username);
}

export function isUsername(name: string | undefined): name is string {
  return name !== undefined && !objectionOf(() => checkUsername(name));
}

/** Whether it reads as a mailbox, in any spelling. `UPSTREAM:name@example.com` does not. */
export function isAddress(name: string): boolean {
  const key = nameKey(name);
  return EMAIL.test(key) && !key.includes(':');
}

export function checkEmail(email: string): void {
  checkSignInName('email', email);
  if (!EMAIL.test(email)) throw refusal('name_rule.not_an_address', { quoted: quoted(email) });
}

/** A name as it stands in a message, cut short if it is longer than any real one. */
export function quoted(name: string): string {
  return JSON.stringify(name.length > 2 * MAX_NAME_LENGTH ? `${name.slice(0, 40)}…` : name);
}

function checkSignInName(kind: 'username' | 'email', name: string): void {
  checkName(kind, name);
  const key = nameKey(name);
  if (key === '') throw refusal('name_rule.invisible', { kind });
  if (Buffer.byteLength(key) > MAX_KEY_BYTES) throw refusal('name_rule.ligatures', { kind });
}

/** For an address that someone enters for themselves. Its key must not be that of another mailbox, as ß's is ss's. */
export function checkOwnEmail(email: string): void {
  checkEmail(email);
  if (nameKey(email) !== email.normalize('NFC').toLowerCase()) throw refusal('name_rule.lookalike');
}
