import { Refusal } from '../../platform/refusal.ts';
import { namesOf, storedColumns } from '../../platform/store/catalog.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { QueryError } from '../../platform/store/errors.ts';
import { attach, findMasterKeys, type StoreConfig } from '../../platform/store/open.ts';
import { requireSuitablePostgres } from '../../platform/store/postgres/suitable.ts';
import {
  closeToOthers,
  dropSchema,
  latestVersion,
  lockMigrations,
  MIGRATION_TIMEOUT_MS,
  migrate,
  ownObjects,
  usableVersion,
} from '../../platform/store/schema.ts';
import { type Entry, type Header, opensWith, type Row, type Summary, TEXT_FORMS } from './format.ts';
import { readBackupFile } from './read.ts';

const BATCH_CHARACTERS = 1024 * 1024;

/** Replaces the rows of a schema that is at the backup's version. No name in the file reaches SQL unless it is a table's. */
async function load(tx: Queryable, entries: AsyncIterable<Entry>): Promise<Summary['rows']> {
  await tx.query(TEXT_FORMS);
  const objects = await ownObjects(tx);
  const tables = namesOf(objects, 'TABLE');
  const awaited = { tables: new Set(tables), sequences: new Set(namesOf(objects, 'SEQUENCE')) };
  const resume = await suspendRules(tx, tables);
  // What the migrations seeded is in the backup too.
  await tx.query(`TRUNCATE ${tables.join(', ')}`);

  const rows: Summary['rows'] = {};
  let loader: TableLoader | undefined;
  for await (const entry of entries) {
    if (Array.isArray(entry)) {
      if (!loader) throw misfit('a row');
      await loader.add(entry);
    } else if ('table' in entry) {
      await loader?.flush();
      if (!awaited.tables.delete(entry.table)) throw misfit(entry.table);
      loader = await tableLoader(tx, entry.table, entry.columns, rows);
    } else {
      if (!awaited.sequences.delete(entry.sequence)) throw misfit(entry.sequence);
      await tx.query('SELECT setval($1, $2, $3)', [entry.sequence, entry.last_value, entry.is_called]);
    }
  }
  await loader?.flush();
  const [missing] = [...awaited.tables, ...awaited.sequences];
  if (missing) throw misfit(missing);
  await resume();
  return rows;
}

/**
 * Triggers would make rows that the backup already has, and foreign keys would ask for an order that a cycle lacks.
 * A table's owner may set both aside, while `session_replication_role` takes a superuser. Resuming checks every key.
 */
async function suspendRules(tx: Queryable, tables: string[]): Promise<() => Promise<void>> {
  const rules = await tx.query<{ suspend: string; resume: string }>(
    `SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS suspend,
            format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) AS resume
     FROM pg_constraint WHERE contype = 'f' AND conrelid = ANY ($1::regclass[])
     UNION ALL
     SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname),
            format('ALTER TABLE %s ENABLE TRIGGER %I', tgrelid::regclass, tgname)
     FROM pg_trigger WHERE NOT tgisinternal AND tgenabled = 'O' AND tgrelid = ANY ($1::regclass[])`,
    [tables],
  );
  for (const { suspend } of rules) await tx.query(suspend);
  return async () => {
    for (const { resume } of rules) await tx.query(resume);
  };
}

interface TableLoader {
  add(row: Row): Promise<void>;
  flush(): Promise<void>;
}

async function tableLoader(
  tx: Queryable,
  table: string,
  names: string[],
  counts: Summary['rows'],
): Promise<TableLoader> {
  const columns = await storedColumns(tx, table);
  const list = columns.map(({ name }) => name).join(', ');
  if (list !== names.join(', ')) throw misfit(table);
  const values = columns.map(({ type }, index) => `(value ->> ${index})::${type}`).join(', ');
  const insert = `INSERT INTO ${table} (${list}) OVERRIDING SYSTEM VALUE SELECT ${values} FROM jsonb_array_elements($1)`;
  let batch = '';
  let count = 0;

  async function flush(): Promise<void> {
    if (batch) await tx.query(insert, [`[${batch}]`]);
    batch = '';
    counts[table] = count;
  }

  async function add(row: Row): Promise<void> {
    if (row.length !== columns.length) throw misfit(table);
    batch += `${batch ? ',' : ''}${JSON.stringify(row)}`;
    count++;
    if (batch.length >= BATCH_CHARACTERS) await flush();
  }

  return { add, flush };
}

function misfit(what: string): Refusal {
  return new Refusal(
    `The backup and this Grantor's schema differ in ${what}, so nothing was restored. Use the release that wrote it.`,
  );
}

/** No migration seeds these, and a database in use has a row in one. Looking there first takes no lock from a server. */
const SIGNS_OF_USE = ['users', 'signing_keys'];

interface RestoreSummary extends Summary {
  /** The migrations that brought an older backup up to date. */
  applied: string[];
}

/** Fills an empty database from a backup, in one transaction. `folder` has the migrations. */
export function restore(config: StoreConfig, file: string, folder?: string): Promise<RestoreSummary> {
  return readBackupFile(file, async (header, entries) => {
    const { created_at, schema_version } = header;
    const latest = await latestVersion(folder);
    if (schema_version > latest) {
      throw new Refusal(
        `The backup's schema is at version ${schema_version}, which is too new for this Grantor, at ${latest}. ` +
          'Restore it with the release that wrote it, or a later one.',
      );
    }
    requireMasterKey(config, header);

    const { db, close } = await attach(config, { purpose: 'command' });
    const fill = async (tx: Queryable): Promise<RestoreSummary> => {
      await lockMigrations(tx);
      await removeEmptySchema(tx, await usableVersion(tx, latest), folder);
      await migrate(tx, 0, schema_version, folder);
      const rows = await load(tx, entries);
      const applied = await migrate(tx, schema_version, latest, folder);
      await closeToOthers(tx);
      return { created_at, schema_version, rows, applied };
    };
    try {
      await requireSuitablePostgres(db);
      return await db.transaction(fill, { timeoutMs: MIGRATION_TIMEOUT_MS });
    } catch (error) {
      throw error instanceof QueryError ? new Refusal(`Nothing was restored: ${error.message}.`) : error;
    } finally {
      await close();
    }
  });
}

function requireMasterKey(config: StoreConfig, header: Header): void {
  const { keys, file } = findMasterKeys(config);
  if (keys.length === 0) {
    throw new Refusal(
      'Restoring needs the master key that the backup was made with. ' +
        `Put its master.key in data_dir, as ${file}, or set master_key.`,
    );
  }
  if (!opensWith(header, keys)) {
    throw new Refusal(
      `${file ?? 'master_key'} cannot open the signing keys in the backup, so nothing was restored. ` +
        'Use the master key that the backup was made with, or add it to the list in master_key.',
    );
  }
}

/** A schema is empty when it has the rows that its migrations seed and no more. To learn those, it is made afresh. */
async function removeEmptySchema(tx: Queryable, version: number, folder?: string): Promise<void> {
  if (version === 0) return;
  const tables = await ownTables(tx);
  for (const table of SIGNS_OF_USE.filter((name) => tables.includes(name))) {
    if ((await tx.query(`SELECT FROM ${table} LIMIT 1`)).length > 0) throw notEmpty(table);
  }
  // Otherwise a row could arrive between the count and the drop.
  await tx.query(`LOCK TABLE ${tables.join(', ')}`);
  const found = await countRows(tx, tables);
  await dropSchema(tx);
  await migrate(tx, 0, Math.min(version, await latestVersion(folder)), folder);
  const seeded = await countRows(tx, await ownTables(tx));
  for (const [table, count] of found) if (count > (seeded.get(table) ?? 0)) throw notEmpty(table);
  await dropSchema(tx);
}

async function ownTables(tx: Queryable): Promise<string[]> {
  return namesOf(await ownObjects(tx), 'TABLE');
}

async function countRows(tx: Queryable, tables: string[]): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  for (const table of tables) {
    for (const { count } of await tx.query<{ count: string }>(`SELECT count(*) FROM ${table}`)) {
      counts.set(table, Number(count));
    }
  }
  return counts;
}

function notEmpty(table: string): Refusal {
  return new Refusal(
    `The database is not empty: ${table} has rows. Nothing was changed. ` +
      'Restore into a new database or data_dir, before any server starts on it.',
  );
}
