import { fromBase64 } from '../../../core/users/hashes/recipe.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { listTable } from './json.ts';
import { isKeycloak, type RealmFile } from './keycloak.ts';
import type { Notes } from './notes.ts';
import { isEmpty, isObject, type JsonObject, type Table } from './row.ts';

/** The users of a JSON or YAML document that holds them in a part of itself. */
export function usersIn(document: JsonObject): unknown[] | undefined {
  const { users, staticPasswords, value, config } = document;
  if (Array.isArray(users)) return users;
  if (isObject(users) && Object.values(users).some(isObject)) return Object.entries(users).map(autheliaUser);
  if (Array.isArray(staticPasswords)) return dexUsers(staticPasswords);
  // Dex's Helm chart.
  if (isObject(config) && 'staticPasswords' in config) return usersIn(config);
  // Microsoft Graph.
  return Array.isArray(value) && value.some(isObject) ? value : undefined;
}

export async function documentContent(file: string, document: unknown, notes: Notes): Promise<Table | RealmFile[]> {
  const list: unknown[] = [document].flat();
  if (list.length > 0 && list.every(isObject) && list.every(isKeycloak)) {
    return list.map((content) => ({ file, content }));
  }
  if (isObject(document)) {
    if (document['@odata.nextLink'] || document.nextPageToken) {
      notes.add(file, 'This is one page of a longer list. Import the other pages too.');
    }
    if (!isEmpty(document.staticPasswords)) {
      notes.add(file, 'The id is the userID. Dex gave apps an encoded form of it as "sub".');
    }
  }
  const users = (isObject(document) ? usersIn(document) : phpMyAdminRows(list)) ?? list;
  if (users.length === 0) throw new Refusal(`${file} is an empty list.`);
  return listTable(file, users);
}

function phpMyAdminRows(list: unknown[]): unknown[] | undefined {
  const tables = list.filter(isObject).flatMap(({ type, data }) => (type === 'table' ? [data] : []));
  return tables.length === 1 && Array.isArray(tables[0]) ? tables[0] : undefined;
}

// Authelia and Dex tell apps that each address in their files is verified.

function autheliaUser([username, entry]: [string, unknown]): unknown {
  if (!isObject(entry)) return entry;
  const fields = renamed(entry, { password: 'password_hash', groups: 'roles' });
  return { username, ...('displayname' in entry && { emailVerified: true }), ...fields };
}

/** Dex signs users in by address. Its `username` is for display, and several users can have the same. */
function dexUsers(entries: unknown[]): unknown[] {
  const nameOf = ({ username }: JsonObject) => String(username).toLowerCase();
  const counts = new Map<string, number>();
  for (const name of entries.filter(isObject).map(nameOf)) counts.set(name, (counts.get(name) ?? 0) + 1);
  return entries.map((entry) => {
    if (!isObject(entry)) return entry;
    const { hash, username, ...fields } = renamed(entry, { groups: 'roles' });
    // Its first versions wanted the hash in base64.
    const password_hash = (typeof hash === 'string' && fromBase64(hash)?.toString()) || hash;
    const isOwn = counts.get(nameOf(entry)) === 1;
    return { ...(isOwn && { username }), name: username, emailVerified: true, password_hash, ...fields };
  });
}

function renamed(object: JsonObject, names: Record<string, string>): JsonObject {
  const free = new Map(Object.entries(names).filter(([, name]) => !(name in object)));
  return Object.fromEntries(Object.entries(object).map(([name, value]) => [free.get(name) ?? name, value]));
}
