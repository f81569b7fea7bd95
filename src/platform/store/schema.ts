import { readdir } from 'node:fs/promises';
import { sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Logger } from 'pino';
import { Refusal } from '../refusal.ts';
import { KINDS, namesOf, type SchemaObject, schemaObjects } from './catalog.ts';
import { type Database, isWritable, lock, type Queryable } from './database.ts';
import { QueryError } from './errors.ts';
import { findPrivilegeChanges, type PrivilegeChange, rolesOf } from './postgres/privileges.ts';

const MIGRATIONS = fileURLToPath(new URL('../../../migrations', import.meta.url));
const TABLE = 'grantor_migrations';
/** For a step that rewrites a large table, and for the replicas that wait behind it. */
export const MIGRATION_TIMEOUT_MS = 600_000;
/** A migration's promise that builds whose own latest migration is this one, or a later one, can run on its result. */
const OLDEST_BUILD = /^-- oldest build: (\d+)\r?$/m;

const ADVICE: Record<string, string> = {
  '42P07': 'Give Grantor a database or a schema of its own.',
  '42501': 'The user in database_url needs the right to create tables in its schema.',
};

export interface Schema {
  version: number;
  /** The migrations that this call applied, such as `001.users`. */
  applied: string[];
}

interface Options {
  /** Whether a schema that exists may be changed. */
  upgrade: boolean;
  /** Whether the caller is a server. */
  serving?: boolean;
  log?: Logger;
  folder?: string;
}

interface AppliedMigration {
  version: number;
  oldest_build: number | null;
  /** What it created, such as `TABLE users`. This tells Grantor's tables from another application's. */
  objects: string[] | null;
}

/** Brings the schema and its privileges up to date, wholly or not at all. Of replicas that start together, one does the work. */
export async function ensureSchema(
  db: Database,
  { upgrade, serving = false, log, folder = MIGRATIONS }: Options,
): Promise<Schema> {
  const latest = await latestVersion(folder);
  const isBehind = (version: number) => {
    if (version > 0 && version < latest && !upgrade) {
      throw new Refusal(
        `The database's schema is at version ${version}, and this Grantor needs ${latest}. Run \`grantor migrate\`.`,
      );
    }
    return version < latest;
  };

  const seen = await usableVersion(db, latest);
  const canChangePrivileges = async (): Promise<boolean> =>
    upgrade && (await pendingPrivilegeChanges(db, serving)).some(({ allowed }) => allowed) && isWritable(db);
  if (!isBehind(seen) && !(await canChangePrivileges())) return { version: seen, applied: [] };
  return db.transaction(
    async (tx) => {
      await lockMigrations(tx);
      const version = await usableVersion(tx, latest);
      const applied = isBehind(version) ? await migrate(tx, version, latest, folder) : [];
      const roles = await closeToOthers(tx, serving);
      if (version > 0 && roles.length > 0)
        log?.info({ roles }, "Grantor's tables and functions were closed to other roles");
      return { version: Math.max(version, latest), applied };
    },
    { timeoutMs: MIGRATION_TIMEOUT_MS },
  );
}

/** The version of this build's last migration. */
export async function latestVersion(folder = MIGRATIONS): Promise<number> {
  return Math.max(...(await readdir(folder)).map((file) => Number(/^(\d+)\.do\..+\.sql$/.exec(file)?.[1] ?? 0)));
}

/** The database's version, or 0 with no schema. One above `latest` is refused, unless each newer step allows it. */
export async function usableVersion(db: Queryable, latest: number): Promise<number> {
  const steps = await appliedMigrations(db);
  const version = steps.at(-1)?.version ?? 0;
  if (steps.some((step) => (step.oldest_build ?? step.version) > latest && step.version > latest)) {
    throw new Refusal(
      `The database's schema is at version ${version}, which is too new for this Grantor, at ${latest}. ` +
        'Run the newer release, or restore a backup from before the upgrade into an empty database.',
    );
  }
  return version;
}

export function lockMigrations(tx: Queryable): Promise<void> {
  return lock(tx, 'migrations');
}

/** Keeps migrations waiting until the transaction ends. Unlike a query, it does not yet take the snapshot. */
export async function holdSchemaStill(tx: Queryable): Promise<void> {
  await tx.query(`LOCK TABLE ${TABLE} IN SHARE MODE`);
}

/** What the migrations made and is still there. */
export async function ownObjects(db: Queryable): Promise<SchemaObject[]> {
  const made = new Set((await appliedMigrations(db)).flatMap((step) => step.objects ?? []));
  return (await schemaObjects(db)).filter((object) => made.has(labelOf(object)));
}

export async function pendingPrivilegeChanges(db: Queryable, serving: boolean): Promise<PrivilegeChange[]> {
  const objects = await ownObjects(db);
  return objects.length === 0 ? [] : findPrivilegeChanges(db, [...objects, { kind: 'TABLE', name: TABLE }], serving);
}

/** Gives the roles that lost access. The caller has `lockMigrations`, in the transaction that made any new tables. */
export async function closeToOthers(tx: Queryable, serving = false): Promise<string[]> {
  const changes = (await pendingPrivilegeChanges(tx, serving)).filter(({ allowed }) => allowed);
  if (changes.length > 0) await tx.query(changes.map(({ sql }) => sql).join(';'));
  return rolesOf(changes);
}

/** With no CASCADE, so that it fails where something of another application depends on Grantor's. */
export async function dropSchema(tx: Queryable): Promise<void> {
  const objects = await ownObjects(tx);
  for (const kind of KINDS) {
    const names = namesOf(objects, kind);
    if (names.length > 0) await tx.query(`DROP ${kind} IF EXISTS ${names.join(', ')}`);
  }
  await tx.query(`DROP TABLE ${TABLE}`);
}

function labelOf({ kind, name }: SchemaObject): string {
  return `${kind} ${name}`;
}

async function appliedMigrations(db: Queryable): Promise<AppliedMigration[]> {
  const tables = await db.query('SELECT FROM pg_tables WHERE schemaname = current_schema() AND tablename = $1', [
    TABLE,
  ]);
  try {
    return tables.length === 0 ? [] : await db.query<AppliedMigration>(`SELECT * FROM ${TABLE} ORDER BY version`);
  } catch (error) {
    if (!(error instanceof QueryError && error.code === '42501')) throw error;
    throw new Refusal(
      "The user in database_url may not read Grantor's tables. Use their owner, or grant this user " +
        'SELECT, INSERT, UPDATE and DELETE on them and run `grantor migrate` as the owner.',
    );
  }
}

/** Applies the migrations after `from`, up to `to`, and gives their names. The caller has `lockMigrations`. */
export async function migrate(tx: Queryable, from: number, to: number, folder = MIGRATIONS): Promise<string[]> {
  if (from === to) return [];
  const { default: Postgrator } = await import('postgrator');
  const postgrator = new Postgrator({
    driver: 'pg',
    schemaTable: TABLE,
    migrationPattern: `${literalPattern(folder)}/*.sql`,
    newline: 'LF',
    execQuery: async (sql) => ({ rows: await tx.query(sql) }),
    execSqlScript: async (sql) => {
      await tx.query(sql);
    },
  });
  await postgrator.getMigrations();
  const pending = postgrator.getRunnableMigrations(from, to);
  if (pending.at(-1)?.version !== to)
    throw new Refusal(`The migrations in ${folder} cannot be read. Install Grantor in a plainer path.`);

  try {
    // Postgrator's own `migrate` would take a table of this name in any other schema for its own.
    await tx.query(
      `CREATE TABLE IF NOT EXISTS ${TABLE} (
         version integer PRIMARY KEY, name text, md5 text, run_at timestamp, oldest_build integer, objects text[]
       )`,
    );
    // Waits for `holdSchemaStill` before it locks any table that a server uses.
    await tx.query(`LOCK TABLE ${TABLE} IN ROW EXCLUSIVE MODE`);
    let before = (await schemaObjects(tx)).map(labelOf);
    for (const migration of pending) {
      await postgrator.runMigrations([migration]);
      const after = (await schemaObjects(tx)).map(labelOf);
      await tx.query(`UPDATE ${TABLE} SET oldest_build = $2, objects = $3 WHERE version = $1`, [
        migration.version,
        OLDEST_BUILD.exec(await migration.getSql())?.[1],
        after.filter((label) => !before.includes(label)),
      ]);
      before = after;
    }
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    throw new Refusal(`The schema was left as it was: ${error.message}. ${ADVICE[error.code] ?? ''}`.trim());
  }
  return pending.map(({ version, name }) => `${String(version).padStart(3, '0')}.${name}`);
}

/** Postgrator finds files by a glob, in which brackets or a star in the install path would be patterns. */
function literalPattern(path: string): string {
  return path.replaceAll(sep, '/').replace(/[\\*?[\](){}!+@]/g, '\\$&');
}
