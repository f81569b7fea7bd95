import type { Queryable } from '../../../platform/store/database.ts';
import { idKey } from './rules.ts';
import { takeAddress } from './writes.ts';

/**
 * The rules of this folder as SQL, for millions of users at once. `rows` selects would-be users: a number `n`, and the
 * columns of `users`. Each query gives the `n` of those that break its rule, and `other`, who is in their way.
 */

const ALL_IDS = '(SELECT id FROM users UNION ALL SELECT id FROM deleted_users)';

/** Held names that give way to an address which an admin's file calls verified, as `yieldsTo` has it. */
const YIELDS = `(h.upstream IS NOT NULL OR (h.email_key IS NOT DISTINCT FROM r.email_key AND NOT h.email_verified))`;
const DISPLACES = `(r.email_verified AND r.email_key IS NOT DISTINCT FROM t.key AND strpos(t.key, ':') = 0 AND ${YIELDS})`;

const held = (rows: string, column: string): string =>
  `(${rows}) r JOIN sign_in_names t ON t.key = r.${column} JOIN users h ON h.id = t.user_id`;

export const nameIsHeld = (rows: string, column: 'username_key' | 'email_key'): string =>
  `SELECT r.n, h.id AS other FROM ${held(rows, column)} WHERE NOT ${DISPLACES}`;

export const nameIsAnId = (rows: string, column: 'username_key' | 'email_key'): string =>
  `SELECT r.n, min(o.id) AS other FROM (${rows}) r
   JOIN (SELECT id COLLATE "C" AS id FROM ${ALL_IDS} known UNION ALL SELECT id FROM (${rows}) fresh) o
     ON ${idKey('o.id')} = r.${column}
   WHERE o.id <> r.id GROUP BY r.n`;

export const idIsAName = (rows: string): string =>
  `SELECT r.n, t.user_id AS other FROM (${rows}) r JOIN sign_in_names t ON t.key = ${idKey('r.id')}`;

/** For rows that have passed the rules. */
export async function insertUsers(tx: Queryable, rows: string): Promise<void> {
  const losers = await tx.query<{ id: string; key: string }>(
    `SELECT h.id, t.key FROM ${held(rows, 'email_key')} WHERE ${DISPLACES} ORDER BY h.id`,
  );
  // Foreign keys keep one plan for all rows, which must not scan a table that is growing.
  await tx.query('SET LOCAL enable_seqscan = off; DISCARD PLANS');
  for (const { id, key } of losers) await takeAddress(tx, id, key, 'admin');
  const columns = `id, username, username_key, email, email_key, email_verified, password_hash, disabled, must_enrol,
    attributes`;
  await tx.query(
    `INSERT INTO users (${columns}, created_at, updated_at) SELECT ${columns}, $1, $1 FROM (${rows}) r ORDER BY id`,
    [new Date()],
  );
}
