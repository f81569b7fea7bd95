import { boundsFault } from './bounds.ts';
import { CLEAR_TEXT, LAYOUTS } from './layouts.ts';
import type { Recipe } from './recipe.ts';

const MAX_LENGTH = 1024;

const UNSUPPORTED: [RegExp, string][] = [
  [/^\$g?y\$/, 'yescrypt'],
  [/^[./A-Za-z0-9]{13}$/, 'DES crypt, or a password in clear'],
];

export function parseHash(text: string): Recipe | { fault: string } {
  // In a directory, this stands before whatever the system's crypt(3) wrote.
  const stored = text.replace(/^\{CRYPT\}(?=\$\w{1,2}\$|[./\w]{13}$)/i, '');
  if (stored.length > MAX_LENGTH) return { fault: 'The password hash has over 1,024 characters.' };
  for (const { name, start, read } of LAYOUTS) {
    const found = start.exec(stored);
    if (!found) continue;
    const recipe = /[\p{Cc}\p{Cs}]/u.test(stored) ? undefined : read(stored.slice(found[1]?.length));
    if (!recipe)
      return { fault: `The ${name} password hash is malformed, or of a variant that Grantor does not know.` };
    const fault = boundsFault(recipe);
    return fault ? { fault: `The ${name} password hash ${fault}.` } : recipe;
  }
  const seeming = UNSUPPORTED.find(([pattern]) => pattern.test(stored))?.[1];
  return { fault: `The password hash has an unknown layout.${seeming ? ` It looks like ${seeming}.` : ''}` };
}

/** Why no password could ever match. It never quotes the hash. */
export function hashFault(stored: string): string | undefined {
  const parsed = parseHash(stored);
  return 'fault' in parsed ? parsed.fault : undefined;
}

/** The password, if `stored` is no hash but holds it in clear. Such a value is hashed before it is stored. */
export function clearTextOf(stored: string): string | undefined {
  return CLEAR_TEXT.test(stored) ? stored.replace(CLEAR_TEXT, '') : undefined;
}
