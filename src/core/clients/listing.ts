// The clients as an admin sees them: blocked ones too, never from a cache, and with no document fetched.
import type { Client, ClientOrigin, Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { clientsOfFile } from './clients.ts';
import { clientOf, getStored, listStored, type StoredClient } from './store.ts';

export const ORIGINS = ['file', 'api', 'registered', 'document'] as const satisfies ClientOrigin[];

export interface Listed {
  client: Client;
  /** Unset for a client of the file. */
  row?: StoredClient;
}

export interface ClientFilter {
  /** Part of an id or a name, in any letter case. */
  q?: string;
  origin?: ClientOrigin;
  blocked?: boolean;
}

export function fileClient(config: Config, id: string): Client | undefined {
  return clientsOfFile(config).find(({ client_id }) => client_id === id);
}

export async function lookUpClient(db: Queryable, config: Config, id: string): Promise<Listed | undefined> {
  const client = fileClient(config, id);
  if (client) return { client };
  const row = await getStored(db, id);
  return row && { client: clientOf(config, row), row };
}

/** In the file's order. */
export function matchingInFile(config: Config, { q = '', origin = 'file', blocked }: ClientFilter): Listed[] {
  if (origin !== 'file' || blocked) return [];
  return clientsOfFile(config)
    .filter(({ client_id, client_name }) => `${client_id}\n${client_name}`.toLowerCase().includes(q.toLowerCase()))
    .map((client) => ({ client }));
}

/** By id, without those whose id the file has taken. */
export async function matchingStored(
  db: Queryable,
  config: Config,
  { origin, ...query }: ClientFilter & { after?: string; limit: number },
): Promise<Listed[]> {
  if (origin === 'file') return [];
  const except = clientsOfFile(config).map(({ client_id }) => client_id);
  const rows = await listStored(db, { ...query, origins: origin && [origin], except });
  return rows.map((row) => ({ client: clientOf(config, row), row }));
}
