import { Refusal } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { detailsOfEach, type UserDetails } from './details.ts';
import { usersWithId } from './names/rules.ts';
import { isSearchable, isStorable, nameKey } from './names/syntax.ts';

interface UserSearch {
  /** The start of a username or e-mail address, in any letter case, or a whole id. */
  query?: string;
  /** Held by name, or through another role's includes. */
  role?: string;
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

/** A match by id comes first, and the others in the order of the name that matched. A bad cursor is a `Refusal`. */
export async function searchUsers(db: Queryable, search: UserSearch): Promise<UserPage> {
  const { query = '', role, disabled, limit, cursor } = search;
  const after = cursor ? keyOf(cursor) : undefined;
  if (!isSearchable(query) || !isSearchable(role ?? '')) return { users: [], next: null };

  const params: unknown[] = [];
  const bind = (value: unknown): string => `$${params.push(value)}`;
  const filters = ['true'];
  if (disabled !== undefined) filters.push(disabled ? 'u.disabled' : 'NOT u.disabled');
  if (role) {
    // Looked up first, so that the planner knows whether the role is rare or common.
    const holders = await db.query<{ name: string }>('SELECT name FROM roles WHERE $1 = ANY (expanded)', [role]);
    const names = bind(holders.map(({ name }) => name));
    filters.push(`EXISTS (SELECT FROM user_roles WHERE user_id = u.id AND role = ANY (${names}))`);
  }
  const wanted = filters.join(' AND ');
  const [from, count] = [bind(after ?? ''), bind(limit + 1)];

  let sql = `SELECT id, username_key AS key FROM users u
    WHERE ${wanted} AND username_key > ${from} ORDER BY username_key LIMIT ${count}`;
  const prefix = nameKey(query);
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
  }

  const matches = await db.query<Match>(sql, params);
  const ids = matches.slice(0, limit).map(({ id }) => id);
  const last = matches.length > limit ? matches[limit - 1] : undefined;
  return { users: await detailsOfEach(db, ids), next: last ? cursorOf(last.key) : null };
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
