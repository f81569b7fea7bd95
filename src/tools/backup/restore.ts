import { Refusal } from '../../platform/refusal.ts';
import { namesOf } from '../../platform/store/catalog.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { QueryError } from '../../platform/store/errors.ts';
import { findMasterKeys } from '../../platform/store/existing.ts';
import { attach, type StoreConfig } from '../../platform/store/open.ts';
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
import { type Header, opensWith, type Summary } from './format.ts';
import { load } from './load.ts';
import { readBackupFile } from './read.ts';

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
