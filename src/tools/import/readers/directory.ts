import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Item } from '../record.ts';
import { type Entry, entriesOf, valuesOf } from './ldif.ts';
import type { Notes } from './notes.ts';
import { unixPassword } from './passwords.ts';
import { plainUser } from './plain.ts';
import { itemsOf, type JsonObject, Row } from './row.ts';
import { meaningOf } from './status-columns.ts';
import type { TextFile } from './text.ts';

const GROUP_CLASS = /^(group|groupof(unique)?names|groupofmembers|groupofentries|posixgroup)$/i;

function isGroup(entry: Entry): boolean {
  const classes = valuesOf(entry, 'objectclass');
  if (classes.length > 0) return classes.some((name) => GROUP_CLASS.test(name));
  return ['member', 'uniquemember', 'memberuid'].some((key) => entry.attributes.has(key));
}

/** A directory's groups, as roles. */
class DirectoryGroups {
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
function nameIn(dn: string): string {
  return partsOf(dn)[0]?.replace(/^[^=]*=/, '') ?? '';
}

const PERSON_CLASS = /person$|^(user|account|posixaccount)$/i;
/** Active Directory derives these from person. */
const NO_USER_CLASS = /^(computer|contact)$/i;
/** Read here, or the directory's own bookkeeping. */
const NOT_LEFT_OVER = new RegExp(
  '^(dn|distinguishedname|changetype|(structural)?objectclass|objectcategory|objectsid|instancetype|entry(csn|dn)|' +
    '(creators|modifiers)name|(create|modify)timestamp|(usn|when)(created|changed)|hassubordinates|subschemasubentry|' +
    'uid|cn|name|sn|userpassword|memberof|gidnumber|primarygroupid)$',
);
/** The directory asks another service. */
const PASSED_ON = /^\{(SASL|KERBEROS|K5KEY|RADIUS|UNIX)\}/i;

/** Goes through the LDIF files twice, as a group may stand after its members. */
export async function* readDirectory(texts: TextFile[], notes: Notes): AsyncGenerator<Item> {
  const groups = new DirectoryGroups();
  let found = false;
  for (const text of texts) {
    for await (const entry of entriesOf(text)) {
      found ||= 'fault' in entry || isUser(entry);
      if (!('fault' in entry)) groups.learn(entry);
    }
  }
  if (texts[0] && !found) throw new Refusal(`${texts[0].file} is LDIF without people. Export their entries too.`);

  for (const text of texts) {
    for await (const entry of entriesOf(text)) {
      if ('fault' in entry) yield entry;
      else if (isUser(entry)) yield* readUser(entry, groups, notes);
      else if (!isGroup(entry) && entry.attributes.has('userpassword')) {
        yield { ...entry.place, note: `${quoted(valuesOf(entry, 'dn')[0] ?? '')} is no person, and is left out.` };
      }
    }
  }
}

function isUser(entry: Entry): boolean {
  const classes = valuesOf(entry, 'objectclass');
  if (classes.length === 0)
    return !isGroup(entry) && ['uid', 'samaccountname'].some((key) => entry.attributes.has(key));
  return classes.some((name) => PERSON_CLASS.test(name)) && !classes.some((name) => NO_USER_CLASS.test(name));
}

function readUser(entry: Entry, groups: DirectoryGroups, notes: Notes): Item[] {
  const { file } = entry.place;
  const first = (key: string) => valuesOf(entry, key)[0];
  const fields: JsonObject = {};
  for (const [key, { name, values }] of entry.attributes) {
    if (NOT_LEFT_OVER.test(key)) continue;
    // Several values for who may sign in are judged together, so that none is passed over.
    fields[name] = meaningOf(name) ? values : values[0];
    if (key === 'mail' && values.length > 1) notes.add(file, 'Of several addresses, only the first is carried over.');
  }
  const passwords = valuesOf(entry, 'userpassword');
  const password = passwords.find((value) => !PASSED_ON.test(value)) ?? '';
  if (passwords.length > 1) notes.add(file, 'Of several passwords, only the first is carried over.');
  if (!password && passwords.length > 0) notes.add(file, 'Passwords that another service checks are not carried over.');
  // RFC 4519 2.41: without a scheme, it is the password itself.
  const isClear = !/^[!*]*(\{[\w-]+\}|\$\w[\w-]*\$|x?$)|^\*LK\*/.test(password);
  const uid = valuesOf(entry, 'uid').find((value) => value === nameIn(first('dn') ?? '')) ?? first('uid');
  const row = Row.of(entry.place, {
    ...fields,
    username: first('samaccountname') ? undefined : uid,
    name: first('displayname') ? undefined : first('cn'),
    surname: first('sn'),
    ...(isClear ? { password_hash: `{CLEARTEXT}${password}` } : unixPassword(password)),
  });
  return itemsOf(row, () => {
    const user = plainUser(row, notes, first('cn'));
    user.roles = groups.rolesOf(entry);
    if ([first('pwdlastset'), first('shadowlastchange')].includes('0')) user.temporaryPassword = true;
    if (!user.id) notes.add(file, 'Some users get new ids, as the export has no entryUUID or objectGUID for them.');
    notes.leftOver(row);
    return [{ ...row.place, user }];
  });
}
