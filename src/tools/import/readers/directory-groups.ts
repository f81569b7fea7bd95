import { type Entry, valuesOf } from './ldif.ts';

const GROUP_CLASS = /^(group|groupof(unique)?names|groupofmembers|groupofentries|posixgroup)$/i;

export function isGroup(entry: Entry): boolean {
  const classes = valuesOf(entry, 'objectclass');
  if (classes.length > 0) return classes.some((name) => GROUP_CLASS.test(name));
  return ['member', 'uniquemember', 'memberuid'].some((key) => entry.attributes.has(key));
}

/** A directory's groups, as roles. */
export class DirectoryGroups {
  /** The DN of each group as it was written, by its key. */
  readonly #dns = new Map<string, string>();
  /** The keys of the groups that a DN's key, or a `kind value` pair, is a member of. */
  readonly #above = new Map<string, string[]>();
  readonly #byName = new Map<string, Set<string>>();

  /** Call it for every entry before asking for anyone's roles. */
  learn(entry: Entry): void {
    const all = (key: string) => valuesOf(entry, key);
    const parents = all('memberof').map((dn) => this.#define(dn));
    if (!isGroup(entry)) return;
    const group = this.#define(all('dn')[0] ?? '');
    for (const parent of parents) this.#join(group, parent);
    for (const member of [
      ...[...all('member'), ...all('uniquemember')].map((dn) => dnKey(dn.replace(/#'[01]*'B$/, ''))),
      ...all('memberuid').map((uid) => `uid ${uid}`),
      ...all('gidnumber').map((gid) => `gid ${gid}`),
      ...all('objectsid').map((sid) => `sid ${sid}`),
    ]) {
      this.#join(member, group);
    }
  }

  /** Through nested and primary groups too. */
  rolesOf(entry: Entry): string[] {
    const all = (key: string) => valuesOf(entry, key);
    const [primary] = all('primarygroupid');
    const reached = new Set([
      ...[...all('dn'), ...all('memberof')].map(dnKey),
      ...all('uid').map((uid) => `uid ${uid}`),
      ...all('gidnumber').map((gid) => `gid ${gid}`),
      ...all('objectsid').map((sid) => `sid ${sid.replace(/\d+$/, primary ?? '')}`),
    ]);
    for (const member of reached) for (const group of this.#above.get(member) ?? []) reached.add(group);
    return [...reached].flatMap((key) => this.#roleOf(key) ?? []).sort();
  }

  /** Two groups of one name must not share their rights, so each is then known by its DN. */
  #roleOf(key: string): string | undefined {
    const dn = this.#dns.get(key);
    return dn && (this.#byName.get(nameIn(key))?.size === 1 ? nameIn(dn) : dn);
  }

  #define(dn: string): string {
    const key = dnKey(dn);
    // Of two spellings, the same one wins in any order of entries.
    this.#dns.set(key, [dn, this.#dns.get(key) ?? dn].sort()[0] ?? dn);
    this.#byName.set(nameIn(key), (this.#byName.get(nameIn(key)) ?? new Set<string>()).add(key));
    return key;
  }

  #join(member: string, group: string): void {
    const groups = this.#above.get(member) ?? [];
    groups.push(group);
    this.#above.set(member, groups);
  }
}

/** RFC 4514 has two ways to escape a character, and spaces around the separators do not count. */
function partsOf(dn: string): string[] {
  const escaped = (run: string) => Buffer.from(run.replaceAll('\\', ''), 'hex').toString();
  return (dn.match(/(?:\\.|[^\\,])+/gs) ?? []).map((part) =>
    part
      .trim()
      .replace(/ ?= ?/, '=')
      .replace(/((?:\\[\da-f]{2})+)|\\(.)/gis, (_, run, character) => character ?? escaped(run)),
  );
}

function dnKey(dn: string): string {
  const parts = partsOf(dn).map((part) => part.replace(/[\\,]/g, '\\$&'));
  return parts.join(',').toLowerCase();
}

/** The value of a DN's first part. */
export function nameIn(dn: string): string {
  return partsOf(dn)[0]?.replace(/^[^=]*=/, '') ?? '';
}
