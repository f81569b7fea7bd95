import { record } from '../../core/audit/events.ts';
import { insertUsers } from '../../core/users/names/bulk.ts';
import type { Config } from '../../platform/config/types.ts';
import { Conflict } from '../../platform/refusal.ts';
import { type Database, lock, type Queryable, violatedConstraint } from '../../platform/store/database.ts';
import { checkId } from './check.ts';
import { IS_NEW, resolveConflicts } from './conflicts.ts';
import { type Finding, Findings } from './findings.ts';
import { planPasswords, storePasswords } from './passwords.ts';
import type { Item } from './record.ts';
import { planRoles, storeRoles } from './roles.ts';
import { stage } from './stage.ts';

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
