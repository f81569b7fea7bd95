import type { Cursor } from '../cursor.ts';
import { formatPath } from '../problems.ts';

/** Indexes a list by one of its keys, and refuses each id that an earlier entry has. */
export function indexById(list: Cursor, key: string): Map<string, Cursor> {
  const entries = new Map<string, Cursor>();
  for (const entry of list.items()) {
    const id = entry.at(key);
    if (id.text === undefined) continue;
    const earlier = entries.get(id.text);
    if (earlier) id.refuse(`is already used by ${formatPath(earlier.path)}; give each its own`);
    else entries.set(id.text, entry);
  }
  return entries;
}
