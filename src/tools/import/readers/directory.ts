import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Item } from '../record.ts';
import { DirectoryGroups, isGroup, nameIn } from './directory-groups.ts';
import { type Entry, entriesOf, valuesOf } from './ldif.ts';
import type { Notes } from './notes.ts';
import { unixPassword } from './passwords.ts';
import { plainUser } from './plain.ts';
import { itemsOf, type JsonObject, Row } from './row.ts';
import { meaningOf } from './status-columns.ts';
import type { TextFile } from './text.ts';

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
