import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Config } from '../config/types.ts';
import { Refusal, Unavailable } from '../refusal.ts';
import { Database } from './database.ts';
import type { Attachment } from './embedded/attach.ts';
import { DataFolder } from './embedded/folder.ts';
import { keptMasterKey } from './embedded/master-key.ts';
import { Rejected } from './errors.ts';
import { badKeyword } from './postgres/keywords.ts';
import { requireSuitablePostgres } from './postgres/suitable.ts';
import { targetOf } from './postgres/target.ts';
import { ensureSchema, latestVersion, type Schema, usableVersion } from './schema.ts';
import { Sealer } from './sealing.ts';

export interface Store {
  db: Database;
  sealer: Sealer;
  close(): Promise<void>;
}

export type StoreConfig = Pick<Config, 'database_url' | 'data_dir' | 'master_key'>;

interface Options {
  /** `server` and `migrate` upgrade the schema. A `command` only creates it where there is none. */
  purpose: 'server' | 'migrate' | 'command';
  log?: Logger;
}

/** Opens the configured database, or the embedded one, with its schema ready. A failure leaves nothing open. */
export async function openStore(config: StoreConfig, options: Options): Promise<Store & { schema: Schema }> {
  const { db, masterKeys, close } = await attach(config, options);
  try {
    const sealer = new Sealer(masterKeys);
    await requireSuitablePostgres(db);
    const { purpose, log } = options;
    const schema = await ensureSchema(db, { upgrade: purpose !== 'command', serving: purpose === 'server', log });
    if (schema.applied.length > 0) log?.info(schema, 'The schema was brought up to date');
    let closed: Promise<void> | undefined;
    return { db, sealer, schema, close: () => (closed ??= close()) };
  } catch (error) {
    // The first failure is the one that explains.
    await close().catch(() => {});
    throw error;
  }
}

/** Reaches the database, and leaves its schema as it is. */
export async function attach(config: StoreConfig, { purpose, log }: Options): Promise<Attachment> {
  const { database_url: url, master_key: masterKeys } = config;
  if (url === undefined) {
    const { attachEmbedded } = await import('./embedded/attach.ts');
    return attachEmbedded(config.data_dir, { masterKeys, server: purpose === 'server', log });
  }
  if (masterKeys.length === 0) throw new Refusal('master_key is required with database_url.');
  if (purpose === 'server' && ['read-only', 'standby'].includes(targetOf(url).wanted ?? '')) {
    throw badKeyword('target_session_attrs', 'asks for a read-only node, and a server has to write');
  }
  // The URL stays out of the log: a password can be in its query too, or in its path when a slash was not escaped.
  log?.info('The data is in the Postgres that database_url names');
  const db = new Database(url);
  return { db, masterKeys, close: () => db.close() };
}

const RETRY_MS = 500;

/** Tries until the database is there, or `signal` ends the wait. A wrong password or certificate will not get better by waiting. */
export async function onceAvailable<T>(
  attempt: () => Promise<T>,
  { signal, log, whileWaiting }: { signal: AbortSignal; log: Logger; whileWaiting: () => Promise<void> },
): Promise<T> {
  for (let reported: string | undefined; ; await sleep(RETRY_MS, undefined, { signal })) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      if (error instanceof Rejected) {
        throw new Refusal(`${error.message}. Check the user and password in database_url, and its other settings.`);
      }
      if (reported !== error.message) log.warn({ reason: error.message }, 'waiting for the database');
      if (reported === undefined) await whileWaiting();
      reported = error.message;
    }
  }
}

// Opening the embedded database makes whatever is missing. These look without making anything.

export function hasDatabase({ database_url, data_dir }: StoreConfig): boolean {
  return database_url !== undefined || existsSync(new DataFolder(data_dir).cluster);
}

interface MasterKeys {
  /** Empty when the file is missing. */
  keys: string[];
  /** Unset when `master_key` gives them. */
  file?: string;
}

export function findMasterKeys({ master_key, data_dir }: StoreConfig): MasterKeys {
  if (master_key.length > 0) return { keys: master_key };
  const folder = new DataFolder(data_dir);
  return { keys: existsSync(folder.masterKey) ? [keptMasterKey(folder)] : [], file: folder.masterKey };
}

/** Attaching never uses the master key, but would insist on one, or write a key file. */
export function attachWithoutKey(config: StoreConfig): Promise<Omit<Attachment, 'masterKeys'>> {
  return attach({ ...config, master_key: [randomUUID()] }, { purpose: 'command' });
}

/** Undefined where no server or command has made the database yet. */
export async function readIfCreated<T>(
  config: StoreConfig,
  read: (db: Database) => Promise<T>,
): Promise<T | undefined> {
  if (!hasDatabase(config)) return undefined;
  const { db, close } = await attachWithoutKey(config);
  try {
    if ((await usableVersion(db, await latestVersion())) === 0) return undefined;
    await ensureSchema(db, { upgrade: false });
    return await read(db);
  } finally {
    await close();
  }
}
