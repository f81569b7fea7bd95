import type { Config } from '../../platform/config/types.ts';
import { Refusal } from '../../platform/refusal.ts';
import { text } from '../../platform/text/catalogue.ts';
import { isGuessable } from './guessable.ts';
import { isStorable, nameKey } from './names/syntax.ts';

/** In code points. */
const MAX_PASSWORD_LENGTH = 1024;
/** In UTF-16 units. Normalising joins at most four code points into one, so anything longer is too long. */
export const MAX_TYPED_PASSWORD_LENGTH = 8 * MAX_PASSWORD_LENGTH;

/** Keyboards differ in whether they send é as one code point or two. */
export function normalizePassword(password: string): string {
  return password.normalize('NFC');
}

export function isTooLong(password: string): boolean {
  return password.length > MAX_TYPED_PASSWORD_LENGTH || lengthOf(password) > MAX_PASSWORD_LENGTH;
}

export function isTooShort({ passwords }: Pick<Config, 'passwords'>, password: string): boolean {
  return !isTooLong(password) && lengthOf(password) < passwords.min_length;
}

/** Whose password it is to be. */
export interface Owner {
  username?: string;
  email?: string | null;
}

/** A shorter name is inside too many words. */
const SHORTEST_NAME = 3;
/** What a password needs besides its owner's name. */
const SHORTEST_REST = 8;

function isMostlyName(folded: string, { username, email }: Owner): boolean {
  const names = [username, email, email?.split('@')[0]]
    .map((name) => nameKey(name ?? ''))
    .flatMap((name) => [name, name.replace(/[\s._-]/g, '')])
    .filter((name) => name.length >= SHORTEST_NAME)
    .sort((a, b) => b.length - a.length);
  const rest = names.reduce((left, name) => left.replaceAll(name, ''), folded);
  return rest !== folded && (rest.length < SHORTEST_REST || isGuessable(rest));
}

/** Throws a `Refusal` whose message can stand beside a form's field. */
export function checkNewPassword({ passwords }: Pick<Config, 'passwords'>, password: string, owner: Owner = {}): void {
  if (isTooLong(password)) throw new Refusal(text('password_rule.too_long', { max: MAX_PASSWORD_LENGTH }));
  if (isTooShort({ passwords }, password))
    throw new Refusal(text('password_rule.too_short', { min: passwords.min_length }));
  if (/[\r\n]/.test(password) || !isStorable(password)) throw new Refusal(text('password_rule.unsendable'));
  const folded = nameKey(password);
  if (isMostlyName(folded, owner)) throw new Refusal(text('password_rule.like_name'));
  if (isGuessable(folded)) throw new Refusal(text('password_rule.common'));
}

function lengthOf(password: string): number {
  return [...normalizePassword(password)].length;
}
