import type { Client, Config, Site } from '../../platform/config/types.ts';
import { builtInClient, OWN_PREFIX } from './own-client.ts';

/** On the site's own host. */
export const SITE_CALLBACK = '/_grantor/callback';

export function clientIdOfSite({ id }: Site): string {
  return `${OWN_PREFIX}site:${id}`;
}

/** People sign in to a site through this client, so that they pass the same checks as for any app. */
export function siteClient(site: Site): Client {
  return {
    ...builtInClient(clientIdOfSite(site), site.url + SITE_CALLBACK),
    client_name: site.name,
    require_roles: site.require_roles,
    require_pkce: true,
  };
}

/** In the file's order. With a user, only those that their roles open. */
export function listSites({ sites }: Config, user?: { roles: readonly string[] }): Site[] {
  return sites.filter(
    ({ require_roles }) => !user || require_roles.length === 0 || require_roles.some((one) => user.roles.includes(one)),
  );
}
