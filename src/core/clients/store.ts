// The table of clients that are not in the file. Nothing here checks an entry, or tells a server's cache of a change.
import { assembleClient } from '../../platform/config/assemble.ts';
import { ADMIN_API } from '../../platform/config/built-ins.ts';
import { client as clientSchema } from '../../platform/config/schema/client.ts';
import type { Client, ClientOrigin, Config } from '../../platform/config/types.ts';
import { prepared, type Queryable } from '../../platform/store/database.ts';
import { isLetIn } from './strangers/hosts.ts';

/** A client in the file's keys, without `client_id`, and with each secret as `sha256:…`. */
export type Entry = Record<string, unknown>;

export interface StoredClient {
  client_id: string;
  origin: Exclude<ClientOrigin, 'file'>;
  entry: Entry;
  created_at: Date;
  last_used_at: Date | null;
  blocked_at: Date | null;
}

const COLUMNS = 'client_id, origin, entry, created_at, last_used_at, blocked_at';

/** It is longer than the file allows, for the URL of a metadata document. */
export function isStorableId(id: string): boolean {
  return /^[ -~]{1,1024}$/.test(id);
}

export function clientOf(
  config: Config,
  { client_id, origin, entry }: Pick<StoredClient, 'client_id' | 'origin' | 'entry'>,
): Client {
  const ofStranger = { apis: config.client_registration?.apis ?? [], consent: true, require_pkce: true };
  const parsed = clientSchema.parse({ ...entry, ...(origin !== 'api' && ofStranger), client_id: 'stored' });
  // An API may have left the file since the entry was checked.
  const apis = parsed.apis.filter((id) => id !== ADMIN_API.id && config.apis.has(id));
  return assembleClient({ ...parsed, client_id, apis }, config.tokens.access_ttl, origin);
}

/** Undefined for a stranger that this config would not have let in. */
export function clientUnder(config: Config, row: StoredClient): Client | undefined {
  const client = clientOf(config, row);
  return row.origin === 'api' || isLetIn(config.client_registration, client) ? client : undefined;
}

/** False if the id is taken. */
export async function addStored(
  db: Queryable,
  { client_id, origin, entry }: Pick<StoredClient, 'client_id' | 'origin' | 'entry'>,
): Promise<boolean> {
  const rows = await db.query(
    `INSERT INTO stored_clients (client_id, origin, entry, created_at) VALUES ($1, $2, $3, $4)
     ON CONFLICT DO NOTHING RETURNING 1`,
    [client_id, origin, JSON.stringify(entry), new Date()],
  );
  return rows.length > 0;
}

/** Blocked ones too. With `forUpdate`, the row is held until the transaction ends. */
export async function getStored(
  db: Queryable,
  id: string,
  { forUpdate = false } = {},
): Promise<StoredClient | undefined> {
  if (!isStorableId(id)) return undefined;
  const sql = `SELECT ${COLUMNS} FROM stored_clients WHERE client_id = $1 ${forUpdate ? 'FOR UPDATE' : ''}`;
  return (await db.query<StoredClient>(sql, [id]))[0];
}

/** The LIMIT keeps the planner to one index look-up for each id. */
const IN_FORCE = prepared(`SELECT found.* FROM json_array_elements_text($1) AS asked (id), LATERAL (
  SELECT ${COLUMNS} FROM stored_clients WHERE client_id = asked.id AND blocked_at IS NULL LIMIT 1) found`);

/** In the order asked, with null for one that is unknown or blocked. */
export async function readInForce(db: Queryable, ids: string[]): Promise<(StoredClient | null)[]> {
  const rows = await db.query<StoredClient>(IN_FORCE, [JSON.stringify(ids)]);
  const byId = new Map(rows.map((row) => [row.client_id, row]));
  return ids.map((id) => byId.get(id) ?? null);
}

export async function replaceEntry(db: Queryable, id: string, entry: Entry): Promise<void> {
  await db.query('UPDATE stored_clients SET entry = $2 WHERE client_id = $1', [id, JSON.stringify(entry)]);
}

/** False if there is no such client. */
export async function setBlocked(db: Queryable, id: string, blocked: boolean): Promise<boolean> {
  const rows = await db.query(
    'UPDATE stored_clients SET blocked_at = CASE WHEN $2 THEN coalesce(blocked_at, $3) END WHERE client_id = $1 RETURNING 1',
    [id, blocked, new Date()],
  );
  return rows.length > 0;
}

/** Only the row, and its recorded use. False if there was none. */
export async function removeStored(db: Queryable, id: string): Promise<boolean> {
  return (await db.query('DELETE FROM stored_clients WHERE client_id = $1 RETURNING 1', [id])).length > 0;
}

export interface StoredQuery {
  /** The last id of the page before. */
  after?: string;
  limit: number;
  origins?: StoredClient['origin'][];
  /** Part of an id or a name, in any letter case. */
  q?: string;
  blocked?: boolean;
  /** Ids to leave out. */
  except?: string[];
}

/** By id, blocked ones too. */
export function listStored(db: Queryable, query: StoredQuery): Promise<StoredClient[]> {
  const { after = '', limit, origins, q, blocked, except = [] } = query;
  return db.query<StoredClient>(
    `SELECT ${COLUMNS} FROM stored_clients WHERE client_id > $1 AND ($3::text[] IS NULL OR origin = ANY($3))
     AND ($4::text IS NULL OR strpos(lower(concat(client_id COLLATE "default", E'\\n', entry->>'client_name')), lower($4)) > 0)
     AND ($5::boolean IS NULL OR (blocked_at IS NOT NULL) = $5) AND client_id <> ALL ($6)
     ORDER BY client_id LIMIT $2`,
    [after, limit, origins, q, blocked, except],
  );
}

/** The rows are locked in the order of their ids, so that replicas cannot deadlock. */
export async function noteLastUses(db: Queryable, uses: { client_id: string; used_at: Date }[]): Promise<void> {
  if (uses.length === 0) return;
  await db.query(
    `UPDATE stored_clients c SET last_used_at = greatest(c.last_used_at, due.used_at) FROM (
       SELECT s.client_id, u.used_at FROM stored_clients s JOIN (
         SELECT id, max(at) AS used_at FROM unnest($1::text[], $2::timestamptz[]) AS t (id, at) GROUP BY id
       ) u ON s.client_id = u.id ORDER BY s.client_id FOR UPDATE OF s
     ) due WHERE c.client_id = due.client_id`,
    [uses.map((use) => use.client_id), uses.map((use) => use.used_at)],
  );
}
