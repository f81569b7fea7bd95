import { STANDARD_SCOPES } from '../../platform/config/built-ins.ts';
import type { Config } from '../../platform/config/types.ts';
import { Names } from './names.ts';

interface Lookup {
  clients: Names;
  apis: Names;
  scopes: Names;
  /** Client ids, by the hex of their secrets' hashes. */
  secretOwners: Map<string, string>;
}

const lookups = new WeakMap<Config, Lookup>();

/** Built at a config's first need of it. */
export function lookupOf(config: Config): Lookup {
  const lookup = lookups.get(config) ?? {
    clients: new Names(config.clients.keys()),
    apis: new Names(config.apis.keys()),
    scopes: new Names([
      ...STANDARD_SCOPES.keys(),
      ...[...config.claims.values()].map((claim) => claim.scope),
      ...[...config.apis.values()].flatMap((api) => [...api.scopes.keys()]),
    ]),
    secretOwners: new Map(
      [...config.clients.values()].flatMap(({ client_id, secret_hashes }) =>
        secret_hashes.map((hash): [string, string] => [hash.toString('hex'), client_id]),
      ),
    ),
  };
  lookups.set(config, lookup);
  return lookup;
}
