import { isLoopbackHost } from '../../platform/config/address.ts';
import { nearest } from '../../platform/config/nearest.ts';
import type { Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { firstOf } from '../../platform/text/wording.ts';
import { hashFault } from '../users/hashes/parse.ts';
import { quoted } from '../users/names/syntax.ts';
import { type RoleSetting, roleSettings } from '../users/role-settings.ts';
import { isMappable } from '../users/upstream-links.ts';
import type { Note } from './warnings.ts';

export function wildcardRedirects({ clients }: Config): Note[] {
  return [...clients.values()].flatMap(({ client_id, redirect_uris, post_logout_redirect_uris }) =>
    [...new Set([...redirect_uris, ...post_logout_redirect_uris])]
      .filter((uri) => uri.includes('*'))
      .map((uri) => ({
        message: `The client ${client_id} has the redirect URI ${uri}, and a wildcard is never expanded: * matches only itself.`,
        advice: 'List each URI exactly as the app sends it.',
      })),
  );
}

export function otherPort({ issuer, listen }: Config): Note[] {
  const { hostname, port, protocol } = new URL(issuer);
  const published = Number(port || (protocol === 'https:' ? 443 : 80));
  const ports = [...new Set(listen.map((address) => address.port))];
  if (!isLoopbackHost(hostname) || ports.length === 0 || ports.includes(published) || ports.includes(0)) return [];
  return [
    {
      message: `The issuer sends apps to port ${published}, and Grantor listens on port ${ports.join(' and ')}.`,
      advice: 'Give issuer and listen the same port, unless a proxy or a port mapping joins them.',
    },
  ];
}

/** The config knows only a hash's outline. */
export function unusableSecretHashes({ clients }: Config): Note[] {
  return [...clients.values()].flatMap(({ client_id, client_secret_hash = [] }) =>
    client_secret_hash
      .flatMap((hash) => hashFault(hash) ?? [])
      .map((fault) => ({
        message: `No secret can match the client_secret_hash of ${client_id}. ${fault.replace('password ', '')}`,
        advice: 'Copy the whole hash again, or give the client a client_secret.',
      })),
  );
}

export function shortRetention({ keys, tokens, clients }: Config): Note[] {
  const longest = [...clients.values()].reduce((most, client) => Math.max(most, client.access_ttl), tokens.access_ttl);
  if (keys.retain >= longest) return [];
  return [
    {
      message: `keys.retain is ${keys.retain} s, and an access token lives up to ${longest} s, so a rotation cuts tokens short.`,
      advice: `Raise keys.retain to ${longest}s or more.`,
    },
  ];
}

export function ofConnectors({ upstreams }: Config): Note[] {
  return upstreams.flatMap(({ connector }) => connector.warnings ?? []);
}

export function unmappableRoles({ upstreams }: Config): Note[] {
  return upstreams.flatMap(({ id, roles }) =>
    [...roles].flatMap(([group, mapped]) =>
      mapped
        .filter((role) => !isMappable(role))
        .map((role) => ({
          message: `The upstream ${id} maps ${quoted(group)} to ${role}, which no upstream can give, so nobody gets it that way.`,
          advice: `Remove it from the upstream's roles, and give it by name: \`grantor users add-role NAME ${role}\`.`,
        })),
    ),
  );
}

const MAX_NAMED_SETTINGS = 5;

const EFFECTS: Partial<Record<RoleSetting['use'], string>> = {
  'second factor': 'asks nobody for a second factor',
  'sign-in': 'is no way in for anyone',
  scope: 'gives nobody the scope',
  carried: 'is in no token',
};

/** One note for each role that settings count on, and that nobody can have. */
export async function unknownRoles(config: Config, db: Queryable | undefined): Promise<Note[]> {
  const settings = roleSettings(config);
  if (!db || !settings.some(({ use }) => EFFECTS[use])) return [];
  const stored = await db.query<{ name: string }>('SELECT name FROM roles');
  // These are created when the first user gets them.
  const mapped = config.upstreams.flatMap(({ roles }) => [...roles.values()].flat());
  const known = new Set([...stored.map(({ name }) => name), ...config.accounts.default_roles, ...mapped]);
  const ofClients = new Set(settings.filter(({ use }) => use === 'own').map(({ role }) => role));

  const unknown = new Map<string, RoleSetting[]>();
  for (const setting of settings) {
    const { role, use } = setting;
    if (!EFFECTS[use] || known.has(role) || (use === 'carried' && ofClients.has(role))) continue;
    unknown.set(role, [...(unknown.get(role) ?? []), setting]);
  }
  return [...unknown].map(([role, naming]) => {
    const where = firstOf([...new Set(naming.map(({ setting }) => setting))], MAX_NAMED_SETTINGS);
    const effects = [...new Set(naming.map(({ use }) => EFFECTS[use]))].join(' and ');
    const meant = nearest(role, known);
    return {
      message: `The role ${quoted(role)} in ${where} does not exist, so it ${effects}.`,
      advice: `${meant === undefined ? '' : `Did you mean ${quoted(meant)}? `}Correct the name, or create the role with \`grantor roles add\`.`,
    };
  });
}
