import { resolve } from 'node:path';
import { BUILT_IN } from '../text/language.ts';
import { assembleBranding, type BrandFiles } from './branding.ts';
import { ADMIN_API, isPublic, STANDARD_SCOPES } from './built-ins.ts';
import type { Certificate } from './certificate.ts';
import type { ClientCertificates } from './client-certificates.ts';
import type { ClientLogos } from './client-logos.ts';
import type { Logo } from './logo.ts';
import type { CheckedFile } from './schema/file.ts';
import { standInFor } from './secrets.ts';
import type { Api, ClientOrigin } from './types.ts';

/** Fills in what depends on other keys. Every key that is not named here passes through as the schema gave it. */
export function assemble(
  file: CheckedFile,
  baseDir: string,
  brandFiles: BrandFiles,
  logos: ClientLogos,
  tls: Certificate | undefined,
  client_certificates: ClientCertificates | undefined,
) {
  const { $schema, branding, claims, apis, clients, sites, ...settings } = file;
  return {
    ...settings,
    data_dir: resolve(baseDir, file.data_dir),
    tls,
    client_certificates,
    /** The first seals, all open. Empty only with the embedded database, which then keeps a key in `data_dir`. */
    master_key: file.master_key ?? [],
    branding: assembleBranding(branding, brandFiles),
    languages: [...new Set(file.languages ?? [...BUILT_IN, ...(brandFiles.messages?.keys() ?? [])])],
    /** The file's own. The standard ones are in `built-ins.ts`. */
    claims: new Map([...claims].map(([name, claim]) => [name, { ...claim, scope: claim.scope ?? usualScope(name) }])),
    apis: new Map([...apis, ADMIN_API].map((api): [string, Api] => [api.id, api])),
    clients: new Map(
      clients.map((client) => [
        client.client_id,
        assembleClient(client, file.tokens.access_ttl, 'file', logos.get(client.logo_file)),
      ]),
    ),
    sites: sites.map((site) => ({ ...site, name: site.name ?? site.id })),
  };
}

// An entry that only adds `access_token` to phone_number must not also release it under `profile`.
function usualScope(claim: string): string {
  return [...STANDARD_SCOPES].find(([, claims]) => claims.includes(claim))?.[0] ?? 'profile';
}

export function assembleClient(
  { client_secret, logo_file, ...client }: CheckedFile['clients'][number],
  defaultTtl: number,
  origin: ClientOrigin = 'file',
  logo?: Logo,
) {
  const secret_hashes = [...(client_secret ?? []), ...(client.client_secret_hash ?? []).map(standInFor)];
  return {
    ...client,
    origin,
    ...(logo && { logo }),
    client_name: client.client_name ?? client.client_id,
    /** SHA-256 of each accepted secret, and then a stand-in for each slow hash. The secrets themselves are not kept. */
    secret_hashes,
    require_pkce: client.require_pkce || isPublic({ ...client, secret_hashes }),
    access_ttl: client.access_ttl ?? defaultTtl,
  };
}
