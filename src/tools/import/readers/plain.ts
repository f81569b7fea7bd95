import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { ImportedUser, Item } from '../record.ts';
import {
  EMAIL,
  EMAIL_VERIFIED,
  EMAIL_VERIFIED_AT,
  FAMILY_NAME,
  FULL_NAME,
  GIVEN_NAME,
  ID,
  NAMES,
  PHONE,
  SECOND_FACTOR,
  USERNAME,
} from './columns.ts';
import { isSet } from './dates.ts';
import type { Notes } from './notes.ts';
import { passwordOf } from './passwords.ts';
import { isObject, parseJson, Row, readRows, type Table } from './row.ts';
import { statusOf } from './status.ts';

export function isPlain(sample: Row): boolean {
  return sample.has(...NAMES) || isRoleLine(sample);
}

/** How `users export` writes a role. */
function isRoleLine(row: Row): boolean {
  return row.has('role') && row.has('includes') && !row.has(...NAMES);
}

export function readPlain(tables: Table[], notes: Notes): AsyncGenerator<Item> {
  return readRows(tables, (row) => {
    if (isRoleLine(row))
      return [{ ...row.place, role: { name: row.text('role') ?? '', includes: row.names('includes') } }];
    const user = plainUser(row, notes);
    notes.leftOver(row);
    return [{ ...row.place, user }];
  });
}

/** The columns that `users export` writes, and what other tables call them. */
export function plainUser(row: Row, notes: Notes, lastResortName?: string): ImportedUser {
  const email = row.text(...EMAIL);
  const username = row.exact(...USERNAME) ?? email ?? lastResortName;
  if (username === undefined) throw new Refusal('There is neither a username nor an e-mail address.');
  const id = row.exact(...ID);
  // As pandas writes a column of whole numbers. It would become a `sub` that no app knows.
  if (id && /^\d+\.0$/.test(id))
    throw new Refusal(`The id ${quoted(id)} has become a decimal. Export the column as text.`);
  const any = (keys: string[]) => keys.map((key) => row.flag(key)).includes(true);
  const standing = statusOf(row, notes);
  // Supabase puts a digest in place of a deleted user's address.
  const isScrambled = standing.disabled && row.has('deletedat') && !email?.includes('@');
  return {
    id,
    username,
    email: isScrambled ? undefined : email,
    emailVerified: any(EMAIL_VERIFIED) || EMAIL_VERIFIED_AT.some((key) => isSet(row.value(key))),
    ...standing,
    roles: rolesOf(row),
    attributes: { ...row.object('attributes'), ...profileOf(row) },
    ...passwordOf(row),
    hadSecondFactor: any(SECOND_FACTOR),
  };
}

function rolesOf(row: Row): string[] {
  if (row.has('roles', 'role')) return row.names(row.has('roles') ? 'roles' : 'role');
  // WordPress keeps them as a serialised PHP array: a:1:{s:6:"editor";b:1;}
  const serialised = row.text('wpcapabilities') ?? '';
  return Array.from(serialised.matchAll(/s:\d+:"([^"]+)";(?:b:1|i:1|s:1:"1");/g), ([, name = '']) => name);
}

/** Names and the phone number, under their OIDC claims, from whichever columns the source has for them. */
export function profileOf(row: Row): ImportedUser['attributes'] {
  // Google's API has the names in an object, and Supabase among what users say of themselves.
  const inner = isObject(row.peek('name')) ? row.value('name') : undefined;
  const said = row.peek('rawusermetadata') ?? row.peek('usermetadata');
  const nested = inner ?? (row.has('aud', 'encryptedpassword') && (typeof said === 'string' ? parseJson(said) : said));
  const names = isObject(nested) ? Row.of(row.place, nested) : undefined;
  const nameIn = (keys: string[]) =>
    (inner ? undefined : row.text(...keys)) ??
    keys.map((key) => names?.peek(key)).find((value) => typeof value === 'string');
  const claims = {
    name: nameIn(FULL_NAME),
    given_name: nameIn(GIVEN_NAME),
    family_name: nameIn(FAMILY_NAME),
    phone_number: row.exact(...PHONE),
  };
  const attributes: ImportedUser['attributes'] = {};
  for (const [claim, value] of Object.entries(claims)) if (value !== undefined) attributes[claim] = value;
  const verified = row.flag('phonenumberverified') ?? row.flag('phonenumberconfirmed') ?? row.flag('phoneverified');
  if ((verified ?? isSet(row.value('phoneconfirmedat'))) && claims.phone_number)
    attributes.phone_number_verified = true;
  return attributes;
}

/** For sources that keep a name only in its parts. Apps mostly show `name`. */
export function withFullName(attributes: ImportedUser['attributes']): ImportedUser['attributes'] {
  const name = [attributes.given_name, attributes.family_name].filter(Boolean).join(' ');
  return name ? { name, ...attributes } : attributes;
}
