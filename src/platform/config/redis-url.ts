export interface RedisAddress {
  host: string;
  port: number;
}

/** The parts of a `redis_url`. The user and the password are still percent-encoded. */
export interface RedisUrl {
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

export function readAddress(text: string, kind: RedisUrl['kind']): RedisAddress | undefined {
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
