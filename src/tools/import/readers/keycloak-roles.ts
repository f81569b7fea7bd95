import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { isObject, type JsonObject } from './row.ts';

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
