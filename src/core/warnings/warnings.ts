import type { Config } from '../../platform/config/types.ts';
import { Unavailable } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { QueryError } from '../../platform/store/errors.ts';
import { headerFromAnyone, sharedAuthorities, unusableRevocationLists } from './certificates.ts';
import { openUpstreams } from './open-upstreams.ts';
import { openTables, weakDatabaseUrl } from './postgres.ts';
import { unlistedProxies } from './proxies.ts';
import {
  ofConnectors,
  otherPort,
  shortRetention,
  unknownRoles,
  unmappableRoles,
  unusableSecretHashes,
  wildcardRedirects,
} from './settings.ts';

export interface Note {
  message: string;
  /** What to do about it. */
  advice: string;
}

/** A setting that is valid, and does not do what its writer meant. */
export interface Warning extends Note {
  check: keyof typeof ENTRIES;
}

/** With no database, an entry tells what the file alone shows. */
type Entry = (config: Config, db: Queryable | undefined) => Note[] | Promise<Note[]>;

const ofProvisioning: Entry = async ({ upstreams }, db) => {
  const provisioning = upstreams.filter(({ scim_token }) => scim_token);
  return provisioning.length > 0 ? (await import('./scim.ts')).scimWarnings(provisioning, db) : [];
};

/** `check`, `doctor`, the log and the console all report what is listed here, under these names. */
const ENTRIES = {
  issuer: [otherPort],
  clients: [wildcardRedirects],
  keys: [shortRetention],
  postgres: [weakDatabaseUrl, openTables],
  roles: [unknownRoles, unmappableRoles],
  proxies: [unlistedProxies],
  upstreams: [openUpstreams, ofConnectors, ofProvisioning],
  certificates: [unusableRevocationLists, sharedAuthorities, headerFromAnyone],
  secrets: [unusableSecretHashes],
} satisfies Record<string, Entry[]>;

const isCheck = (name: string): name is Warning['check'] => name in ENTRIES;

/** A database that cannot be read counts as none. */
export async function findWarnings(config: Config, db?: Queryable): Promise<Warning[]> {
  const ask = async (entry: Entry): Promise<Note[]> => {
    try {
      return await entry(config, db);
    } catch (error) {
      if (error instanceof Unavailable || error instanceof QueryError) return entry(config, undefined);
      throw error;
    }
  };
  const found = Object.keys(ENTRIES)
    .filter(isCheck)
    .flatMap((check) => ENTRIES[check].map(async (entry) => (await ask(entry)).map((note) => ({ check, ...note }))));
  return (await Promise.all(found)).flat();
}
