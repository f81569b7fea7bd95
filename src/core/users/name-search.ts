import type { Queryable } from '../../platform/store/database.ts';
import { nameKey } from './names/syntax.ts';

/** The expression of the index `users_by_word`, over a `users u` row. */
export const USER_WORDS = 'user_words(u.attributes, coalesce(u.email_key, u.username_key))';

/** The index holds no longer word. */
const MAX_LENGTH = 199;

function lexeme(word: string): string {
  return `'${word.replace(/['\\]/g, '$&$&')}'`;
}

/** A tsquery for `USER_WORDS`: each typed word starts a word of the name, or all of it is the domain. */
export async function wordQuery(db: Queryable, typed: string): Promise<string | undefined> {
  const key = nameKey(typed);
  if (key.length > MAX_LENGTH) return undefined;
  if (key.includes('@')) return key.lastIndexOf('@') === 0 ? lexeme(key) : undefined;
  // Postgres folds both sides, so they cannot differ.
  const [row] = await db.query<{ words: string[] }>('SELECT name_words($1, false) AS words', [typed]);
  const words = [...new Set(row?.words)].map((word) => `${lexeme(word)}:*`).join(' & ');
  return [words, key.includes('.') && lexeme(`@${key}`)].filter(Boolean).join(' | ') || undefined;
}
