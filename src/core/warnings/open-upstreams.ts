import { DEVICE_CODE } from '../../platform/config/built-ins.ts';
import type { Config } from '../../platform/config/types.ts';
import { firstOf } from '../../platform/text/wording.ts';
import { listSites } from '../clients/sites.ts';
import type { Note } from './warnings.ts';

const MAX_NAMED_APPS = 20;
const BROWSER_GRANTS = new Set(['authorization_code', 'implicit', DEVICE_CODE]);

/** Those that a person signs in to with a browser, and that ask for no role. */
function openApps(config: Config): string[] {
  const sites = listSites(config, { roles: [] }).map(({ id }) => `the site ${id}`);
  const apps = [...config.clients.values()]
    .filter(({ grant_types }) => grant_types.some((grant) => BROWSER_GRANTS.has(grant)))
    .filter(({ require_roles }) => require_roles.length === 0)
    .map(({ client_id }) => client_id);
  // Sites first: they check nobody themselves, and a long list is cut short.
  return [...sites, ...apps];
}

export function openUpstreams(config: Config): Note[] {
  return config.upstreams.flatMap(({ id, trust_email, connector: { unlimited } }) => {
    if (!unlimited) return [];
    const apps = openApps(config);
    const opened =
      apps.length > 0
        ? `That opens ${firstOf(apps, MAX_NAMED_APPS)}.`
        : 'No app in the file lets them in without a role.';
    const trust = trust_email ? ' Its trust_email does not apply.' : '';
    const limit = unlimited.key ? `Limit it with ${unlimited.key}, or give` : 'It has no key for a limit. Give';
    return {
      message: `The upstream ${id} lets in anyone who has an account at ${unlimited.host}. ${opened}${trust}`,
      advice: `${limit} require_roles to each app that is not for everyone.`,
    };
  });
}
