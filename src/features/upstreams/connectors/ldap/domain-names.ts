import { type Client, type Entry, Filter } from 'ldapts';
import type { PlainName } from '../../../../core/upstreams/connector.ts';
import { nameKey } from '../../../../core/users/names/syntax.ts';
import { domainRootOf, search, searchIfHere, valuesOf } from './entries.ts';
import { comparisonsIn, fillFilter, spellsName } from './filter.ts';
import type { LdapUpstream } from './index.ts';

/**
 * By typed name, as Active Directory reads them (MS-ADTS, "Simple Authentication"). A name at another domain is left
 * out, and so is one by which `filter` finds somebody else.
 */
export async function plainNamesOf(
  client: Client,
  upstream: LdapUpstream,
  names: string[],
): Promise<Map<string, PlainName>> {
  const root = domainRootOf(upstream.base_dn);
  const accounts = await accountNames(client, root, names);
  const sought = [
    ...names.map((name) => `(userPrincipalName=${Filter.escape(name)})`),
    ...[...accounts.values()].map((name) => `(sAMAccountName=${Filter.escape(name)})`),
  ];
  // In the whole domain: the principal name of someone outside `base_dn` is still theirs.
  const entries = await searchIfHere(client, root || upstream.base_dn, {
    filter: `(|${sought.join('')})`,
    attributes: ['sAMAccountName', 'userPrincipalName'],
  });
  const foundBy = await finderOf(client, upstream, [...names, ...entries.flatMap(namesOf)]);

  const plain = new Map<string, PlainName>();
  for (const typed of names) {
    const account = accounts.get(typed);
    const principals = having(entries, 'userPrincipalName', typed);
    // A global catalog has the accounts of other domains too.
    const ours = having(entries, 'sAMAccountName', account).filter(({ dn }) => domainRootOf(dn) === root);
    const [owner, another] = principals.length > 0 ? principals : ours;
    if (foundBy(typed).some((dn) => dn !== owner?.dn)) continue;
    const name = owner && !another && namesOf(owner).find((it) => isOnly(foundBy(it), owner.dn));
    if (name) plain.set(typed, { name, exists: true });
    else if (account) plain.set(typed, { name: account, exists: false });
  }
  return plain;
}

/** Which entries a sign-in by one of these names would find, by DN. */
export async function finderOf(
  client: Client,
  { base_dn, filter }: LdapUpstream,
  names: string[],
): Promise<(name: string) => string[]> {
  const comparisons = comparisonsIn(filter);
  // By its key too, since a directory does not drop invisible characters as Grantor does.
  const spellings = new Set(names.flatMap((name) => [name, nameKey(name)]));
  const entries = await search(client, base_dn, {
    filter: `(|${[...spellings].map((username) => fillFilter(filter, { username })).join('')})`,
    attributes: [...new Set(comparisons.flatMap(({ attribute }) => attribute || []))],
  });
  const spells = (entry: Entry, name: string): boolean =>
    comparisons.some(({ attribute, pattern }) =>
      valuesOf(entry, attribute).some((it) => spellsName(it, pattern, name)),
    );
  return (name) => entries.filter((entry) => spells(entry, name)).map(({ dn }) => dn);
}

/** For each name whose domain is this one, the rest of it. */
async function accountNames(client: Client, root: string, names: string[]): Promise<Map<string, string>> {
  const accounts = new Map<string, string>();
  if (!root) return accounts;
  const dnsName = root.replaceAll('dc=', '').replaceAll(',', '.');
  const shortName = names.some((name) => name.includes('\\')) ? await shortNameOf(client, root) : undefined;
  for (const typed of names) {
    const [, before, account] = /^([^\\]+)\\([^\\]+)$/.exec(typed) ?? [];
    const [, principal, after] = /^([^\\]+)@([^\\@]+)$/.exec(typed) ?? [];
    if (account && (isSame(before, shortName) || isSame(before, dnsName))) accounts.set(typed, account);
    if (principal && isSame(after, dnsName)) accounts.set(typed, principal);
  }
  return accounts;
}

/** The NetBIOS name, which need not be the first label of the DNS name. */
async function shortNameOf(client: Client, root: string): Promise<string | undefined> {
  const [server] = await searchIfHere(client, '', { scope: 'base', attributes: ['configurationNamingContext'] });
  const [configuration] = server ? valuesOf(server, 'configurationNamingContext') : [];
  // A proxy in front of a domain may have no such place. The first label is what Windows picks by default.
  if (!configuration) return /^dc=([^,]+)/.exec(root)?.[1];
  const references = await searchIfHere(client, `CN=Partitions,${configuration}`, {
    filter: `(nCName=${Filter.escape(root)})`,
    attributes: ['nETBIOSName'],
  });
  return references.flatMap((reference) => valuesOf(reference, 'nETBIOSName'))[0];
}

/** The last is for a filter such as `(userPrincipalName={username}@corp)`. */
function namesOf(entry: Entry): string[] {
  const principals = valuesOf(entry, 'userPrincipalName');
  return [...valuesOf(entry, 'sAMAccountName'), ...principals, ...principals.map((it) => it.replace(/@[^@]*$/, ''))];
}

function having(entries: Entry[], attribute: string, name: string | undefined): Entry[] {
  return entries.filter((entry) => valuesOf(entry, attribute).some((value) => isSame(value, name)));
}

function isSame(one: string | undefined, other: string | undefined): boolean {
  return one !== undefined && other !== undefined && nameKey(one) === nameKey(other);
}

function isOnly(dns: string[], dn: string): boolean {
  return dns.length === 1 && dns[0] === dn;
}
