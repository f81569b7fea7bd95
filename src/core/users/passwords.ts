import { createRequire } from 'node:module';
import type { Config } from '../../platform/config/types.ts';
import { refusal } from '../../platform/refusal.ts';
import { isStorable, nameKey } from './names/syntax.ts';

/** Guessers try nothing longer, and the search below takes quadratic time. */
const LONGEST_PATTERN = 32;
/** Anything this short is among the first guesses once it is known to be repeated. */
const SHORT_UNIT = 5;

const RUNS = [
  '0123456789',
  'abcdefghijklmnopqrstuvwxyz',
  '1234567890qwertyuiopasdfghjklzxcvbnm',
  '1234567890qwertzuiopasdfghjklyxcvbnm',
  '1234567890azertyuiopqsdfghjklmwxcvbn',
  '1qaz2wsx3edc4rfv5tgb6yhn7ujm8ik9ol0p',
  'qazwsxedcrfvtgbyhnujmikolp',
  '1q2w3e4r5t6y7u8i9o0p',
]
  .flatMap((run) => [run, [...run].reverse().join('')])
  .map((run) => run.repeat(Math.ceil(LONGEST_PATTERN / run.length) + 1));

let listed: Set<string> | undefined;

/** Loaded on first use, and by `require`, so that no caller can skip the check by forgetting an `await`. */
function isListed(text: string): boolean {
  if (!listed) {
    const load = createRequire(import.meta.url);
    const { dictionary }: typeof import('@zxcvbn-ts/language-common') = load('@zxcvbn-ts/language-common');
    listed = new Set(dictionary['passwords-common'].map((password) => password.toLowerCase()));
  }
  return listed.has(text);
}

function isListedOrRun(text: string): boolean {
  return isListed(text) || RUNS.some((run) => run.includes(text));
}

/** The last repeat may be cut short. */
function isRepeat(text: string): boolean {
  const points = [...text];
  for (let size = 1; size <= points.length / 2; size++) {
    if (points.every((point, at) => point === points[at % size])) {
      return size <= SHORT_UNIT || isListedOrRun(points.slice(0, size).join('').trim());
    }
  }
  return false;
}

function isOneOrTwoPieces(text: string): boolean {
  const isPiece = (piece: string): boolean => isListedOrRun(piece) || isRepeat(piece);
  for (let at = 1; at < text.length; at++) {
    if (isPiece(text.slice(0, at)) && isPiece(text.slice(at))) return true;
  }
  return isPiece(text);
}

/**
 * Few listed passwords have 15 characters, so this also knows how people stretch one: by repeating it, joining two,
 * running along the keyboard or adding a "!". `folded` is in lower case.
 */
function isGuessable(folded: string): boolean {
  // The list and the runs are ASCII.
  if (folded.length > LONGEST_PATTERN || /[^ -~]/.test(folded)) return false;
  return isOneOrTwoPieces(folded.replace(/[!.?]$/, ''));
}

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
  if (isTooLong(password)) throw refusal('password_rule.too_long', { max: MAX_PASSWORD_LENGTH });
  if (isTooShort({ passwords }, password)) throw refusal('password_rule.too_short', { min: passwords.min_length });
  if (/[\r\n]/.test(password) || !isStorable(password)) throw refusal('password_rule.unsendable');
  const folded = nameKey(password);
  if (isMostlyName(folded, owner)) throw refusal('password_rule.like_name');
  if (isGuessable(folded)) throw refusal('password_rule.common');
}

function lengthOf(password: string): number {
  return [...normalizePassword(password)].length;
}
