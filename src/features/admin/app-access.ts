// Who may use which app or site, by its `require_roles`.
import { type Listed, lookUpClient, matchingInFile, matchingStored } from '../../core/clients/listing.ts';
import { listSites } from '../../core/clients/sites.ts';
import type { Services } from '../../core/services.ts';
import type { UserSearch } from '../../core/users/search.ts';
import type { User } from '../../core/users/user.ts';
import { DEVICE_CODE } from '../../platform/config/built-ins.ts';
import type { Site } from '../../platform/config/types.ts';
import { Refusal } from '../../platform/refusal.ts';

export interface App {
  kind: 'client' | 'site';
  id: string;
  name: string;
  /** Any one of them will do. Empty: none is needed. */
  require_roles: string[];
  /** Why no person can sign in to it. */
  closed?: string;
}

const SIGN_IN_GRANTS = ['authorization_code', 'implicit', 'password', DEVICE_CODE];
const STORED_BATCH = 500;

export function appOfClient({ client, row }: Listed): App {
  const forPeople = client.grant_types.some((grant) => SIGN_IN_GRANTS.includes(grant));
  const closed = row?.blocked_at ? 'It is blocked.' : forPeople ? undefined : 'It has no grant that signs people in.';
  return {
    kind: 'client',
    id: client.client_id,
    name: client.client_name,
    require_roles: client.require_roles,
    closed,
  };
}

export function appOfSite({ id, name, require_roles }: Site): App {
  return { kind: 'site', id, name, require_roles };
}

/** The app that a search names, if it names one. */
export async function appNamed(
  { db, config }: Services,
  { client, site }: { client?: string; site?: string },
): Promise<App | undefined> {
  if (client && site) throw new Refusal('Name a client or a site, and not both.');
  if (client) {
    const found = await lookUpClient(db, config, client);
    if (!found) throw new Refusal('There is no such client.');
    return appOfClient(found);
  }
  if (!site) return undefined;
  const found = listSites(config).find(({ id }) => id === site);
  if (!found) throw new Refusal('There is no such site.');
  return appOfSite(found);
}

/** Narrows a search to those who may use the app. */
export function usersOf(app: App | undefined, search: UserSearch): UserSearch {
  if (!app) return search;
  if (app.closed || search.disabled) return { ...search, anyRole: [] };
  return { ...search, disabled: false, anyRole: app.require_roles.length > 0 ? app.require_roles : undefined };
}

export function mayUse(user: User, { closed, require_roles }: App): boolean {
  if (closed || user.disabled) return false;
  return require_roles.length === 0 || require_roles.some((role) => user.roles.includes(role));
}

/** What a page of apps is ordered by. */
export function appKey({ kind, id }: App): string {
  return `${kind}:${id}`;
}

/**
 * The apps that people sign in to: all sites and clients of the file, and at least `limit` stored ones past the key
 * `from`, if there are so many. Clients that introduced themselves are left out: they are open to everyone.
 */
export async function appsForPeople({ db, config }: Services, limit: number, from = ''): Promise<App[]> {
  const isOpen = ({ closed }: App): boolean => !closed;
  const stored: App[] = [];
  let after = from.replace(/^client:/, '');
  while (stored.length < limit && !from.startsWith('site:')) {
    const batch = await matchingStored(db, config, { origin: 'api', blocked: false, after, limit: STORED_BATCH });
    stored.push(...batch.map(appOfClient).filter(isOpen));
    if (batch.length < STORED_BATCH) break;
    after = batch.at(-1)?.client.client_id ?? '';
  }
  return [
    ...listSites(config).map(appOfSite),
    ...matchingInFile(config, {}).map(appOfClient).filter(isOpen),
    ...stored,
  ];
}
