import { AndFilter, type Client, type Entry, EqualityFilter, type Filter } from 'ldapts';
import { domainRootOf, search, searchIfHere, valuesOf } from './entries.ts';
import { fillFilter, restOf } from './filter.ts';
import type { LdapUpstream } from './index.ts';

/** Far more than the 1,015 that Windows lets someone sign in with. */
const MAX_NESTED_GROUPS = 5000;
/** Directories limit how many requests may wait on one connection. */
const GROUPS_AT_ONCE = 50;
/** Active Directory gives at most 1,000 entries to a search without pages. */
const PAGED = { pageSize: 500 };
const NO_ATTRIBUTES = ['1.1'];

/** What `groupsOf` reads from the user's entry. */
export const GROUP_ATTRIBUTES = ['memberOf', 'primaryGroupID', 'objectSid', 'gidNumber'];

/** Each group by its DN and by its common name. */
export async function groupsOf(
  client: Client,
  upstream: LdapUpstream,
  entry: Entry,
  username: string | undefined,
): Promise<string[]> {
  const { group_base_dn, group_filter } = upstream;
  const listed = group_base_dn
    ? await findGroups(client, group_base_dn, fillFilter(group_filter, { username, dn: entry.dn }))
    : valuesOf(entry, 'memberOf');
  const direct = [...listed, ...(await primaryGroups(client, upstream, entry))];
  const all = upstream.nested_groups ? await withAncestors(client, upstream, direct) : [...new Set(direct)];
  return all.flatMap((dn) => [dn, ...commonName(dn)]);
}

async function findGroups(client: Client, base: string, filter: string | Filter): Promise<string[]> {
  return (await search(client, base, { filter, attributes: NO_ATTRIBUTES, paged: PAGED })).map(({ dn }) => dn);
}

/** A primary group does not list its members, and is not in their `memberOf`. */
async function primaryGroups(client: Client, upstream: LdapUpstream, entry: Entry): Promise<string[]> {
  const { base_dn, group_base_dn, group_filter } = upstream;
  const sid = primaryGroupSid(entry);
  const bySid = sid ? [new EqualityFilter({ attribute: 'objectSid', value: sid })] : [];
  if (!group_base_dn) {
    const [filter] = bySid;
    const root = domainRootOf(entry.dn) || base_dn;
    return filter ? (await searchIfHere(client, root, { filter, attributes: NO_ATTRIBUTES })).map(({ dn }) => dn) : [];
  }
  const posixGroup = new EqualityFilter({ attribute: 'objectClass', value: 'posixGroup' });
  const byNumber = valuesOf(entry, 'gidNumber').map(
    (value) => new AndFilter({ filters: [posixGroup, new EqualityFilter({ attribute: 'gidNumber', value })] }),
  );
  const found = [...bySid, ...byNumber].map((filter) =>
    findGroups(client, group_base_dn, new AndFilter({ filters: [filter, restOf(group_filter)] })),
  );
  return (await Promise.all(found)).flat();
}

/** MS-DTYP, 2.4.2.2: the user's SID, with the group's number in place of theirs in the last four bytes. */
function primaryGroupSid(entry: Entry): Buffer | undefined {
  const sid = Buffer.from(valuesOf(entry, 'objectSid')[0] ?? '', 'hex');
  const [number = ''] = valuesOf(entry, 'primaryGroupID');
  if (sid.length < 12 || !/^\d+$/.test(number) || Number(number) >= 2 ** 32) return undefined;
  sid.writeUInt32LE(Number(number), sid.length - 4);
  return sid;
}

/** Each group is asked about once, so a cycle ends. */
async function withAncestors(client: Client, upstream: LdapUpstream, direct: string[]): Promise<string[]> {
  const known = new Map<string, string>();
  const waiting: string[] = [];
  let found = direct;
  while (true) {
    for (const dn of found) {
      if (known.has(dn.toLowerCase())) continue;
      known.set(dn.toLowerCase(), dn);
      waiting.push(dn);
    }
    if (known.size > MAX_NESTED_GROUPS) throw new Error(`the user is in over ${MAX_NESTED_GROUPS} nested groups`);
    if (waiting.length === 0) return [...known.values()];
    found = await parentsOf(client, upstream, waiting.splice(0, GROUPS_AT_ONCE));
  }
}

async function parentsOf(client: Client, upstream: LdapUpstream, groups: string[]): Promise<string[]> {
  const { group_base_dn, group_filter } = upstream;
  if (group_base_dn) {
    // With no username: `memberUid` lists people, and one of them may be called what a group is.
    const filters = groups.map((dn) => fillFilter(group_filter, { username: undefined, dn }));
    return findGroups(client, group_base_dn, `(|${filters.join('')})`);
  }
  const read = groups.map((dn) => searchIfHere(client, dn, { scope: 'base', attributes: ['memberOf'] }));
  return (await Promise.all(read)).flat().flatMap((group) => valuesOf(group, 'memberOf'));
}

/** RFC 4514, 3. A name with `=` is left out, or a group could be named after the DN of another. */
function commonName(dn: string): string[] {
  const escaped = /^cn=((?:\\.|[^\\,+])+)(?:,|$)/i.exec(dn)?.[1];
  const name = escaped?.replace(/((?:\\[\da-f]{2})+)|\\(.)/gi, (_, hex: string | undefined, plain: string) =>
    hex ? Buffer.from(hex.replaceAll('\\', ''), 'hex').toString() : plain,
  );
  return name && !name.includes('=') ? [name] : [];
}
