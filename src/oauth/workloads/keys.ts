import { createLocalJWKSet, type JWTVerifyGetKey } from 'jose';
import { isSecure, readJson } from '../../guard/issuer.ts';
import { KeyCache } from '../../guard/key-cache.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { fetchForClient } from '../client-fetch.ts';

export type Workload = NonNullable<Client['workload']>[number];

const MAX_PLATFORMS = 1000;

/** Not of one config, so that a reload during an outage loses no keys. The last used is last. */
const caches = new Map<string, KeyCache>();
const ownKeys = new WeakMap<Workload, JWTVerifyGetKey>();

function cacheOf(config: Config, client: Client, { issuer, jwks_uri }: Workload): KeyCache {
  const { origin } = client;
  const discover = async (): Promise<string> => {
    const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
    const { issuer: named, jwks_uri: found } = await readJson(await fetchForClient(config, { origin }, url));
    if (named !== issuer) throw new Error('its discovery document names another issuer');
    if (typeof found === 'string' && URL.canParse(found) && (config.allow_insecure_http || isSecure(found)))
      return found;
    throw new Error('its discovery document has no jwks_uri on https');
  };
  const hosts = origin === 'file' ? 'any' : (config.client_registration?.allowed_hosts ?? []);
  const name = JSON.stringify([issuer, jwks_uri, hosts, config.allow_insecure_http]);
  const cache =
    caches.get(name) ??
    new KeyCache(async () => {
      const response = await fetchForClient(config, { origin }, jwks_uri ?? (await discover()));
      return { body: await readJson(response), headers: response.headers };
    });
  caches.delete(name);
  caches.set(name, cache);
  for (const oldest of caches.keys()) {
    if (caches.size <= MAX_PLATFORMS) break;
    caches.delete(oldest);
  }
  return cache;
}

/** Undefined if the platform has no such key. Throws what kept its keys from being fetched. */
export async function platformKeys(
  config: Config,
  client: Client,
  workload: Workload,
  kid: string | undefined,
): Promise<JWTVerifyGetKey | undefined> {
  if (!workload.jwks) return cacheOf(config, client, workload).keysWith(kid);
  if (!ownKeys.has(workload)) ownKeys.set(workload, createLocalJWKSet(workload.jwks));
  return ownKeys.get(workload);
}
