import { nameKey, quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { ImportedUser, Item, Place } from '../record.ts';
import type { Notes } from './notes.ts';
import { plainUser } from './plain.ts';
import { isEmpty, isObject, itemsOf, Row, readRows, type Table } from './row.ts';

/** Of users in a database connection, the only ones with a password. */
const PREFIX = 'auth0|';
const FACTOR_FIELDS = ['multifactor', 'mfafactors', 'guardianauthenticators'];

type Found = Place & { user: ImportedUser };

export const isHashes = (sample: Row) => sample.has('_id') && !sample.has('id', 'userid');

export function isAuth0(sample: Row): boolean {
  const id = sample.value('userid');
  return isHashes(sample) || (typeof id === 'string' && id.includes('|'));
}

/** Joins the profile export with the hash export. Either can also come alone. */
export async function* readAuth0(tables: Table[], notes: Notes): AsyncGenerator<Item> {
  const hashes = tables.filter(({ sample }) => isHashes(sample));
  const profiles = tables.filter(({ sample }) => !isHashes(sample));
  const byId = new Map<string, Found>();
  const unjoined = new Set<Found>();
  const names = new Set<string>();
  const social: Found[] = [];
  let sawFactors = false;
  let unidentified = false;

  const readHash = (row: Row): Item[] => {
    const { user, ids } = hashUser(row, notes);
    notes.leftOver(row);
    const found = { ...row.place, user };
    if (profiles.length === 0) return [found];
    if (ids.some((id) => byId.has(id))) throw new Refusal(`The id ${quoted(user.id ?? '')} has a hash already.`);
    for (const id of ids) byId.set(id, found);
    unjoined.add(found);
    return [];
  };

  const readProfile = (row: Row): Item[] => {
    const id = row.text('userid', 'id');
    if (id === undefined) throw row.refuse('user_id', 'is missing');
    sawFactors ||= row.has(...FACTOR_FIELDS);
    const hash = byId.get(id);
    // Even if the profile is faulty: the hash alone would bring a blocked user in as an active one.
    if (hash) unjoined.delete(hash);
    const user = plainUser(row, notes, hash?.user.username ?? id);
    user.hadSecondFactor ||= hasSecondFactor(row);
    if (hash) join(user, hash.user, row);
    notes.leftOver(row);
    if (!id.startsWith(PREFIX)) {
      notes.add(row.place.file, 'Users of social and enterprise connections come without a password or a link to it.');
      social.push({ ...row.place, user });
      return [];
    }
    if (!user.passwordHash) notes.add(row.place.file, 'Some users have no password, as no hash export has theirs.');
    names.add(nameKey(user.username));
    return [{ ...row.place, user }];
  };

  yield* readRows(hashes, readHash);
  for (const table of profiles) {
    for await (const row of table.rows()) {
      unidentified ||= !(row instanceof Row) || typeof (row.value('userid') ?? row.value('id')) !== 'string';
      yield* itemsOf(row, readProfile);
    }
  }
  if (profiles[0] && !sawFactors) {
    notes.add(profiles[0].file, 'No profile names a second factor. If any user has one, export the field multifactor.');
  }
  if (profiles.length === 0 && hashes[0]) {
    notes.add(
      hashes[0].file,
      'Only the profile export says who is blocked or has a second factor, and none was given.',
    );
  }
  for (const found of unjoined) {
    if (unidentified) {
      const { user, ...place } = found;
      yield { ...place, fault: `The profile of ${quoted(user.username)} may be one of those that cannot be read.` };
      continue;
    }
    notes.add(
      found.file,
      'Some users are not in the profile export, which says who is blocked or has a second factor.',
    );
    names.add(nameKey(found.user.username));
    yield found;
  }
  // Auth0 lets one address have an account in each connection. The one with a password gets it as a name.
  for (const found of social) {
    const { user } = found;
    if (names.has(nameKey(user.username)) && user.id) {
      notes.add(found.file, 'A social user whose name another user has gets their id as a username.');
      user.username = user.id;
    }
    names.add(nameKey(user.username));
    yield found;
  }
}

/** A user who was once imported into Auth0 is known to apps by `alt_id`. */
function hashUser(row: Row, notes: Notes): { user: ImportedUser; ids: string[] } {
  const own = row.value('_id');
  const ids = [row.text('altid'), isObject(own) ? own.$oid : own].flatMap((id) => {
    if (typeof id !== 'string') return [];
    return id.startsWith(PREFIX) ? id : PREFIX + id;
  });
  if (ids.length === 0) throw row.refuse('_id', 'has to be an id, such as {"$oid":"…"}');
  return { user: { ...plainUser(row, notes, ids[0]), id: ids[0] }, ids };
}

function join(user: ImportedUser, hash: ImportedUser, profile: Row): void {
  user.passwordHash = hash.passwordHash;
  user.disabled ||= hash.disabled;
  if (hash.disabledBy) user.disabledBy ??= hash.disabledBy;
  if (!profile.has('username') && hash.username !== hash.email && hash.username !== hash.id) {
    user.username = hash.username;
  }
  user.email ??= hash.email;
  if (!profile.has('emailverified') && user.email === hash.email) user.emailVerified = hash.emailVerified;
}

function hasSecondFactor(row: Row): boolean {
  const marks = FACTOR_FIELDS.map((key) => row.value(key));
  return marks.some((mark) => !isEmpty(mark) && mark !== false);
}
