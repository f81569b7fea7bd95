import { isIP } from 'node:net';
import { isLoopbackHost } from '../../../platform/config/address.ts';
import { parseUrl } from '../../../platform/config/schema/urls.ts';
import type { Client, Config } from '../../../platform/config/types.ts';
import { bare } from '../../../platform/http/outgoing.ts';
import { isPublicAddress } from '../../../platform/http/public-address.ts';
import { namesHost } from '../../../platform/http/untrusted.ts';

export type Registration = NonNullable<Config['client_registration']>;

/** No app owns these. The browser acts on them itself, or hands the rest of the URI to another browser. */
const NOT_OF_AN_APP =
  /^(javascript|vbscript|data|blob|file|filesystem|about|view-source|jar|ftps?|wss?|mailto|tel|sms|intent|chrome|googlechromes?|microsoft-edge|firefox|search-ms|ms-.*|.*https?):$/;

/** By its name alone. What a name resolves to is checked when it is fetched. */
export function allowsHost({ allowed_hosts }: Registration, url: URL): boolean {
  if (allowed_hosts.length > 0) return namesHost(allowed_hosts, url);
  const host = bare(url.hostname);
  return isIP(host) ? isPublicAddress(host) : !isLoopbackHost(host);
}

/** Whether a code that is sent there stays on the person's own device. */
export function isOnDevice({ protocol, hostname }: URL): boolean {
  return !/^https?:$/.test(protocol) || isLoopbackHost(hostname);
}

function plainUrl(uri: string): URL | undefined {
  const url = /^[!-~]{1,1000}$/.test(uri) && !uri.includes('#') ? parseUrl(uri) : null;
  // A browser reads `https:path` as relative to the page that it is on.
  const isRelative = /^https?:(?!\/\/[^/])/i.test(uri);
  return url && !isRelative && !url.username && !url.password && !url.hostname.includes('*') ? url : undefined;
}

export function redirectUriFault(registration: Registration, uri: string): string | undefined {
  const url = plainUrl(uri);
  if (!url) return 'must be an absolute ASCII URI of at most 1000 characters, with no fragment, login or wildcard';
  if (/^https?:$/.test(url.protocol)) {
    if (isOnDevice(url)) return undefined;
    if (url.protocol === 'http:') return 'must use https, unless its host is loopback';
    return allowsHost(registration, url) ? undefined : 'has a host that is not allowed here';
  }
  // Any program can claim a scheme, so one would get round a list of hosts.
  const isAllowed = registration.allowed_hosts.length === 0 && !NOT_OF_AN_APP.test(url.protocol);
  return isAllowed ? undefined : 'has a scheme that is not allowed here';
}

/** For a metadata document or a `jwks_uri`. */
export function mayFetch(registration: Registration, uri: string): boolean {
  const url = plainUrl(uri);
  return url?.protocol === 'https:' && allowsHost(registration, url);
}

/** Closing `open` only stops newcomers. */
export function isLetIn(registration: Registration | undefined, { origin, client_id, redirect_uris }: Client): boolean {
  if (!registration || redirect_uris.some((uri) => redirectUriFault(registration, uri))) return false;
  return origin !== 'document' || (registration.metadata_documents && mayFetch(registration, client_id));
}
