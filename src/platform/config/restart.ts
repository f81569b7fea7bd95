import { isDeepStrictEqual } from 'node:util';
import type { Config } from './types.ts';

/** What a running server cannot change, by the key that sets it. A new certificate needs no restart. */
function fixedAtStart(config: Config): Record<string, unknown> {
  const { issuer, listen, metrics_listen, database_url, redis_url } = config;
  const data_dir = database_url === undefined ? config.data_dir : undefined;
  return {
    issuer,
    listen,
    metrics_listen,
    'client_certificates.listen': config.client_certificates?.listen,
    tls: config.tls !== undefined,
    data_dir,
    database_url,
    redis_url,
  };
}

export function keysNeedingRestart(running: Config, proposed: Config): string[] {
  const [before, after] = [fixedAtStart(running), fixedAtStart(proposed)];
  const changed = Object.keys(before).filter((key) => !isDeepStrictEqual(before[key], after[key]));
  // Without one in the file, the key is the one in data_dir, which is read at start.
  return running.master_key.length > 0 && proposed.master_key.length === 0 ? [...changed, 'master_key'] : changed;
}
