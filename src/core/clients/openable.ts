import type { Logo } from '../../platform/config/logo.ts';
import type { Client } from '../../platform/config/types.ts';
import { meetsRoles } from '../admission/rules.ts';
import type { Services } from '../services.ts';
import type { User } from '../users/user.ts';
import { listSites } from './sites.ts';
import { clientOf, type StoredClient } from './store.ts';

/** The admin API can make any number of clients. */
const MAX_STORED = 200;

export interface OpenableApp {
  name: string;
  url: string;
  logo?: Logo;
}

/** Never one that registered itself. The query asks for the roles too, so that other people's apps use up no places. */
async function storedApps({ config, db }: Services, user: User, ofFile: Client[]): Promise<Client[]> {
  const rows = await db.query<Pick<StoredClient, 'client_id' | 'origin' | 'entry'>>(
    `SELECT client_id, origin, entry FROM stored_clients
     WHERE origin = 'api' AND blocked_at IS NULL AND entry ? 'client_uri'
       AND (coalesce(entry->'require_roles', '[]') IN ('[]', 'null') OR entry->'require_roles' ?| $1::text[])
       AND client_id <> ALL ($3)
     ORDER BY client_id LIMIT $2`,
    [user.roles, MAX_STORED, ofFile.map(({ client_id }) => client_id)],
  );
  return rows.map((row) => clientOf(config, row));
}

/** The file's clients in its order, then the admin API's, then the sites. */
export async function openableApps(services: Services, user: User): Promise<OpenableApp[]> {
  const ofFile = await services.clients.list();
  const clients = [...ofFile, ...(await storedApps(services, user, ofFile))];
  return [
    ...clients
      .filter((client) => meetsRoles(user, client))
      .flatMap(({ client_name: name, client_uri: url, logo }) => (url ? [{ name, url, logo }] : [])),
    ...listSites(services.config, user).map(({ name, url }) => ({ name, url })),
  ];
}
