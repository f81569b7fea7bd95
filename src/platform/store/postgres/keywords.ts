import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../../refusal.ts';
import { systemUser } from '../../system-user.ts';
import { reasonOf } from '../errors.ts';
import { type Keywords, readPostgresUrl, splitAt } from './url.ts';

export type Environment = Record<string, string | undefined>;

/** The keywords that a variable can give (libpq, "Environment Variables"). */
const VARIABLES = {
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  passfile: 'PGPASSFILE',
  service: 'PGSERVICE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
  load_balance_hosts: 'PGLOADBALANCEHOSTS',
  require_auth: 'PGREQUIREAUTH',
  channel_binding: 'PGCHANNELBINDING',
  sslmode: 'PGSSLMODE',
  requiressl: 'PGREQUIRESSL',
  sslnegotiation: 'PGSSLNEGOTIATION',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslcertmode: 'PGSSLCERTMODE',
  sslcrl: 'PGSSLCRL',
  sslcrldir: 'PGSSLCRLDIR',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
  gssencmode: 'PGGSSENCMODE',
  requirepeer: 'PGREQUIREPEER',
};

const KNOWN = new Set([
  ...Object.keys(VARIABLES),
  ...['sslpassword', 'fallback_application_name', 'keepalives', 'keepalives_idle', 'client_encoding', 'replication'],
  // The pg driver's own.
  ...['ssl', 'uselibpqcompat', 'statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'],
]);

/** What the driver's `ssl` stands for. Of these, libpq knows `true`. */
const SSL = new Map([
  ['true', 'require'],
  ['1', 'verify-full'],
  ['no-verify', 'no-verify'],
  ['0', 'disable'],
  ['false', 'disable'],
]);

/** In libpq's order: the URL, then the service that it names, then the environment. */
export function gatherKeywords(url: string, env: Environment): Keywords {
  const keywords = readPostgresUrl(url);
  if (!keywords) throw new Refusal('database_url is not a URL such as postgres://user:password@host/database.');
  const fill = (key: string, value: string | undefined): void => {
    if (value && !keywords.has(key)) keywords.set(key, value);
  };
  const fillMode = (): void => fill('sslmode', keywords.get('requiressl') === '1' ? 'require' : undefined);
  // libpq refuses an empty one. It must not hide a PGSSLMODE, which the driver would have followed.
  if (keywords.get('sslmode') === '') keywords.delete('sslmode');
  const ssl = keywords.get('ssl');
  fill('sslmode', ssl && (SSL.get(ssl) ?? ssl));
  fillMode();
  const service = keywords.get('service') ?? env.PGSERVICE;
  if (service) for (const [key, value] of readService(service, env)) fill(key, value);
  for (const [key, variable] of Object.entries(VARIABLES)) fill(key, env[variable]);
  fillMode();
  return new Map([...keywords].filter(([, value]) => value !== ''));
}

export function unknownKeywords(keywords: Keywords): string[] {
  return [...keywords.keys()].filter((key) => !KNOWN.has(key));
}

/** The value stays out of the message: after a slip in the URL it may be part of a password. */
export function oneOf<const Value extends string>(
  keywords: Keywords,
  key: string,
  values: readonly Value[],
): Value | undefined {
  const found = values.find((value) => value.toLowerCase() === keywords.get(key)?.toLowerCase());
  if (!found && keywords.has(key)) throw badKeyword(key, `must be one of ${values.join(', ')}`);
  return found;
}

export function badKeyword(key: string, fault: string): Refusal {
  const variable = Object.entries(VARIABLES).find(([name]) => name === key)?.[1];
  return new Refusal(`${key} in database_url${variable ? `, or ${variable},` : ''} ${fault}.`);
}

export function readFileOf(key: string, file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw badKeyword(key, `names a file that cannot be read: ${reasonOf(error)}`);
  }
}

export function inHome(env: Environment, name: string): string {
  return join(env.HOME || process.env.HOME || systemUser()?.homedir || '/', name);
}

/** libpq, "The Connection Service File". */
function readService(service: string, env: Environment): [string, string][] {
  const files = [
    env.PGSERVICEFILE || inHome(env, '.pg_service.conf'),
    join(env.PGSYSCONFDIR || '/etc/postgresql-common', 'pg_service.conf'),
  ];
  for (const file of files.filter(existsSync)) {
    const lines = readFileOf('service', file)
      .toString()
      .split('\n')
      .map((line) => line.trim());
    const start = lines.indexOf(`[${service}]`);
    if (start < 0) continue;
    const end = lines.findIndex((line, index) => index > start && line.startsWith('['));
    const section = lines.slice(start + 1, end < 0 ? undefined : end);
    return section.filter((line) => /^\w+=/.test(line)).map((line) => splitAt(line, '='));
  }
  throw badKeyword('service', `names a service that is not in ${files.join(' or ')}`);
}

/** libpq, "The Password File". `wanted` is the host, the port, the database and the user. */
export function passwordFromFile(file: string, wanted: string[]): string | undefined {
  if (!existsSync(file)) return undefined;
  if (process.platform !== 'win32' && statSync(file).mode & 0o077) {
    throw new Refusal(`The password file ${file} is open to other users. Run \`chmod 600\` on it.`);
  }
  const plain = (field: string): string => field.replace(/\\(.)/g, '$1');
  for (const line of readFileOf('passfile', file).toString().split(/\r?\n/)) {
    const fields = [...line.matchAll(/((?:\\.|[^:\\])*)(?::|$)/g)].map(([, field = '']) => field);
    const fits = wanted.every((value, index) => fields[index] === '*' || plain(fields[index] ?? '') === value);
    if (fits) return plain(fields[4] ?? '');
  }
  return undefined;
}
