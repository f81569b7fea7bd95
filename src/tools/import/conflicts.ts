import type { Upstream } from '../../core/upstreams/connector.ts';
import { directoriesOf } from '../../core/upstreams/directory-names.ts';
import { idIsAName, nameIsAnId, nameIsHeld } from '../../core/users/names/bulk.ts';
import { describeObstacle, reservation } from '../../core/users/names/rules.ts';
import { quoted } from '../../core/users/names/syntax.ts';
import type { Config } from '../../platform/config/types.ts';
import { pagesOf, type Queryable } from '../../platform/store/database.ts';
import { type FaultsAndNotes, type Findings, MAX_LISTED, type Position } from './findings.ts';

const PAGE_SIZE = 2000;

interface Row {
  n: number;
  username: string;
  username_key: string;
  email: string | null;
  email_key: string | null;
  email_verified: boolean;
}

/**
 * Fills the table `reserved` with the names among `rows` that belong to an upstream's users, and why. Gives the
 * reasons why directories could not be asked.
 */
async function findReserved(tx: Queryable, rows: string, upstreams: readonly Upstream[]): Promise<string[]> {
  await tx.query('CREATE TEMPORARY TABLE reserved (n integer, is_address boolean, other text) ON COMMIT DROP');
  if (upstreams.length === 0) return [];
  const outages: string[] = [];
  const sql = `SELECT n, username, username_key, email, email_key, email_verified FROM (${rows}) r`;
  for await (const page of pagesOf<Row>(tx, sql, PAGE_SIZE)) {
    const names = page.flatMap(namesOf);
    const asked = names.filter(({ proved }) => !proved).map(({ name }) => name);
    const answer = outages.length === 0 ? await directoriesOf(upstreams)(asked) : undefined;
    outages.push(...(answer?.outages ?? []).map(({ message }) => message));
    const found = names.flatMap(({ n, is_address, name, key, proved }) => {
      const upstream = proved ? undefined : answer?.found.get(key);
      const obstacle = upstream
        ? ({ kind: 'directory', upstream } as const)
        : reservation({ upstreams }, name, { by: 'admin' });
      return obstacle ? [{ n, is_address, other: describeObstacle(name, obstacle) }] : [];
    });
    await tx.query('INSERT INTO reserved SELECT * FROM jsonb_populate_recordset(NULL::reserved, $1)', [
      JSON.stringify(found),
    ]);
  }
  return outages;
}

function namesOf({ n, username, username_key, email, email_key, email_verified }: Row) {
  const named = (name: string, key: string, is_address: boolean) => ({
    ...{ n, name, key, is_address },
    proved: email_verified && key === email_key,
  });
  return [named(username, username_key, false), ...(email && email_key ? [named(email, email_key, true)] : [])];
}

/** A condition on a `staged s` row: no rule has set it aside, so it becomes a user. */
export const IS_NEW = 'NOT EXISTS (SELECT FROM set_aside a WHERE a.n = s.n)';

const NEW_ROWS = `SELECT * FROM staged s WHERE ${IS_NEW}`;

interface Match extends Position {
  id: string;
  username: string;
  email: string;
  /** The name or the place of whoever else is involved. */
  other: string;
}

const PLACE = `s.file || coalesce(':' || s.line, '') || coalesce(' (' || s."where" || ')', '')`;

const repeated = (column: string) => `
  SELECT later.n, ${PLACE} AS other
  FROM (SELECT n, min(n) OVER (PARTITION BY ${column}) AS first FROM staged s WHERE ${IS_NEW}) later
  JOIN staged s ON s.n = later.first WHERE later.n > later.first`;

// Two sources can each have an "admin" with the id 1, or with none. Then only the address tells them apart.
const SAME_ADDRESS = `((NOT s.id_made AND s.id !~ '^[0-9]+$') OR s.email_key IS NULL
  OR (i.email_digest IS NULL AND (i.user_id IS NOT NULL OR u.email_key IS NULL))
  OR s.email_digest = i.email_digest OR s.email_key = u.email_key)`;

/** Rows whose user was here before, with that user's id as `other`. */
const KNOWN = `
  SELECT s.n, s.id AS other FROM staged s
  LEFT JOIN imported_users i ON i.user_id = s.id LEFT JOIN users u ON u.id = s.id COLLATE "default"
  WHERE NOT s.id_made AND (i.name_digest = s.name_digest OR u.username_key = s.username_key) AND ${SAME_ADDRESS}
  UNION ALL
  SELECT s.n, i.user_id FROM staged s
  JOIN imported_users i ON i.id_made AND i.name_digest = s.name_digest LEFT JOIN users u ON u.id = i.user_id COLLATE "default"
  WHERE s.id_made AND ${SAME_ADDRESS}`;

const USE_PREFIX = 'If these users are from another source, use --id-prefix.';

/**
 * Decides which staged rows become users, which of those go without their address (`lost_addresses`), and which rows
 * are users who are here already (`known`).
 */
export async function resolveConflicts(
  tx: Queryable,
  { clients, upstreams }: Pick<Config, 'clients' | 'upstreams'>,
  { faults, notes }: FaultsAndNotes,
): Promise<{ unchanged: number; deleted: number }> {
  await tx.query(
    `CREATE TEMPORARY TABLE set_aside (n integer PRIMARY KEY) ON COMMIT DROP;
     CREATE TEMPORARY TABLE lost_addresses (n integer PRIMARY KEY) ON COMMIT DROP`,
  );
  const refuse = (sql: string, describe: (match: Match) => string, params?: unknown[]) =>
    mark(tx, 'set_aside', sql, { findings: faults, describe }, params);

  // These come first and see only the files, so that the same row of two wins in every run.
  await refuse(repeated('id'), ({ id, other }) => `The id ${quoted(id)} is also at ${other}.`);
  await refuse(
    repeated('username_key'),
    ({ username, other }) => `The username ${quoted(username)} is also at ${other}.`,
  );

  const deleted = await mark(
    tx,
    'set_aside',
    `SELECT n, other FROM (${KNOWN}) k JOIN deleted_users d ON d.id = k.other COLLATE "default"`,
    { findings: notes, describe: ({ username }) => `${quoted(username)} was imported and then deleted, and stays so.` },
  );
  await tx.query(`CREATE TEMPORARY TABLE known ON COMMIT DROP AS SELECT * FROM (${KNOWN}) s WHERE ${IS_NEW}`);
  const unchanged = await mark(tx, 'set_aside', 'SELECT * FROM known');

  await refuse(
    `SELECT n, u.username AS other FROM staged s JOIN users u ON u.id = s.id COLLATE "default"`,
    ({ id, other }) => `The id ${quoted(id)} belongs to a different user, ${quoted(other)}. ${USE_PREFIX}`,
  );
  await refuse(
    `SELECT n, '' AS other FROM staged s JOIN deleted_users d ON d.id = s.id COLLATE "default"`,
    ({ id }) => `The id ${quoted(id)} belonged to a deleted user. ${USE_PREFIX}`,
  );
  await refuse(
    `SELECT n, '' AS other FROM staged s
     WHERE id = ANY ($1) OR EXISTS (SELECT FROM stored_clients c WHERE c.client_id = s.id COLLATE "C")`,
    ({ id }) => `The id ${quoted(id)} is a client_id, so their tokens would have the same "sub". Use --id-prefix.`,
    [[...clients.keys()]],
  );
  await refuse(
    nameIsHeld(NEW_ROWS, 'username_key'),
    ({ username, other }) => `The name ${quoted(username)} belongs to a different user, with the id ${quoted(other)}.`,
  );
  await refuse(
    `SELECT n, '' AS other FROM staged s JOIN imported_users i USING (name_digest) WHERE s.id_made AND i.id_made`,
    ({ username }) => `A user ${quoted(username)} with another address was imported before. ${USE_PREFIX}`,
  );

  await refuse(
    idIsAName(NEW_ROWS),
    ({ id, other }) => `The id ${quoted(id)} is a name of the user with the id ${quoted(other)}. Use --id-prefix.`,
  );
  await refuse(
    nameIsAnId(NEW_ROWS, 'username_key'),
    ({ username }) =>
      `The name ${quoted(username)} is another user's id. If that user is in this import, use --id-prefix.`,
  );
  for (const outage of await findReserved(tx, NEW_ROWS, upstreams)) {
    notes.add({ n: 0, file: 'upstreams' }, `The names were not compared with those of ${outage}`);
  }
  await refuse('SELECT n, other FROM reserved WHERE NOT is_address', ({ other }) => other);

  // A username goes before an address, since a user can do without the address.
  await mark(
    tx,
    'lost_addresses',
    `SELECT DISTINCT ON (n) n, other FROM (
     SELECT n, 'the user with the id ' || other AS other FROM (${nameIsHeld(NEW_ROWS, 'email_key')}) held
     UNION ALL
     SELECT n, 'the user who has it as their id' FROM (${nameIsAnId(NEW_ROWS, 'email_key')}) ids
     UNION ALL
     SELECT n, 'a user of an upstream' FROM reserved WHERE is_address
     UNION ALL
     SELECT loser.n, 'the user at ' || ${PLACE} FROM (
       SELECT n, first_value(n) OVER (PARTITION BY key ORDER BY is_address, (is_held AND NOT email_verified) IS TRUE, n) AS first
       FROM staged s, LATERAL (VALUES (username_key, false), (email_key, true)) names (key, is_address)
       LEFT JOIN (SELECT key, true AS is_held FROM sign_in_names) taken USING (key)
       WHERE key IS NOT NULL AND ${IS_NEW}
     ) loser JOIN staged s ON s.n = loser.first WHERE loser.n <> loser.first
     ) reasons ORDER BY n, other DESC`,
    {
      findings: notes,
      describe: ({ username, email, other }) =>
        `${quoted(username)} comes without the e-mail address ${quoted(email)}, which belongs to ${other}.`,
    },
  );
  return { unchanged, deleted };
}

/** Adds to `table` the rows that `sql` finds among those not yet set aside, and counts them. */
async function mark(
  tx: Queryable,
  table: 'set_aside' | 'lost_addresses',
  sql: string,
  report?: { findings: Findings; describe: (match: Match) => string },
  params?: unknown[],
): Promise<number> {
  const matches = await tx.query<Match & { total: number }>(
    `WITH found AS MATERIALIZED (SELECT n, other FROM (${sql}) s WHERE ${IS_NEW}),
       marked AS (INSERT INTO ${table} SELECT n FROM found)
     SELECT n, file, line, "where", id, username, email, other, (SELECT count(*)::integer FROM found) AS total
     FROM (SELECT * FROM found ORDER BY n LIMIT ${MAX_LISTED}) listed JOIN staged USING (n)`,
    params,
  );
  const total = matches[0]?.total ?? 0;
  if (total > 0) await tx.query(`ANALYZE ${table}`);
  if (report) {
    for (const match of matches) report.findings.add(match, report.describe(match));
    report.findings.total += total - matches.length;
  }
  return total;
}
