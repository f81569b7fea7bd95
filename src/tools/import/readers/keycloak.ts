import { keycloakHash } from '../../../core/users/hashes/keycloak.ts';
import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Item } from '../record.ts';
import { rowOf } from './json.ts';
import { hintFor, type Notes } from './notes.ts';
import { plainUser, profileOf, withFullName } from './plain.ts';
import { isEmpty, isObject, itemsOf, type JsonObject, Row } from './row.ts';

const objects = (list: unknown) => (Array.isArray(list) ? list.filter(isObject) : []);
const entries = (object: unknown) => Object.entries(isObject(object) ? object : {});

/** A realm's roles and groups. A client's role is named `client/role`. */
export class RealmRoles {
  readonly #realmRoles = new Set<string>();
  readonly #composites = new Map<string, string[]>();
  readonly #groups = new Map<string, string[]>();
  readonly #held = new Set<string>();

  /** `parts` are the files of one realm. */
  constructor(parts: JsonObject[]) {
    const roles = objects(parts.map((part) => part.roles));
    const realmRoles = roles.flatMap(({ realm }) => objects(realm));
    for (const { name } of realmRoles) if (typeof name === 'string') this.#realmRoles.add(name);

    const define = (name: string, composites: unknown) =>
      this.#composites.set(name, isObject(composites) ? this.#named(composites.realm, composites.client) : []);
    for (const { name, composites } of realmRoles) if (typeof name === 'string') define(name, composites);
    for (const [client, list] of roles.flatMap(({ client }) => entries(client))) {
      for (const { name, composites } of objects(list)) define(this.#clientRole(client, String(name)), composites);
    }

    const pending = parts.flatMap((part) => objects(part.groups)).map((group) => ({ group, parent: '' }));
    for (const { group, parent } of pending) {
      const path = typeof group.path === 'string' ? group.path : `${parent}/${group.name}`;
      this.#groups.set(path, [
        ...(this.#groups.get(parent) ?? []),
        ...this.#named(group.realmRoles, group.clientRoles),
      ]);
      for (const child of objects(group.subGroups)) pending.push({ group: child, parent: path });
    }
  }

  /** All that a user holds: directly, through groups and their parents, and through composites. */
  heldBy(realmRoles: unknown[], clientRoles: JsonObject, groups: unknown[]): string[] {
    const inherited = groups.map(String).flatMap((path) => {
      const roles = this.#groups.get(path) ?? this.#groups.get(`/${path}`);
      if (roles) return roles;
      throw new Refusal(`The group ${quoted(path)} is not defined. Name the realm's own file in the same command.`);
    });
    const roles = this.#expand([...this.#named(realmRoles, clientRoles), ...inherited]);
    for (const role of roles) this.#held.add(role);
    return roles;
  }

  /** The realm's roles, and those of clients that are in use. Keycloak allows a cycle of composites; Grantor does not. */
  definitions(): { name: string; includes: string[] }[] {
    return this.#expand([...this.#realmRoles, ...this.#held]).map((name) => ({
      name,
      includes: (this.#composites.get(name) ?? []).filter((other) => !this.#expand([other]).includes(name)),
    }));
  }

  #expand(names: string[]): string[] {
    const all = new Set(names);
    for (const name of all) for (const other of this.#composites.get(name) ?? []) all.add(other);
    return [...all];
  }

  #named(realmRoles: unknown, clientRoles: unknown): string[] {
    const ofClients = entries(clientRoles).flatMap(([client, names]) =>
      namesIn(names).map((name) => this.#clientRole(client, name)),
    );
    return [...namesIn(realmRoles), ...ofClients];
  }

  /** The last slash divides the two. `%` is escaped in the role, so a trailing one sets it apart from a realm role. */
  #clientRole(client: string, role: string): string {
    let name = `${client}/${role.replace(/[%/]/g, encodeURIComponent)}`;
    while (this.#realmRoles.has(name)) name += '%';
    return name;
  }
}

function namesIn(list: unknown): string[] {
  const names = list ?? [];
  if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return names;
  throw new Refusal('Keycloak lists roles by name, and this export has something else in such a list.');
}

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
