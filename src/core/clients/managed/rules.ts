// What a client that is made through the admin API may be: what the file's checks allow, less a few things.
import { ADMIN_API, isBuiltInRole, STANDARD_SCOPES } from '../../../platform/config/built-ins.ts';
import { checkClientCertificates } from '../../../platform/config/client-certificates.ts';
import { Cursor, isMapping } from '../../../platform/config/cursor.ts';
import { NamedFiles } from '../../../platform/config/named-files.ts';
import { formatPath, type Mistake, type Path, withFurther } from '../../../platform/config/problems.ts';
import { checkClients } from '../../../platform/config/rules/clients.ts';
import { baseSchema } from '../../../platform/config/schema/file.ts';
import { checkShape } from '../../../platform/config/shape.ts';
import type { Config } from '../../../platform/config/types.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { isStorable } from '../../users/names/syntax.ts';
import type { Entry } from '../store.ts';

/** Every replica keeps the clients that are in use in memory. */
const MAX_KIB = 64;
/** The deepest that the keys need is a list in a key of a workload's key set. */
const MAX_DEPTH = 10;
/** A secret is stored as a fast hash, from which a short one can be guessed. */
export const MIN_SECRET_LENGTH = 16;

/** The paths start at the client. */
export class WrongClient extends Refusal {
  readonly mistakes: Mistake[];

  constructor(mistakes: Mistake[]) {
    super(mistakes.map(({ path, message }) => `${formatPath(path)}: ${message}`).join('\n'));
    this.mistakes = mistakes;
  }
}

export function wrongAt(path: Path, message: string): WrongClient {
  return new WrongClient([{ path, message }]);
}

function refuseUnstorable(value: unknown, path: Path): void {
  if (typeof value === 'string' && !isStorable(value)) throw wrongAt(path, 'cannot hold NUL or broken Unicode');
  if (typeof value !== 'object' || value === null) return;
  if (path.length > MAX_DEPTH) throw wrongAt(path, 'is nested too deeply');
  for (const [key, item] of Object.entries(value)) {
    refuseUnstorable(key, path);
    refuseUnstorable(item, [...path, key]);
  }
}

/** Refuses what is too large to check, or what Postgres would not keep as it is. */
export function asEntry(sent: unknown): Entry {
  if (!isMapping(sent)) throw wrongAt([], 'must be a JSON object');
  refuseUnstorable(sent, []);
  if (Buffer.byteLength(JSON.stringify(sent)) > MAX_KIB * 1024) {
    throw wrongAt([], `is over the limit of ${MAX_KIB} KiB for a client`);
  }
  return sent;
}

function checkLimits(client: Cursor): void {
  const id = client.at('client_id');
  if (/^https?:|:\/\//i.test(id.text ?? '')) id.refuse('cannot be a URL, as that names a metadata document');
  else if (/^\.\.?$/.test(id.text ?? '')) id.refuse('cannot be . or .., which no path can name');
  for (const [secret, place] of client.at('client_secret').texts()) {
    if (secret.length < MIN_SECRET_LENGTH) {
      place.refuse(`must have at least ${MIN_SECRET_LENGTH} characters; send a longer one, or have Grantor make one`);
    }
  }
  const logo = client.at('logo_file');
  if (logo.given) logo.refuse('is not taken, since a stored client reads no file');
  const slowHash = client.at('client_secret_hash');
  if (slowHash.given) slowHash.refuse('is only for clients of the config file; use client_secret');
  for (const [api, place] of client.at('apis').texts()) {
    if (api === ADMIN_API.id) place.refuse('is only for clients of the config file');
  }
  for (const [role, place] of client.at('roles').texts()) {
    if (isBuiltInRole(role)) place.refuse('is only for clients of the config file');
  }
}

/** The file's advice is about YAML, and about files. */
function reworded(mistake: Mistake): Mistake {
  const path = mistake.path.slice(2);
  if (mistake.unknownKey && String(path.at(-1)).endsWith('_file')) {
    return { path, message: 'is not taken, since a stored client reads no file; send the value itself' };
  }
  return { path, message: mistake.hideKey ? 'unknown key' : mistake.message.replace(/, in quotes if .*/, '') };
}

/** Checks the entry as the only client of a file that has this config's settings. */
export async function checkEntry(config: Config, entry: Entry): Promise<void> {
  const { issuer, allow_insecure_http, client_certificates: certificates } = config;
  const input = { issuer, allow_insecure_http, clients: [asEntry(entry)] };
  const shape = checkShape(baseSchema, input);
  const broken: Mistake[] = [];
  // The rules ask only whether these are given. As `ca_file` is no text, no file is read.
  const client_certificates = certificates && { ca_file: certificates.trust && true };
  const file = new Cursor({ ...input, client_certificates }, { mistakes: broken, misspellings: shape.misspellings });

  for (const client of file.at('clients').items()) checkLimits(client);
  const scopesByApi = new Map([...config.apis].map(([id, { scopes }]) => [id, new Set(scopes.keys())]));
  const ofClaims = [...config.claims.values()].map(({ scope }) => scope);
  checkClients(file, scopesByApi, new Set([...STANDARD_SCOPES.keys(), ...ofClaims]));
  await checkClientCertificates(file, new NamedFiles(config.data_dir));

  const mistakes = withFurther(shape.mistakes, broken).filter(({ path }) => path[0] === 'clients');
  if (mistakes.length > 0) throw new WrongClient(mistakes.map(reworded));
}
