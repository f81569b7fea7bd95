import { Refusal } from '../../../platform/refusal.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import { meantUserId } from './meaning.ts';
import { isSearchable, quoted } from './syntax.ts';

const MAILBOX = /^[^<>]*<(?:mailto:)?([^\s<>@]+@[^\s<>@]+)>[\s,;]*$/i;
/** One entry of a list, and what ends it. A quoted display name may hold a separator. */
const ENTRY = /((?:"[^"]*"|[^,;\t])+)([,;\t]?)/g;

/** The address in `Jörg Müller <jm@example.com>`. Any other text stays as it is. */
export function withoutDisplayName(text: string): string {
  return (isSearchable(text) && MAILBOX.exec(text.replace(/"[^"]*"/g, ''))?.[1]) || text;
}

/**
 * The names on one line of a pasted list, apart by commas, semicolons or tabs. A username may hold those too, so a
 * text that means a user is taken as it is.
 */
export async function* namesOnLine(db: Queryable, line: string): AsyncGenerator<string> {
  const isUser = async (text: string): Promise<boolean> =>
    isSearchable(text) && (await meantUserId(db, text)) !== undefined;
  if (!/[,;\t<"]/.test(line) || (await isUser(line))) return yield line;
  const entries = [...line.matchAll(ENTRY)].map(([, text = '', end]) => ({ text: text.trim(), end }));
  for (const [at, { text, end }] of entries.entries()) {
    const next = entries[at + 1]?.text ?? '';
    // Mail programs write `Müller, Jörg <jm@example.com>`, which reads like two people as well.
    if (text && end === ',' && !text.includes('@') && /^[^\s"<]+\s*</.test(next)) {
      if (!(await isUser(text))) continue;
      throw new Refusal(
        `${quoted(`${text}, ${next}`)} can be one person or two. Put a semicolon between two, or give only the address.`,
      );
    }
    if (text) yield withoutDisplayName(text).replace(/^"(.+)"$/, '$1');
  }
}
