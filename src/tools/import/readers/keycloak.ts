import { keycloakHash } from '../../../core/users/hashes/keycloak.ts';
import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Item } from '../record.ts';
import { rowOf } from './json.ts';
import { RealmRoles } from './keycloak-roles.ts';
import { hintFor, type Notes } from './notes.ts';
import { plainUser } from './plain.ts';
import { profileOf, withFullName } from './profile.ts';
import { isEmpty, isObject, itemsOf, type JsonObject, Row } from './row.ts';

const SECOND_FACTOR = /^(otp|totp|hotp|webauthn|webauthn-passwordless)$/;
const ENROLMENT = /^(CONFIGURE_TOTP|webauthn-register)$/;

/** A realm's export, or one file of its directory export. */
export interface RealmFile {
  file: string;
  content: JsonObject;
}

/** A file made for a partial import names no realm. */
export function isKeycloak(content: JsonObject): boolean {
  if (typeof content.realm === 'string') return !('username' in content || 'email' in content);
  const users = Array.isArray(content.users) ? content.users.filter(isObject) : [];
  return users.some((user) => 'credentials' in user || 'realmRoles' in user);
}

export function* readKeycloak(files: RealmFile[], notes: Notes): Generator<Item> {
  const realms = new Set(files.flatMap(({ content }) => (content.realm ? String(content.realm) : [])));
  if (realms.size > 1) {
    throw new Refusal(
      `These are exports of several realms (${[...realms].map(quoted).join(', ')}), whose users and roles would be ` +
        'mixed. Import one at a time: export with --realm, or name only its files.',
    );
  }
  const [first] = files;
  if (!first) return;
  const main = files.find(({ content }) => 'roles' in content || 'groups' in content || 'clients' in content);
  if (!files.some(({ content }) => Array.isArray(content.users))) {
    throw new Refusal(
      `${first.file} is a Keycloak realm without users. Name its -users-N.json files too. The admin console leaves ` +
        'users out: use kc.sh export. For its clients, run `grantor clients import`.',
    );
  }
  if (!main) notes.add(first.file, "Composite roles are not expanded, as the realm's own file was not given.");

  const roles = new RealmRoles(files.map(({ content }) => content));
  for (const { file, content } of files) {
    for (const part of ['clients', 'identityProviders', 'federatedUsers']) {
      if (!isEmpty(content[part])) notes.add(file, `The realm's ${part} are not carried over.`);
    }
    if (!isEmpty(content.groups)) notes.add(file, 'Groups are not carried over. Their members get their roles.');
    for (const [index, entry] of (Array.isArray(content.users) ? content.users : []).entries()) {
      yield* itemsOf(rowOf({ file, where: `users[${index}]` }, entry), (row) => [readUser(row, roles, notes)]);
    }
  }
  for (const role of roles.definitions()) yield { file: (main ?? first).file, where: 'roles', role };
}

function readUser(row: Row, roles: RealmRoles, notes: Notes): Item {
  const { file } = row.place;
  const client = row.text('serviceaccountclientid');
  if (client) return { ...row.place, note: `The service account of the client ${quoted(client)} is left out.` };

  const user = plainUser(row, notes);
  const credentials = row.list('credentials').filter(isObject);
  const actions = row.names('requiredactions');
  const password = credentials.find(({ type }) => type === 'password');
  // A realm file that was written by hand has the password itself.
  if (typeof password?.value === 'string' && !password.secretData) user.password = password.value;
  else user.passwordHash = password && keycloakHash(password);
  if (password?.temporary === true || actions.includes('UPDATE_PASSWORD')) user.temporaryPassword = true;
  // Keycloak itself imports a user as disabled unless told otherwise.
  if (!user.disabled && row.flag('enabled') !== true) {
    user.disabled = true;
    user.disabledBy = 'enabled is missing';
  }
  user.roles = roles.heldBy(row.list('realmroles'), row.object('clientroles'), row.list('groups'));
  user.hadSecondFactor =
    row.flag('totp') === true ||
    credentials.some(({ type }) => SECOND_FACTOR.test(String(type))) ||
    actions.some((action) => ENROLMENT.test(action));

  // Users may have been able to set their own attributes, so only those of the profile become claims.
  const firsts = Object.entries(row.object('attributes')).map(([name, values]) => [name, [values].flat()[0]]);
  const custom = Row.of(row.place, Object.fromEntries(firsts));
  const { phone_number_verified, ...profile } = profileOf(custom);
  user.attributes = withFullName({ ...profile, ...profileOf(row) });
  if (phone_number_verified) notes.add(file, 'Phone numbers come as not verified, since an attribute is no proof.');
  for (const name of custom.untaken())
    notes.add(file, `The attribute ${quoted(name)} is not carried over.${hintFor(name)}`);
  for (const action of actions) {
    if (!ENROLMENT.test(action)) notes.add(file, `The required action ${quoted(action)} is not carried over.`);
  }
  notes.leftOver(row);
  return { ...row.place, user };
}
