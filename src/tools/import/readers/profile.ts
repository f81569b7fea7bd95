import type { ImportedUser } from '../record.ts';
import { FAMILY_NAME, FULL_NAME, GIVEN_NAME, PHONE } from './columns.ts';
import { isSet } from './dates.ts';
import { isObject, parseJson, Row } from './row.ts';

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
