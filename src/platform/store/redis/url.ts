import { readFile } from 'node:fs/promises';
import type { SecureContextOptions } from 'node:tls';

import { Refusal } from '../../refusal.ts';
import { reasonOf } from '../errors.ts';

export interface RedisAddress {
  host: string;
  port: number;
}

/** The parts of a `redis_url`. The user and the password are still percent-encoded. */
interface RedisUrl {
  kind: 'single' | 'sentinel' | 'cluster';
  secure: boolean;
  addresses: RedisAddress[];
  username: string;
  password: string;
  db: number;
  /** The name by which the Sentinels know the primary, if the path or the fragment gives it. */
  primary: string | undefined;
  parameters: URLSearchParams;
}

export const REDIS_URL_FORMS =
  'must be a URL such as redis://:password@host:6379/0, redis+sentinel://host1,host2/mymaster/0 or redis+cluster://host1,host2 ' +
  '(rediss for TLS; a cluster has only database 0), with symbols in the password percent-encoded';

/** No standard names these, and tools differ: redis+sentinel, rediss-sentinel, redis+cluster+tls, valkeys, sentinel. */
const SCHEME_WORD = /^((redis|valkey|sentinel|cluster)s?|tls|ssl)$/;
const PARTS = /^([a-z][a-z+-]*):\/\/([^/?#]*@)?([^/?#]+)(.*)$/i;

function readAddress(text: string, kind: RedisUrl['kind']): RedisAddress | undefined {
  const url = /[/?#@]/.test(text) ? null : URL.parse(`redis://${text}`);
  if (!url?.hostname) return undefined;
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port || (kind === 'sentinel' ? 26379 : 6379)) };
}

/** The URL standard allows one host, so the hosts are read apart from the rest. */
export function readRedisUrl(text: string): RedisUrl | undefined {
  const [, scheme, login = '', hosts, rest] = (!/[\s\p{Cc}\\]/u.test(text) && PARTS.exec(text)) || [];
  const url = URL.parse(`redis://${login}host${rest}`);
  if (!scheme || !hosts || !url) return undefined;
  const words = scheme.toLowerCase().split(/[+-]/);
  const has = (pattern: RegExp): boolean => words.some((word) => pattern.test(word));
  if (!words.every((word) => SCHEME_WORD.test(word)) || !has(/redis|valkey|sentinel/)) return undefined;
  if (has(/sentinel/) && has(/cluster/)) return undefined;
  const kind = has(/sentinel/) ? 'sentinel' : has(/cluster/) ? 'cluster' : 'single';

  const listed = hosts.split(/[,;]/);
  const addresses = listed.flatMap((host) => readAddress(host, kind) ?? []);
  if (addresses.length < listed.length || (kind === 'single' && listed.length > 1)) return undefined;

  const path = kind === 'sentinel' ? /^(?:\/([^/]+))??(?:\/(\d*))?\/?$/ : /^()(?:\/(\d*))?$/;
  const [whole, name, db] = path.exec(url.pathname) ?? [];
  if (whole === undefined || (kind === 'cluster' && Number(db) > 0)) return undefined;
  return {
    kind,
    secure: has(/^((redis|valkey|sentinel|cluster)s|tls|ssl)$/),
    addresses,
    username: url.username,
    password: url.password,
    db: Number(db ?? 0),
    primary: kind === 'sentinel' ? name || url.hash.slice(1) || undefined : undefined,
    parameters: url.searchParams,
  };
}

export interface RedisLogin {
  username?: string;
  password?: string;
}

export interface RedisTarget extends Pick<RedisUrl, 'kind' | 'addresses' | 'db'> {
  login: RedisLogin;
  tls: SecureContextOptions | undefined;
  /** Only read for Sentinels. */
  sentinel: RedisLogin & { primary: string; tls: boolean };
}

/** The parameters that name a PEM file. They are spelt as in a Postgres URL. */
const TLS_FILES = { sslrootcert: 'ca', sslcert: 'cert', sslkey: 'key' } as const;

/** Besides those files. */
const PARAMETERS: Record<RedisUrl['kind'], string[]> = {
  single: [],
  sentinel: ['primary', 'db', 'addr', 'username', 'password', 'sentinel_username', 'sentinel_password', 'sentinel_tls'],
  cluster: ['addr', 'username', 'password'],
};

/** What other tools call them, in lower case and without _ or -. */
const SPELLINGS: Record<string, RegExp> = {
  primary: /^(sentinel)?(primary|master|service)(name|id|set)?$|^name$/,
  db: /^(db|database)$/,
  sentinel_username: /^sentineluser(name)?$/,
  sentinel_password: /^sentinel(pass(word)?|auth)$/,
  sentinel_tls: /^sentinel(tls|ssl)$/,
  sslrootcert: /^ssl(rootcert|cacerts)$/,
  sslcert: /^sslcert(file)?$/,
  sslkey: /^sslkey(file)?$/,
};

/** ioredis would take any parameter of a URL as an option, even one that lets it send a command twice. */
export async function parseRedisUrl(text: string): Promise<RedisTarget> {
  const url = readRedisUrl(text);
  if (!url) throw new Refusal(`redis_url ${REDIS_URL_FORMS}.`);
  const given = parametersOf(url);
  const more = given.getAll('addr').map((address) => readAddress(address, url.kind) ?? refuse('addr', 'a host:port'));
  const db = given.get('db') ?? String(url.db);
  const sentinelTls = given.get('sentinel_tls') ?? String(url.secure);
  if (!/^\d+$/.test(db)) refuse('db', 'a number');
  if (!/^(true|false|yes|no|1|0)$/i.test(sentinelTls)) refuse('sentinel_tls', 'true or false');
  const sentinel = {
    primary: given.get('primary') || decode(url.primary ?? 'mymaster'),
    username: given.get('sentinel_username') || undefined,
    password: given.get('sentinel_password') || undefined,
    tls: /^[ty1]/i.test(sentinelTls),
  };
  if (sentinel.tls && !url.secure) refuse('sentinel_tls', 'false unless the URL starts with rediss');
  const written = { username: decode(url.username) || undefined, password: decode(url.password) || undefined };
  // In the URLs of go-redis, the parameters are the nodes' login, and the one before the @ is the Sentinels'.
  const apart = given.has('password') && written.password !== undefined;
  return {
    kind: url.kind,
    addresses: [...url.addresses, ...more],
    login: {
      username: given.get('username') || (apart ? undefined : written.username),
      password: given.get('password') || written.password,
    },
    db: Number(db),
    tls: url.secure ? await readTlsFiles(given) : undefined,
    sentinel: apart && !sentinel.password ? { ...sentinel, ...written } : sentinel,
  };
}

function parametersOf({ kind, secure, parameters }: RedisUrl): URLSearchParams {
  const files = Object.keys(TLS_FILES);
  const taken = [...PARAMETERS[kind], ...(secure ? files : [])];
  const given = new URLSearchParams();
  for (const [spelt, value] of parameters) {
    const bare = spelt.toLowerCase().replace(/[_-]/g, '');
    const name = taken.find((each) => SPELLINGS[each]?.test(bare) ?? each === bare);
    if (!name) {
      const all = [...PARAMETERS[kind], ...files].join(', ');
      throw new Refusal(`redis_url takes only the parameters ${all}, and the ssl ones only with rediss.`);
    }
    given.append(name, value);
  }
  return given;
}

async function readTlsFiles(given: URLSearchParams): Promise<SecureContextOptions> {
  const tls: SecureContextOptions = {};
  for (const [name, option] of Object.entries(TLS_FILES)) {
    for (const file of given.getAll(name)) {
      tls[option] = await readFile(file).catch((error: unknown) => {
        throw new Refusal(`The ${name} of redis_url cannot be read: ${reasonOf(error)}`);
      });
    }
  }
  return tls;
}

function refuse(parameter: string, expected: string): never {
  throw new Refusal(`The parameter ${parameter} of redis_url must be ${expected}.`);
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw new Refusal('A % in the user, password or name of redis_url must be written as %25.');
  }
}
