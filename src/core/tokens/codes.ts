import type { Config } from '../../platform/config/types.ts';
import { type Database, prepared, type Queryable } from '../../platform/store/database.ts';
import { digest } from '../../platform/store/sealing.ts';
import { UNKNOWN_CODE } from './causes.ts';
import {
  type Binding,
  GRANT_COLUMNS,
  GRANT_TABLES,
  type GrantRow,
  type Inactive,
  type LiveGrant,
  type StoredGrant,
  storedGrant,
} from './grants.ts';
import { issueRefreshToken } from './refresh-tokens.ts';

export const CODE_SECONDS = 60;

const SAVE = prepared(`INSERT INTO codes (hash, grant_id, payload, expires_at)
  SELECT $1, id, $3, $4 FROM grants WHERE id = $2 FOR KEY SHARE`);

export async function saveCode(
  db: Queryable,
  code: string,
  grantId: string,
  payload: string,
  expiresAt: Date,
): Promise<void> {
  await db.query(SAVE, [digest(code), grantId, payload, expiresAt]);
}

const FIND = prepared(
  `SELECT ${GRANT_COLUMNS}, c.payload, c.used FROM ${GRANT_TABLES} JOIN codes c ON c.grant_id = g.id WHERE c.hash = $1`,
);

export async function findCode(
  db: Queryable,
  code: string,
): Promise<(StoredGrant & { payload: string; used: boolean }) | Inactive> {
  const [row] = await db.query<GrantRow & { payload: string; used: boolean }>(FIND, [digest(code)]);
  if (!row) return { inactive: UNKNOWN_CODE({ reason: 'the code is unknown, has expired, or its grant has ended' }) };
  const live = storedGrant(row);
  return 'inactive' in live ? live : { ...live, payload: row.payload, used: row.used };
}

/** The grant is locked before its code, in the order that deleting the grant takes. */
const USE = prepared(`UPDATE codes SET used = true
  WHERE hash = $1 AND NOT used AND grant_id = (SELECT id FROM grants WHERE id = $2 FOR KEY SHARE) RETURNING 1`);

/** True for exactly one of any number of racing callers. */
export async function useCode(db: Queryable, code: string, grantId: string): Promise<boolean> {
  return (await db.query(USE, [digest(code), grantId])).length === 1;
}

/** Uses a code up and issues its refresh token, in one commit. Undefined for all racers but one. */
export function redeemCode(
  db: Database,
  config: Config,
  live: LiveGrant,
  code: string,
  proven?: Binding,
): Promise<{ refreshToken?: string } | undefined> {
  return db.sharedTransaction(async (tx) =>
    (await useCode(tx, code, live.grant.id))
      ? { refreshToken: await issueRefreshToken(tx, config, live, proven) }
      : undefined,
  );
}
