import type { Client, Config } from '../../../platform/config/types.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import { findMasterKeys } from '../../../platform/store/open.ts';
import { Sealer } from '../../../platform/store/sealing.ts';
import { fingerprint, readFingerprintKey, type Use, type UseKind } from './recorder.ts';

/** It has no prototype, so any name can be looked up. */
export type LastUses = Record<string, Date>;

export interface ClientUsage {
  last_used: Date | null;
  last_token: Date | null;
  grant_types: LastUses;
  redirect_uris: LastUses;
  post_logout_redirect_uris: LastUses;
  origins: LastUses;
  scopes: LastUses;
  apis: LastUses;
  /** The APIs whose tokens it introspected or exchanged, by its place in `served_by`. */
  served: LastUses;
  /** The keys of its `jwks`, by `kid`. */
  keys: LastUses;
  /** When it last did without `pkce`, `par` or `dpop`. */
  without: LastUses;
  /** In the file's order. */
  secrets: (Date | null)[];
}

export function latest(dates: (Date | null | undefined)[]): Date | null {
  return dates.reduce<Date | null>((last, date) => (date && (!last || date > last) ? date : last), null);
}

/** The recorded use of each of these clients. */
export async function usageOf(db: Queryable, config: Config, clients: Client[]): Promise<Map<string, ClientUsage>> {
  const uses = await db.query<Use>(
    'SELECT client_id, kind, value, used_at FROM client_usage WHERE client_id = ANY($1) ORDER BY value',
    [clients.map(({ client_id }) => client_id)],
  );
  const { keys } = findMasterKeys(config);
  const key = keys.length > 0 ? await readFingerprintKey(db, new Sealer(keys)) : undefined;
  const byClient = new Map<string, Use[]>(clients.map(({ client_id }) => [client_id, []]));
  for (const use of uses) byClient.get(use.client_id)?.push(use);
  return new Map(clients.map((one) => [one.client_id, summarize(one, byClient.get(one.client_id) ?? [], key)]));
}

function summarize(client: Client, uses: Use[], key: Buffer | undefined): ClientUsage {
  const of = (kind: UseKind): LastUses => {
    const dates: LastUses = Object.create(null);
    for (const use of uses) if (use.kind === kind) dates[use.value] = use.used_at;
    return dates;
  };
  const secrets = of('secret');
  // A use that cannot be matched to a secret counts for each, so that none looks safe to remove.
  const useOfSecret = (hash: Buffer): Date | null =>
    latest(key ? [secrets[fingerprint(key, client.client_id, hash)], secrets['']] : Object.values(secrets));
  return {
    last_used: latest(uses.map((use) => use.used_at)),
    last_token: of('token')[''] ?? null,
    grant_types: of('grant_types'),
    redirect_uris: of('redirect_uris'),
    post_logout_redirect_uris: of('post_logout_redirect_uris'),
    origins: of('origins'),
    scopes: of('scopes'),
    apis: of('apis'),
    served: of('served'),
    keys: of('keys'),
    without: of('without'),
    secrets: client.secret_hashes.map(useOfSecret),
  };
}
