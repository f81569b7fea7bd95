import { Conflict } from '../../../platform/refusal.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import type { Upstream } from '../../upstreams/connector.ts';
import { findUserByName } from '../user.ts';
import { splitPrefix } from './routing.ts';
import { type IdHolder, type NameRules, usersWithId } from './rules.ts';
import { nameKey, quoted } from './syntax.ts';

export interface Reading extends NameRules {
  /** Takes the text only as an id, or only as a username or address. */
  by?: 'id' | 'name';
}

/** The id of the one user whom an admin can mean by this text, who may be deleted. Throws if there are several. */
export async function meantUserId(
  db: Queryable,
  text: string,
  { by, upstreams = [] }: Reading = {},
): Promise<string | undefined> {
  const holder = by === 'id' ? undefined : await findUserByName(db, text);
  if (by === 'name') return holder?.id;
  const ids = await usersWithId(db, text);
  const exact = ids.filter(({ id }) => id === text);
  const split = holder && splitPrefix(upstreams, text);
  const namesakes = split && holder.upstream !== split.upstream.id ? await usersAt(db, split.upstream, split.name) : [];
  const all = [...(exact.length > 0 ? exact : ids), ...namesakes, ...(holder ? [holder] : [])];
  const candidates = [...new Map(all.map((user) => [user.id, user])).values()];
  if (candidates.length <= 1) return candidates[0]?.id;
  const lines = candidates.map(({ id, username }) =>
    username === null
      ? `a deleted user, who had the id ${quoted(id)}`
      : `${quoted(username)}, with the id ${quoted(id)}`,
  );
  throw new Conflict(`${quoted(text)} is ambiguous. It can mean ${lines.join(', or ')}.`, {
    hint: 'Give the id of the one that you mean, and add --by id. To end this, rename the one who has it as a name.',
  });
}

/** Whom the upstream calls this. One who could not have the name has their id in its place. */
async function usersAt(db: Queryable, upstream: Upstream, name: string): Promise<IdHolder[]> {
  const key = nameKey(name);
  const rows = await db.query<{ id: string; username: string; names: (string | null)[] }>(
    `SELECT u.id, u.username, ARRAY[u.username, l.name, l.subject] AS names
     FROM upstream_links l JOIN users u ON u.id = l.user_id
     WHERE l.upstream = $1 AND u.upstream = $1 AND (u.username_key = $2 OR u.username = u.id)`,
    [upstream.id, key],
  );
  return rows.filter(({ names }) => names.some((each) => each !== null && nameKey(each) === key));
}
