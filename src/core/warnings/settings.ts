import { isLoopbackHost } from '../../platform/config/address.ts';
import type { Config } from '../../platform/config/types.ts';
import { hashFault } from '../users/hashes/parse.ts';
import type { Note } from './warnings.ts';

export function wildcardRedirects({ clients }: Config): Note[] {
  return [...clients.values()].flatMap(({ client_id, redirect_uris, post_logout_redirect_uris }) =>
    [...new Set([...redirect_uris, ...post_logout_redirect_uris])]
      .filter((uri) => uri.includes('*'))
      .map((uri) => ({
        message: `The client ${client_id} has the redirect URI ${uri}, and a wildcard is never expanded: * matches only itself.`,
        advice: 'List each URI exactly as the app sends it.',
      })),
  );
}

export function otherPort({ issuer, listen }: Config): Note[] {
  const { hostname, port, protocol } = new URL(issuer);
  const published = Number(port || (protocol === 'https:' ? 443 : 80));
  const ports = [...new Set(listen.map((address) => address.port))];
  if (!isLoopbackHost(hostname) || ports.length === 0 || ports.includes(published) || ports.includes(0)) return [];
  return [
    {
      message: `The issuer sends apps to port ${published}, and Grantor listens on port ${ports.join(' and ')}.`,
      advice: 'Give issuer and listen the same port, unless a proxy or a port mapping joins them.',
    },
  ];
}

/** The config knows only a hash's outline. */
export function unusableSecretHashes({ clients }: Config): Note[] {
  return [...clients.values()].flatMap(({ client_id, client_secret_hash = [] }) =>
    client_secret_hash
      .flatMap((hash) => hashFault(hash) ?? [])
      .map((fault) => ({
        message: `No secret can match the client_secret_hash of ${client_id}. ${fault.replace('password ', '')}`,
        advice: 'Copy the whole hash again, or give the client a client_secret.',
      })),
  );
}

export function shortRetention({ keys, tokens, clients }: Config): Note[] {
  const longest = [...clients.values()].reduce((most, client) => Math.max(most, client.access_ttl), tokens.access_ttl);
  if (keys.retain >= longest) return [];
  return [
    {
      message: `keys.retain is ${keys.retain} s, and an access token lives up to ${longest} s, so a rotation cuts tokens short.`,
      advice: `Raise keys.retain to ${longest}s or more.`,
    },
  ];
}

export function ofConnectors({ upstreams }: Config): Note[] {
  return upstreams.flatMap(({ connector }) => connector.warnings ?? []);
}
