import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import type { Database } from './database.ts';
import type { Attachment } from './embedded/attach.ts';
import { DataFolder } from './embedded/folder.ts';
import { keptMasterKey } from './embedded/master-key.ts';
import { attach, type StoreConfig } from './open.ts';
import { ensureSchema, latestVersion, usableVersion } from './schema.ts';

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
