import type { Queryable } from '../../platform/store/database.ts';
import { digest } from '../../platform/store/sealing.ts';
import { UNKNOWN_CODE } from './causes.ts';
import { GRANT_COLUMNS, GRANT_TABLES, type GrantRow, type Inactive, type StoredGrant, storedGrant } from './grants.ts';

export const CODE_SECONDS = 60;

export async function saveCode(
  db: Queryable,
  code: string,
  grantId: string,
  payload: string,
  expiresAt: Date,
): Promise<void> {
  await db.query(
    `INSERT INTO codes (hash, grant_id, payload, expires_at)
     SELECT $1, id, $3, $4 FROM grants WHERE id = $2 FOR KEY SHARE`,
    [digest(code), grantId, payload, expiresAt],
  );
}

export async function findCode(
  db: Queryable,
  code: string,
): Promise<(StoredGrant & { payload: string; used: boolean }) | Inactive> {
  const [row] = await db.query<GrantRow & { payload: string; used: boolean }>(
    `SELECT ${GRANT_COLUMNS}, c.payload, c.used FROM ${GRANT_TABLES} JOIN codes c ON c.grant_id = g.id WHERE c.hash = $1`,
    [digest(code)],
  );
  if (!row) return { inactive: UNKNOWN_CODE({ reason: 'the code is unknown, has expired, or its grant has ended' }) };
  const live = storedGrant(row);
  return 'inactive' in live ? live : { ...live, payload: row.payload, used: row.used };
}

/** True for exactly one of any number of racing callers. */
export async function useCode(db: Queryable, code: string, grantId: string): Promise<boolean> {
  const rows = await db.query(
    // The grant is locked before its code, in the order that deleting the grant takes.
    `UPDATE codes SET used = true
     WHERE hash = $1 AND NOT used AND grant_id = (SELECT id FROM grants WHERE id = $2 FOR KEY SHARE) RETURNING 1`,
    [digest(code), grantId],
  );
  return rows.length === 1;
}
