import { batchLookUps } from '../../platform/store/batch.ts';
import { prepared, type Queryable } from '../../platform/store/database.ts';
import type { VerifiedToken } from './access-tokens.ts';
import { ACCESS_TOKEN_REVOKED } from './causes.ts';
import { GRANT_COLUMNS, GRANT_TABLES, type GrantRow, type Inactive, type StoredGrant, storedGrant } from './grants.ts';

/** What the database says of an access token now. A client's own token has no grant. */
export type TokenStatus = Inactive | { live?: StoredGrant };

type Row = { revoked: boolean } & (GrantRow | { id: null });

/** JSON, since the planner would count an array's items, and so plan again for every call. */
const ASKED = 'json_to_recordset($1) AS t (place integer, jti text, kid text, client_id text, iat float8, gid uuid)';

/**
 * The key is looked up too, as this replica's ring may not know yet that it was revoked. For `EXISTS`, the planner
 * might read a whole table.
 */
const REVOKED = `(SELECT 1 FROM revoked_tokens r WHERE r.jti = t.jti) IS NOT NULL
  OR (SELECT 1 FROM signing_keys k WHERE k.kid = t.kid) IS NULL
  OR (SELECT c.issued_before > to_timestamp(t.iat) FROM revoked_clients c WHERE c.client_id = t.client_id) IS TRUE
  AS revoked`;

const WITHOUT_GRANTS = prepared(`SELECT NULL AS id, ${REVOKED} FROM ${ASKED} ORDER BY t.place`);
/** The LIMIT keeps the planner to one index look-up for each token. */
const WITH_GRANTS = prepared(`SELECT found.*, ${REVOKED} FROM ${ASKED}
  LEFT JOIN LATERAL (SELECT ${GRANT_COLUMNS} FROM ${GRANT_TABLES} WHERE g.id = t.gid LIMIT 1) found ON true
  ORDER BY t.place`);

function statusOf({ claims }: VerifiedToken, row: Row | undefined): TokenStatus {
  if (row?.revoked !== false) return { inactive: ACCESS_TOKEN_REVOKED() };
  if (claims.gid === undefined) return {};
  const live = storedGrant(row.id === null ? undefined : row);
  return 'inactive' in live ? live : { live };
}

async function readAll(db: Queryable, tokens: VerifiedToken[]): Promise<TokenStatus[]> {
  const asked = tokens.map(({ kid, claims: { jti, client_id, iat, gid } }, place) => {
    return { place, jti, kid, client_id, iat, gid };
  });
  const rows = await db.query<Row>(asked.some(({ gid }) => gid) ? WITH_GRANTS : WITHOUT_GRANTS, [
    JSON.stringify(asked),
  ]);
  return tokens.map((token, place) => statusOf(token, rows[place]));
}

const readers = new WeakMap<Queryable, (token: VerifiedToken) => Promise<TokenStatus>>();

/** Concurrent calls share one query. */
export function readStatus(db: Queryable, token: VerifiedToken): Promise<TokenStatus> {
  let read = readers.get(db);
  if (!read) {
    read = batchLookUps((tokens: VerifiedToken[]) => readAll(db, tokens));
    readers.set(db, read);
  }
  return read(token);
}
