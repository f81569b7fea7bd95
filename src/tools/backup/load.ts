import { Refusal } from '../../platform/refusal.ts';
import { namesOf, storedColumns } from '../../platform/store/catalog.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { ownObjects } from '../../platform/store/schema.ts';
import { type Entry, type Row, type Summary, TEXT_FORMS } from './format.ts';

const BATCH_CHARACTERS = 1024 * 1024;

/** Replaces the rows of a schema that is at the backup's version. No name in the file reaches SQL unless it is a table's. */
export async function load(tx: Queryable, entries: AsyncIterable<Entry>): Promise<Summary['rows']> {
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
