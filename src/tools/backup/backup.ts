import { createHash, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { link, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { readKeys } from '../../core/keys/table.ts';
import { Refusal } from '../../platform/refusal.ts';
import { namesOf, storedColumns } from '../../platform/store/catalog.ts';
import { pagesOf, type Queryable } from '../../platform/store/database.ts';
import { flushFolder, hasCode } from '../../platform/store/embedded/folder.ts';
import { attach, findMasterKeys, hasDatabase, type StoreConfig } from '../../platform/store/open.ts';
import {
  holdSchemaStill,
  latestVersion,
  MIGRATION_TIMEOUT_MS,
  ownObjects,
  usableVersion,
} from '../../platform/store/schema.ts';
import {
  type Entry,
  FIRST_LINE,
  type Header,
  lastLine,
  opensWith,
  type Row,
  type Summary,
  TEXT_FORMS,
} from './format.ts';

type Append = (lines: (Header | Entry)[]) => Promise<void>;

/** The file gets its name only when it is whole and on disk. */
async function writeBackupFile<T>(file: string, replace: boolean, fill: (append: Append) => Promise<T>): Promise<T> {
  if (!replace && existsSync(file)) throw taken(file);
  const draft = `${file}.${randomBytes(4).toString('hex')}.partial`;
  try {
    const result = await writeDraft(draft, fill);
    await (replace ? rename(draft, file) : nameOnce(draft, file));
    flushFolder(dirname(file));
    return result;
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new Refusal(`Cannot write ${file}: ${error.message}`);
  } finally {
    // The first failure is the one that explains.
    await rm(draft, { force: true }).catch(() => {});
  }
}

async function writeDraft<T>(draft: string, fill: (append: Append) => Promise<T>): Promise<T> {
  const handle = await open(draft, 'wx', 0o600);
  try {
    const hash = createHash('sha256');
    const write = (text: string): Promise<void> => {
      hash.update(text);
      return handle.appendFile(text);
    };
    await write(FIRST_LINE);
    const result = await fill((lines) => write(lines.map((line) => `${JSON.stringify(line)}\n`).join('')));
    await handle.appendFile(lastLine(hash.digest('hex')));
    await handle.sync();
    return result;
  } finally {
    await handle.close();
  }
}

/** A link never replaces a file that has appeared meanwhile. Some network and FAT volumes have no links. */
async function nameOnce(draft: string, file: string): Promise<void> {
  try {
    await link(draft, file);
  } catch (error) {
    if (hasCode(error, 'EEXIST') || existsSync(file)) throw taken(file);
    await rename(draft, file);
  }
}

function taken(file: string): Refusal {
  return new Refusal(`${file} already exists. Choose another name, or add --force to replace it.`);
}

const FETCH_ROWS = 500;

interface Options {
  replace?: boolean;
  /** Of the migrations. */
  folder?: string;
}

interface BackupSummary extends Summary {
  /** `file` is null when the config gives the key. `fits` is whether it opens the signing keys in the backup. */
  master_key: { file: string | null; fits: boolean };
}

/** Writes one snapshot of Grantor's tables. An older schema is taken as it is, as that is the backup before an upgrade. */
export async function backUp(config: StoreConfig, file: string, options: Options = {}): Promise<BackupSummary> {
  if (!hasDatabase(config)) throw new Refusal(`There is no database in ${config.data_dir} to back up. Check data_dir.`);
  const latest = await latestVersion(options.folder);
  const { db, masterKeys, close } = await attach(config, { purpose: 'command' });
  try {
    if ((await usableVersion(db, latest)) === 0) throw new Refusal('The database has no tables of Grantor to back up.');
    const { header, rows } = await writeBackupFile(file, options.replace ?? false, (append) =>
      db.transaction((tx) => dump(tx, latest, append), { timeoutMs: MIGRATION_TIMEOUT_MS }),
    );
    const master_key = { file: findMasterKeys(config).file ?? null, fits: opensWith(header, masterKeys) };
    return { created_at: header.created_at, schema_version: header.schema_version, rows, master_key };
  } finally {
    await close();
  }
}

async function dump(tx: Queryable, latest: number, append: Append): Promise<{ header: Header; rows: Summary['rows'] }> {
  // With row security off, a policy that would hide rows is an error.
  await tx.query(
    `SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; SET LOCAL row_security = off; ${TEXT_FORMS}`,
  );
  await holdSchemaStill(tx);
  const objects = await ownObjects(tx);
  const tables = namesOf(objects, 'TABLE');
  if (tables.length === 0) throw new Refusal("grantor_migrations does not say which tables are Grantor's.");

  const keys = tables.includes('signing_keys') ? await readKeys(tx) : [];
  const header: Header = {
    created_at: new Date().toISOString(),
    schema_version: await usableVersion(tx, latest),
    sealed_keys: keys.flatMap(({ kid, private_jwk }) =>
      private_jwk ? { kid, sealed: private_jwk.toString('base64') } : [],
    ),
  };
  await append([header]);

  const rows: Summary['rows'] = {};
  for (const table of tables) rows[table] = await dumpTable(tx, table, append);
  // Sequences stand outside the snapshot, so they are at or past every value in it.
  for (const sequence of namesOf(objects, 'SEQUENCE')) {
    const states = await tx.query<{ last_value: string; is_called: boolean }>(
      `SELECT last_value::text, is_called FROM ${sequence}`,
    );
    await append(states.map((state) => ({ sequence, ...state })));
  }
  return { header, rows };
}

async function dumpTable(tx: Queryable, table: string, append: Append): Promise<number> {
  const columns = (await storedColumns(tx, table)).map(({ name }) => name);
  await append([{ table, columns }]);
  const values = columns.map((name) => `${name}::text COLLATE "C"`).join(', ');
  const sql = `SELECT to_json(ARRAY[${values}]::text[]) AS row FROM ONLY ${table}`;
  let count = 0;
  for await (const page of pagesOf<{ row: Row }>(tx, sql, FETCH_ROWS)) {
    await append(page.map(({ row }) => row));
    count += page.length;
  }
  return count;
}
