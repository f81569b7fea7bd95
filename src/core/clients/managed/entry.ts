// From what a caller of the admin API sent to the entry that is stored.
import { randomBytes } from 'node:crypto';
import { isMapping } from '../../../platform/config/cursor.ts';
import { CREDENTIAL_KEYS, client as clientSchema } from '../../../platform/config/schema/client.ts';
import { HASH_PREFIX, hashedForm, newSecret } from '../../../platform/config/secrets.ts';
import type { Config } from '../../../platform/config/types.ts';
import type { Entry, StoredClient } from '../store.ts';
import { asEntry, checkEntry, wrongAt } from './rules.ts';

const METHOD = 'token_endpoint_auth_method';

/** The keys that can stand behind each method of RFC 7591. The method is not stored, since it follows from them. */
export const KEYS_OF_METHOD = new Map<string, string[]>([
  ['client_secret_basic', ['client_secret']],
  ['client_secret_post', ['client_secret']],
  ['private_key_jwt', ['jwks', 'jwks_uri', 'workload']],
  ['tls_client_auth', ['tls_client_auth_subject_dn']],
  ['none', []],
]);

/** Members of a client as the API shows it, which may come back with the rest. */
export const READ_ONLY = ['origin', 'created_at', 'blocked', 'authentication', 'usage'];

/** The methods that the shown `authentication` spells in another way. */
const METHOD_OF_SHOWN = new Map<unknown, string>([
  ['client_secret', 'client_secret_basic'],
  ['workload', 'private_key_jwt'],
]);

export interface Draft {
  client_id: string;
  entry: Entry;
  /** Only if Grantor made it. This is the one time that it is known. */
  secret?: string;
}

const credentialsIn = (entry: Entry): string[] => CREDENTIAL_KEYS.filter((key) => key in entry);

/** From the API's spelling of a client to the file's. */
function settingsIn(sent: Entry, isBlocked: boolean): Entry {
  // To ignore this would look like success.
  if (sent.blocked && !isBlocked) throw wrongAt(['blocked'], 'is read-only; use POST /clients/{client_id}/block');
  const settings = Object.fromEntries(Object.entries(sent).filter(([key]) => !READ_ONLY.includes(key)));
  const { access_ttl: ttl } = settings;
  if (typeof ttl !== 'number') return settings;
  if (!Number.isSafeInteger(ttl) || ttl < 0) {
    throw wrongAt(['access_ttl'], 'must be a whole number of seconds, or a duration such as 5m');
  }
  return { ...settings, access_ttl: `${ttl}s` };
}

function keysOfMethod(method: unknown): string[] | undefined {
  if (method === undefined) return undefined;
  const keys = typeof method === 'string' ? KEYS_OF_METHOD.get(method) : undefined;
  if (!keys) throw wrongAt([METHOD], `must be one of ${[...KEYS_OF_METHOD.keys()].join(', ')}`);
  return keys;
}

/** Holds the entry to the keys of its method, if one was named. Gives a new secret if that is what it lacks. */
function missingSecret(entry: Entry, keys: string[] | undefined): string | undefined {
  const given = credentialsIn(entry);
  const stray = keys && given.find((key) => !keys.includes(key));
  if (stray) throw wrongAt([stray], `does not go with this ${METHOD}; leave out one of them`);
  if (given.length > 0 || keys?.length === 0) return undefined;
  if (keys && !keys.includes('client_secret')) throw wrongAt([METHOD], `needs ${keys.join(' or ')}`);
  return newSecret();
}

async function finish(config: Config, sent: Entry, secret: string | undefined): Promise<Draft> {
  const whole = secret ? { ...sent, client_secret: secret } : sent;
  await checkEntry(config, whole);
  const { client_id, ...entry } = whole;
  if (entry.client_secret !== undefined) {
    const secrets = [entry.client_secret].flat().map(String);
    entry.client_secret = secrets.map((one) => (one.startsWith(HASH_PREFIX) ? one : hashedForm(one)));
  }
  return { client_id: String(client_id), entry, secret };
}

export function newEntry(config: Config, sent: unknown): Promise<Draft> {
  const whole = asEntry(sent);
  // Or a copy of a client that has no secret would be given one.
  const shown = credentialsIn(whole).length === 0 ? whole.authentication : undefined;
  const { [METHOD]: method = METHOD_OF_SHOWN.get(shown) ?? shown, ...given } = settingsIn(whole, false);
  const entry = { client_id: randomBytes(16).toString('hex'), ...given };
  return finish(config, entry, missingSecret(entry, keysOfMethod(method)));
}

/** RFC 7396. */
function merged(target: unknown, patch: Entry): Entry {
  const result = new Map(Object.entries(isMapping(target) ? target : {}));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) result.delete(key);
    else result.set(key, isMapping(value) ? merged(result.get(key), value) : value);
  }
  return Object.fromEntries(result);
}

export function patchedEntry(config: Config, row: StoredClient, sent: unknown): Promise<Draft> {
  const { client_id, entry: old, blocked_at } = row;
  const { [METHOD]: method, rotate_secret: rotate = false, ...patch } = settingsIn(asEntry(sent), Boolean(blocked_at));
  if (typeof rotate !== 'boolean') throw wrongAt(['rotate_secret'], 'must be true or false');
  if ('client_id' in patch && patch.client_id !== client_id) throw wrongAt(['client_id'], 'cannot be changed');
  // To remove a misspelt key would look like success.
  const unknown = Object.keys(patch).find((key) => patch[key] === null && !Object.hasOwn(clientSchema.shape, key));
  if (unknown !== undefined) throw wrongAt([unknown], 'unknown key');

  const keys = keysOfMethod(method);
  const displaced = credentialsIn(old).filter((key) => keys && !keys.includes(key));
  const entry = merged(old, { ...Object.fromEntries(displaced.map((key) => [key, null])), ...patch, client_id });
  if (rotate) {
    if ('client_secret' in patch) throw wrongAt(['rotate_secret'], 'cannot be used together with client_secret');
    if (!(keys ?? credentialsIn(entry)).includes('client_secret')) {
      throw wrongAt(['rotate_secret'], `needs a client with a secret; to give it one, set ${METHOD}`);
    }
    delete entry.client_secret;
  }
  if (keys || rotate) return finish(config, entry, missingSecret(entry, keys ?? ['client_secret']));
  const [had] = credentialsIn(old);
  if (had && credentialsIn(entry).length === 0) {
    throw wrongAt([had], `is all that the client authenticates with; to make it public, set ${METHOD} to none`);
  }
  return finish(config, entry, undefined);
}
