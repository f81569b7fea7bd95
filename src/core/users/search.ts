import { Refusal } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { detailsOfEach, type UserDetails } from './details.ts';
import { USER_WORDS, wordQuery } from './name-search.ts';
import { withoutDisplayName } from './names/pasted.ts';
import { usersWithId } from './names/rules.ts';
import { isSearchable, isStorable, nameKey } from './names/syntax.ts';

export interface UserSearch {
  /** The start of a username or e-mail address, the starts of words of a name, a domain, or a whole id. */
  query?: string;
  /** Held by name, or through another role's includes. */
  role?: string;
  /** One of these is held too. Empty: nobody matches. */
  anyRole?: string[];
  disabled?: boolean;
  limit: number;
  /** The `next` of the page before. */
  cursor?: string;
}

interface UserPage {
  users: UserDetails[];
  next: string | null;
}

interface Match {
  id: string;
  /** The name that places it in the list. */
  key: string;
}

/** Keeps the cursor of the empty key, which is that of a match by id, from being empty. */
const CURSOR_MARK = '>';
const WALKED = 500;

/** A match by id comes first, and the others in the order of the name that matched. A bad cursor is a `Refusal`. */
export async function searchUsers(db: Queryable, search: UserSearch): Promise<UserPage> {
  const query = withoutDisplayName(search.query ?? '');
  const { role, anyRole, disabled, limit, cursor } = search;
  const after = cursor ? keyOf(cursor) : undefined;
  if (!isSearchable(query) || !isSearchable(role ?? '')) return { users: [], next: null };

  const params: unknown[] = [];
  const bind = (value: unknown): string => `$${params.push(value)}`;
  const filters = ['true'];
  if (disabled !== undefined) filters.push(disabled ? 'u.disabled' : 'NOT u.disabled');
  for (const roles of [role ? [role] : undefined, anyRole]) {
    if (!roles) continue;
    // Looked up first, so that the planner knows whether the role is rare or common.
    const holders = await db.query<{ name: string }>('SELECT name FROM roles WHERE expanded && $1::text[]', [roles]);
    const names = bind(holders.map(({ name }) => name));
    filters.push(`EXISTS (SELECT FROM user_roles WHERE user_id = u.id AND role = ANY (${names}))`);
  }
  const wanted = filters.join(' AND ');
  const [from, count] = [bind(after ?? ''), bind(limit + 1)];

  let sql = `SELECT id, username_key AS key FROM users u
    WHERE ${wanted} AND username_key > ${from} ORDER BY username_key LIMIT ${count}`;
  const prefix = nameKey(query);
  let byWords: Match[] = [];
  if (prefix !== '') {
    const [id, pattern] = [bind(await idMeantBy(db, query)), bind(`${prefix.replace(/[\\%_]/g, '\\$&')}%`)];
    // A user whose two names both match is listed once, under the username. Written with OR, that test looks to the
    // planner as if hardly a row passed it, and a common prefix then reads the whole table.
    sql = `SELECT id, '' COLLATE "C" AS key FROM users u WHERE ${wanted} AND id = ${id} AND ${after === undefined}
      UNION ALL (
        SELECT id, key FROM sign_in_names JOIN users u ON id = user_id
        WHERE ${wanted} AND key LIKE ${pattern} AND key > ${from} AND id <> ${id}
          AND CASE WHEN username_key LIKE ${pattern} THEN key = username_key ELSE true END
        ORDER BY key LIMIT ${count})
      ORDER BY key`;
    const words = await wordQuery(db, query);
    if (words) {
      const unlisted = `${wanted} AND id <> ${id} AND username_key NOT LIKE ${pattern}
        AND (email_key LIKE ${pattern}) IS NOT TRUE AND ${USER_WORDS} @@ $${params.length + 1}::tsquery`;
      byWords = await firstOf(db, { unlisted, from, count }, [...params, words], limit);
    }
  }

  const matches = [...(await db.query<Match>(sql, params)), ...byWords].sort((a, b) =>
    Buffer.compare(Buffer.from(a.key), Buffer.from(b.key)),
  );
  const ids = matches.slice(0, limit).map(({ id }) => id);
  const last = matches.length > limit ? matches[limit - 1] : undefined;
  return { users: await detailsOfEach(db, ids), next: last ? cursorOf(last.key) : null };
}

/**
 * Left to itself, the planner may walk all users in order for a word that it takes to be common. So this walks a few,
 * which fills the page where most users match, and otherwise sorts what the index of words gives.
 */
async function firstOf(
  db: Queryable,
  { unlisted, from, count }: Record<'unlisted' | 'from' | 'count', string>,
  params: unknown[],
  limit: number,
): Promise<Match[]> {
  const near = await db.query<Match>(
    `SELECT id, username_key AS key
     FROM (SELECT * FROM users WHERE username_key > ${from} ORDER BY username_key LIMIT ${Math.max(WALKED, 4 * limit)}) u
     WHERE ${unlisted} ORDER BY username_key LIMIT ${count}`,
    params,
  );
  if (near.length > limit) return near;
  return db.query<Match>(
    `WITH found AS MATERIALIZED (SELECT id, username_key AS key FROM users u WHERE ${unlisted})
     SELECT id, key FROM found WHERE key > ${from} ORDER BY key LIMIT ${count}`,
    params,
  );
}

async function idMeantBy(db: Queryable, query: string): Promise<string> {
  const typed = query.trim();
  const ids = (await usersWithId(db, typed)).map(({ id }) => id);
  return ids.includes(typed) ? typed : (ids[0] ?? typed);
}

function cursorOf(key: string): string {
  return Buffer.from(CURSOR_MARK + key).toString('base64url');
}

function keyOf(cursor: string): string {
  const key = Buffer.from(cursor, 'base64url').toString().slice(CURSOR_MARK.length);
  if (isStorable(key) && cursorOf(key) === cursor) return key;
  throw new Refusal('This cursor is not one that this list gave. Start again from the first page.');
}
