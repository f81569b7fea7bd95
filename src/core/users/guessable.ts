import { createRequire } from 'node:module';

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
export function isGuessable(folded: string): boolean {
  // The list and the runs are ASCII.
  if (folded.length > LONGEST_PATTERN || /[^ -~]/.test(folded)) return false;
  return isOneOrTwoPieces(folded.replace(/[!.?]$/, ''));
}
