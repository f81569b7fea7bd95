import { type Client, type Entry, EqualityFilter, type Filter, OrFilter } from 'ldapts';
import type { EntryName } from '../../../../core/upstreams/connector.ts';
import { domainRootOf, search, searchIfHere, valuesOf } from './entries.ts';
import type { LdapUpstream } from './index.ts';

/** MIT's and FreeIPA's schema, and Heimdal's. There, names that differ in letter case are different people. */
const PRINCIPAL_ATTRIBUTES = ['krbCanonicalName', 'krbPrincipalName', 'krb5PrincipalName'];

/** One way in which an entry can have a name. */
interface Claim {
  attributes: string[];
  value: string;
  exact?: boolean;
  /** Set if an Active Directory account has it only in the domain with this root. */
  root?: string;
}

export interface Owner {
  dn: string;
  /** Finds the entry again. */
  filter: Filter;
  /** For an entry that has several usernames, or none. */
  name: string;
}

/** Undefined if no entry has the name, or several do. The owner may be outside `base_dn`. */
export async function ownerOf(client: Client, { base_dn }: LdapUpstream, name: EntryName): Promise<Owner | undefined> {
  const claims: Claim[] = 'principal' in name ? claimsTo(name.principal) : [name];
  const options = { filter: filterFor(claims), attributes: claims.flatMap(({ attributes }) => attributes) };
  // In the whole domain where that can be searched: a name of someone outside `base_dn` is still theirs.
  const root = domainRootOf(base_dn);
  const inDomain = root ? await searchIfHere(client, root, options) : [];
  const entries = inDomain.length > 0 ? inDomain : await search(client, base_dn, options);
  for (const claim of claims) {
    const [owner, another] = entries.filter((entry) => meets(entry, claim));
    if (owner) return another ? undefined : { dn: owner.dn, filter: filterFor([claim]), name: claim.value };
  }
  return undefined;
}

/**
 * The first that any entry meets decides. A domain controller tries the account's name, then a computer's, and only
 * then a userPrincipalName (MS-KILE, "Client Principal Lookup"), so a ticket is for the first of those. Each is of
 * the realm's own domain: a userPrincipalName may end in another one, whose account of that name is somebody else.
 */
function claimsTo(principal: string): Claim[] {
  const [, account, realm] = /^([^/@\\]+)@([^/@\\,=]+)$/.exec(principal) ?? [];
  const root = realm
    ?.toLowerCase()
    .split('.')
    .map((label) => `dc=${label}`)
    .join(',');
  const accounts = account ? [account, `${account}$`] : [];
  return [
    { attributes: PRINCIPAL_ATTRIBUTES, value: principal, exact: true },
    ...accounts.map((value) => ({ attributes: ['sAMAccountName'], value, root })),
    ...(account ? [{ attributes: ['userPrincipalName'], value: principal, root }] : []),
  ];
}

function filterFor(claims: Claim[]): Filter {
  const filters = claims.flatMap(({ attributes, value }) =>
    attributes.map((attribute) => new EqualityFilter({ attribute, value })),
  );
  return new OrFilter({ filters });
}

/** A directory's own matching is looser: it drops spaces, and some drop accents. */
function meets(entry: Entry, { attributes, value, exact, root }: Claim): boolean {
  const isAccount = valuesOf(entry, 'sAMAccountName').length > 0;
  if (isAccount && root !== undefined && domainRootOf(entry.dn) !== root) return false;
  const isSame = (it: string): boolean =>
    exact ? it === value : it.toLowerCase() === value.toLowerCase() && it.toUpperCase() === value.toUpperCase();
  return attributes.some((attribute) => valuesOf(entry, attribute).some(isSame));
}
