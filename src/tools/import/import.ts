import { record } from '../../core/audit/events.ts';
import { insertUsers } from '../../core/users/names/bulk.ts';
import { quoted } from '../../core/users/names/syntax.ts';
import type { Config } from '../../platform/config/types.ts';
import { Conflict } from '../../platform/refusal.ts';
import { type Database, lock, type Queryable, violatedConstraint } from '../../platform/store/database.ts';
import { IS_NEW, resolveConflicts } from './conflicts.ts';
import { type Finding, Findings, MAX_LISTED, type Position } from './findings.ts';
import type { Item } from './record.ts';
import { planRoles, storeRoles } from './roles.ts';
import { checkId, stage } from './stage.ts';

/** Rows with a password for a user who is here without one. */
const OFFERED = `
  FROM known k JOIN staged s USING (n) JOIN users u ON u.id = k.other COLLATE "default"
  WHERE s.password_hash IS NOT NULL AND u.password_hash IS NULL AND u.upstream IS NULL`;
/** A password would be the way in for someone whom the export keeps out. */
const KEPT_OUT = '(s.disabled AND NOT u.disabled)';

/** Fills the table `supplied`. Its users are locked, so a password that one of them sets meanwhile is never replaced. */
async function planPasswords(
  tx: Queryable,
  notes: Findings,
  { dryRun }: { dryRun: boolean },
): Promise<{ added: number; temporary: number }> {
  await tx.query('CREATE TEMPORARY TABLE supplied (n integer, user_id text) ON COMMIT DROP');
  const [{ added } = { added: 0 }] = await tx.query<{ added: number }>(
    `WITH found AS (SELECT n, u.id ${OFFERED} AND NOT ${KEPT_OUT} ${dryRun ? '' : 'FOR NO KEY UPDATE OF u'}),
       planned AS (INSERT INTO supplied SELECT min(n), id FROM found GROUP BY id RETURNING n)
     SELECT count(*)::integer AS added FROM planned`,
  );

  async function note(rows: string, describe: (name: string) => string): Promise<number> {
    const listed = await tx.query<Position & { username: string; total: number }>(
      `SELECT n, file, line, "where", s.username, count(*) OVER ()::integer AS total ${rows} ORDER BY n LIMIT ${MAX_LISTED}`,
    );
    for (const row of listed) notes.add(row, describe(quoted(row.username)));
    const total = listed[0]?.total ?? 0;
    notes.total += total - listed.length;
    return total;
  }
  await note(`${OFFERED} AND ${KEPT_OUT}`, (name) => `${name} gets no password, as the export has them disabled.`);
  const temporary = await note(
    `FROM staged s WHERE is_temporary AND password_hash IS NOT NULL AND (${IS_NEW} OR n IN (SELECT n FROM supplied))`,
    (name) => `The password of ${name} was temporary. Here it lasts, so give them a new one.`,
  );
  return { added, temporary };
}

/** Where the password came with a second factor, it does not sign in alone here either. */
async function storePasswords(tx: Queryable): Promise<void> {
  await tx.query(
    `UPDATE users u SET password_hash = s.password_hash,
       must_enrol = u.must_enrol OR (s.must_enrol AND NOT u.has_second_factor)
     FROM supplied p JOIN staged s USING (n) WHERE u.id = p.user_id`,
  );
}

/** For one statement over millions of users, and for a wait on the other end of a pipe. */
export const BULK_TIMEOUT_MS = 3_600_000;
const MAX_REPEATS_OF_NOTE = 20;

export interface ImportOptions {
  dryRun?: boolean;
  skipInvalid?: boolean;
  idPrefix?: string;
  onPhase?: (phase: 'checking' | 'storing') => void;
}

export interface ImportReport {
  dry_run: boolean;
  /** Faults keep the import from being stored. */
  refused: boolean;
  /** New users. This and the next five are 0 or empty in a refused import. */
  imported: number;
  without_password: number;
  must_enrol: number;
  roles_created: string[];
  /** Users who were here without a password, and get one. */
  passwords_added: number;
  /** How many of the passwords that are stored were temporary in the old system. */
  temporary_passwords: number;
  /** The other users who are here already. */
  unchanged: number;
  /** Users who were imported before and deleted since. */
  deleted: number;
  fault_count: number;
  note_count: number;
  faults: Finding[];
  notes: Finding[];
}

type Counts = Pick<ImportReport, 'imported' | 'without_password' | 'must_enrol'>;
const NOBODY: Counts = { imported: 0, without_password: 0, must_enrol: 0 };

/** One transaction. It locks no row that a login needs, but for users who gain a password or lose an address. */
export async function importUsers(
  db: Database,
  config: Pick<Config, 'clients' | 'upstreams'>,
  items: AsyncIterable<Item> | Iterable<Item>,
  { dryRun = false, skipInvalid = false, idPrefix = '', onPhase }: ImportOptions = {},
): Promise<ImportReport> {
  checkId(`${idPrefix}1`);
  const findings = { faults: new Findings(), notes: new Findings(MAX_REPEATS_OF_NOTE) };
  const { faults, notes } = findings;

  async function run(tx: Queryable): Promise<ImportReport> {
    // Every statement here reads whole tables, whose statistics may date from when they were empty.
    await tx.query(
      `SET LOCAL idle_in_transaction_session_timeout = ${BULK_TIMEOUT_MS};
       SET LOCAL work_mem = '32MB'; SET LOCAL jit = off; SET LOCAL enable_nestloop = off`,
    );
    const declared = await stage(tx, items, idPrefix, findings);
    onPhase?.('checking');
    if (!dryRun) await lock(tx, 'import');
    const known = await resolveConflicts(tx, config, findings);
    if (!dryRun) await lock(tx, 'roles');
    const roles = await planRoles(tx, declared, findings);
    const refused = faults.total > 0 && !skipInvalid;
    const counts = refused ? NOBODY : await countNew(tx);
    const { added, temporary } = refused ? { added: 0, temporary: 0 } : await planPasswords(tx, notes, { dryRun });
    if (!refused && !dryRun && counts.imported + roles.size + added > 0) {
      onPhase?.('storing');
      await storeRoles(tx, roles, declared);
      await storeUsers(tx);
      await storePasswords(tx);
      const details = {
        users: counts.imported,
        roles: roles.size,
        skipped: faults.total,
        ...(added > 0 && { passwords: added }),
      };
      await record(tx, { event: 'user.imported', details });
    }
    return {
      dry_run: dryRun,
      refused,
      ...counts,
      roles_created: refused ? [] : [...roles.keys()].sort(),
      passwords_added: added,
      temporary_passwords: temporary,
      unchanged: known.unchanged - added,
      deleted: known.deleted,
      fault_count: faults.total,
      note_count: notes.total,
      faults: faults.list(),
      notes: notes.list(),
    };
  }

  return db.transaction(run, { timeoutMs: BULK_TIMEOUT_MS }).catch((error) => {
    if (!['sign_in_name_has_one_user', 'users_pkey', 'roles_pkey'].includes(violatedConstraint(error) ?? ''))
      throw error;
    throw new Conflict('Somebody took one of these names during the import. Nothing was changed. Run it again.');
  });
}

async function countNew(tx: Queryable): Promise<Counts> {
  const [counts = NOBODY] = await tx.query<Counts>(
    `SELECT count(*)::integer AS imported, count(*) FILTER (WHERE password_hash IS NULL)::integer AS without_password,
       count(*) FILTER (WHERE must_enrol)::integer AS must_enrol
     FROM staged s WHERE ${IS_NEW}`,
  );
  return counts;
}

async function storeUsers(tx: Queryable): Promise<void> {
  await insertUsers(
    tx,
    `SELECT id, username, username_key, password_hash, disabled, must_enrol, attributes,
       CASE WHEN lost.n IS NULL THEN email END AS email, CASE WHEN lost.n IS NULL THEN email_key END AS email_key,
       email_verified AND email IS NOT NULL AND lost.n IS NULL AS email_verified
     FROM staged s LEFT JOIN lost_addresses lost USING (n) WHERE ${IS_NEW}`,
  );
  await tx.query(
    `INSERT INTO user_roles (user_id, role) SELECT id, unnest(roles) FROM staged s WHERE ${IS_NEW} ORDER BY id;
     INSERT INTO imported_users (user_id, name_digest, email_digest, id_made)
     SELECT id, name_digest, email_digest, id_made FROM staged s WHERE ${IS_NEW} ORDER BY id;
     -- A running server's plans may be made for tables that were nearly empty.
     ANALYZE (SKIP_LOCKED) users, sign_in_names, user_roles, imported_users`,
  );
}
