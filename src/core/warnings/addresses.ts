import { isLoopbackHost } from '../../platform/config/address.ts';
import type { Config } from '../../platform/config/types.ts';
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
