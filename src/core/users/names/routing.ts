import { domainToASCII } from 'node:url';
import type { Queryable } from '../../../platform/store/database.ts';
import type { Upstream } from '../../upstreams/connector.ts';
import { findUserByName, type User } from '../user.ts';
import { isSearchable, nameKey } from './syntax.ts';

type Upstreams = readonly Upstream[];

/** Splits `UPSTREAM:NAME`, however the upstream's id and the colon are spelled. */
export function splitPrefix(upstreams: Upstreams, typed: string): { upstream: Upstream; name: string } | undefined {
  // The second and later are what `nameKey` turns into a colon.
  const colon = typed.search(/[:\u2a74\ufe13\ufe55\uff1a]/);
  if (colon < 0 || !isSearchable(typed)) return undefined;
  const prefix = typed.slice(0, colon).trim();
  const upstream =
    upstreams.find(({ id }) => id === prefix) ?? upstreams.find(({ id }) => nameKey(id) === nameKey(prefix));
  return upstream && { upstream, name: typed.slice(colon + 1).trim() };
}

/** Compared as DNS does, where `straße.example` is not `strasse.example`. A subdomain is another domain. */
export function isAtDomain(address: string, domains: readonly string[]): boolean {
  const at = address.lastIndexOf('@');
  const canonical = (domain: string): string => (/[/?#\\%]/.test(domain) ? '' : domainToASCII(domain)) || domain;
  return at > 0 && domains.map(canonical).includes(canonical(address.slice(at + 1).replace(/\.$/, '')));
}

/** The first upstream whose `domains` have this name, whoever holds it. */
export function upstreamOfDomain(upstreams: Upstreams, typed: string): Upstream | undefined {
  if (!isSearchable(typed) || splitPrefix(upstreams, typed)) return undefined;
  const key = nameKey(typed);
  return upstreams.find(({ domains }) => isAtDomain(key, domains.map(nameKey)) || isAtDomain(key, domains));
}

/** The upstream, of any type, that a typed name belongs to by its domain. A local user's name belongs to none. */
export async function upstreamByDomain(
  db: Queryable,
  { upstreams }: { upstreams: Upstreams },
  typed: string,
): Promise<Upstream | undefined> {
  const upstream = upstreamOfDomain(upstreams, typed);
  return upstream && (await findUserByName(db, typed))?.upstream !== null ? upstream : undefined;
}

export interface Route {
  /** Who has the typed name. */
  holder: User | undefined;
  /** Those that may be asked about it, in order. None for a local user's name. */
  upstreams: Upstreams;
  /** What they are sent. */
  name: string;
  prefixed: boolean;
}

export async function routeOf(db: Queryable, all: Upstreams, typed: string): Promise<Route> {
  const holder = await findUserByName(db, typed);
  const split = splitPrefix(all, typed);
  if (split && (!holder || holder.upstream === split.upstream.id)) {
    return { holder, upstreams: [split.upstream], name: split.name, prefixed: true };
  }
  const only = holder?.upstream === null ? null : (upstreamOfDomain(all, typed)?.id ?? holder?.upstream);
  return { holder, upstreams: all.filter(({ id }) => only === undefined || id === only), name: typed, prefixed: false };
}
