import { clientsOfFile } from '../../core/clients/clients.ts';
import { getStored } from '../../core/clients/store.ts';
import { hasGrants } from '../../core/tokens/revocation.ts';
import { refuseSubjectClashes } from '../../core/users/subjects.ts';
import { DEVICE_CODE, isWebUri, TOKEN_EXCHANGE } from '../../platform/config/built-ins.ts';
import { ConfigError } from '../../platform/config/problems.ts';
import { hashedForm, newSecret } from '../../platform/config/secrets.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { Conflict, Refusal, Unavailable } from '../../platform/refusal.ts';
import { readIfCreated } from '../../platform/store/open.ts';
import { checkConfig, loadConfig } from '../../server/config.ts';
import { insertClient } from './insert.ts';
import { rewrite } from './rewrite.ts';
import type { Entry } from './spelling.ts';

export interface Wanted {
  redirectUri?: string[];
  grant?: string[];
  api?: string[];
  public?: boolean;
}

export interface Added {
  config: Config;
  client: Client;
  /** Unset for a public client. The file has only its hash. */
  secret: string | undefined;
  notices: string[];
}

const SHORT_GRANTS = new Map([
  ['device_code', DEVICE_CODE],
  ['token_exchange', TOKEN_EXCHANGE],
  ['token-exchange', TOKEN_EXCHANGE],
]);
const ARGUMENTS = new Map([
  ['client_id', 'The id'],
  ['redirect_uris', '--redirect-uri'],
  ['grant_types', '--grant'],
  ['apis', '--api'],
]);

/** Adds a client to a config file, or throws and leaves the file as it is. */
export async function addClient(file: string, id: string, wanted: Wanted): Promise<Added> {
  const { config: current } = await loadConfig(file);
  const find = (config: Config) => clientsOfFile(config).find(({ client_id }) => client_id === id);
  if (find(current)) throw new Conflict(`${file} already has a client ${id}. Choose another id.`);
  const secret = wanted.public ? undefined : newSecret();
  const entry = await entryFor(id, secret, wanted);
  const notices = await askDatabase(current, id);

  const { config, client } = await rewrite(file, async (source) => {
    const { text, clients } = await insertClient(source, entry);
    // Loaded under the file's own name, as the paths in it are relative to that.
    const override: object = { clients };
    const { config } = await loadConfig(file, { override }).catch((error: unknown) => {
      throw error instanceof ConfigError ? inTermsOfArguments(error, entry, clients.length - 1) : error;
    });
    const client = find(config);
    if (!client) throw new Error(`The loader did not find the new client ${id}.`);
    return { text, config, client };
  });
  return { config, client, secret, notices };
}

async function entryFor(id: string, secret: string | undefined, wanted: Wanted): Promise<Entry> {
  const redirects = [...new Set(wanted.redirectUri)];
  const apis = [...new Set(wanted.api)];
  const grants = [...new Set(wanted.grant?.map((grant) => SHORT_GRANTS.get(grant) ?? grant))];
  if (grants.length + redirects.length === 0) {
    if (!secret) throw new Refusal('A public client needs --redirect-uri, or a grant such as --grant device_code.');
    grants.push('client_credentials');
  }
  return {
    client_id: id,
    ...(secret && { client_secret: hashedForm(secret) }),
    ...((await hasOwnScheme(redirects)) && { application_type: 'native' }),
    ...(grants.length > 0 && { grant_types: grants }),
    ...(redirects.length > 0 && { redirect_uris: redirects }),
    ...(apis.length > 0 && { apis }),
  };
}

/** The rule for a site that also has an app tells such a scheme from a slip like `localhost:3000/callback`. */
async function hasOwnScheme(redirects: string[]): Promise<boolean> {
  const others = redirects.filter((uri) => !isWebUri(uri));
  if (others.length === 0) return false;
  const site = 'https://example.com';
  const { config } = await checkConfig(
    { issuer: site, clients: [{ client_id: 'app', redirect_uris: [site, ...others] }] },
    '.',
  );
  if (config) return true;
  throw new Refusal(
    "--redirect-uri must be a URL such as https://app.example.com/callback, or have an app's own scheme, as " +
      `com.example.app:/callback has. Check ${others.join(' and ')}`,
  );
}

/** Refuses an id that is taken there. Without a database, or with one that is down, the client is added anyway. */
async function askDatabase(config: Config, id: string): Promise<string[]> {
  try {
    const hadGrants = await readIfCreated(config, async (db) => {
      if (await getStored(db, id)) throw new Conflict(`The database already has a client ${id}. Choose another id.`);
      await refuseSubjectClashes(db, [id]).catch((error: unknown) => {
        throw error instanceof Refusal ? new Conflict(error.message) : error;
      });
      return hasGrants(db, id);
    });
    return hadGrants
      ? ['An earlier client of this id left grants, which count again. `grantor clients revoke` ends them.']
      : [];
  } catch (error) {
    if (error instanceof Conflict || !(error instanceof Unavailable || error instanceof Refusal)) throw error;
    return [`The id was not compared with those in the database. ${error.message}`];
  }
}

function inTermsOfArguments({ problems }: ConfigError, entry: Entry, index: number): ConfigError {
  const place = new RegExp(`^clients\\[${index}\\]\\.(\\w+)(?:\\[(\\d+)\\])?$`);
  return new ConfigError(
    problems.map((problem) => {
      const [, key = '', item] = place.exec(problem.path) ?? [];
      const argument = ARGUMENTS.get(key);
      if (!argument) return problem;
      return { ...problem, path: item === undefined ? argument : `${argument} ${entry[key]?.[Number(item)]}` };
    }),
  );
}
