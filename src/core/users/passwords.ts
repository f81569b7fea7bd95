import type { Config } from '../../platform/config/types.ts';
import { Refusal } from '../../platform/refusal.ts';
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
  const rest = names.reduce((text, name) => text.replaceAll(name, ''), folded);
  return rest !== folded && (rest.length < SHORTEST_REST || isGuessable(rest));
}

/** Throws a `Refusal` whose message can stand beside a form's field. */
export function checkNewPassword({ passwords }: Pick<Config, 'passwords'>, password: string, owner: Owner = {}): void {
  if (isTooLong(password)) throw new Refusal('A password can have at most 1,024 characters.');
  if (isTooShort({ passwords }, password)) {
    throw new Refusal(`A password needs at least ${passwords.min_length} characters.`);
  }
  if (/[\r\n]/.test(password) || !isStorable(password)) {
    throw new Refusal(
      'A password cannot hold a line break, NUL or broken Unicode: the sign-in form could not send it.',
    );
  }
  const folded = nameKey(password);
  if (isMostlyName(folded, owner)) {
    throw new Refusal("This password is too close to the account's username or e-mail address. Choose another.");
  }
  if (isGuessable(folded)) {
    throw new Refusal('This password is too common, or too simple a pattern. Try a few unrelated words.');
  }
}

function lengthOf(password: string): number {
  return [...normalizePassword(password)].length;
}
