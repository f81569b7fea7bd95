import { z } from 'zod';
import { isStorable } from '../../../core/users/names/syntax.ts';
import { text } from '../../../web/api/operation.ts';
import { InvalidFields } from '../../../web/api/problems.ts';

export const paging = {
  limit: z.coerce.number().int().min(1).max(500).default(50),
  cursor: text.optional().describe('The `next` of the page before.'),
};

export const next = z.string().nullable().describe('The cursor of the next page, or null on the last.');

/** The last key of the page before. */
export function keyIn(cursor = ''): string {
  const key = Buffer.from(cursor, 'base64url').toString();
  if (cursorOf(key) === cursor && isStorable(key)) return key;
  throw new InvalidFields([{ in: 'query', field: 'cursor', detail: 'This cursor is not one that this list gave.' }]);
}

/** A page of a list that is in memory, in the order of its keys. */
export function pageOf<T>(
  all: T[],
  keyOf: (item: T) => string,
  { limit, cursor }: { limit: number; cursor?: string },
): { items: T[]; next: string | null } {
  const after = keyIn(cursor);
  const rest = all.filter((item) => keyOf(item) > after).sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  const last = rest.length > limit ? rest[limit - 1] : undefined;
  return { items: rest.slice(0, limit), next: last ? cursorOf(keyOf(last)) : null };
}

function cursorOf(key: string): string {
  return Buffer.from(key).toString('base64url');
}
