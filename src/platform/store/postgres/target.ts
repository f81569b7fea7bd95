import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import type pg from 'pg';
import { systemUser } from '../../system-user.ts';
import { badKeyword, type Environment, gatherKeywords, inHome, oneOf, passwordFromFile } from './keywords.ts';
import { sslModeOf, tlsAttempts } from './tls.ts';
import type { Keywords } from './url.ts';

/** With the limit on a statement, it keeps a 503 ahead of a typical 10 s client timeout. */
export const CONNECT_TIMEOUT_MS = 3000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const SOCKET_FOLDERS = ['/var/run/postgresql', '/tmp'];
const SESSION_ATTRS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;
const METHODS = ['password', 'md5', 'gss', 'sspi', 'scram-sha-256', 'oauth', 'none'];

export interface Host {
  /** A name, an address, or the folder of a socket. */
  address: string;
  port: number;
  /** What the certificate and the password file call it. */
  name: string;
}

/** A database's hosts, and how to connect to each. */
export interface Target {
  hosts: Host[];
  /** For each host. */
  timeoutMs: number;
  random?: boolean;
  wanted?: (typeof SESSION_ATTRS)[number];
  /** The ways of signing in that the server may ask for. Unset: any. */
  methods?: string[];
  needsChannelBinding?: boolean;
  /** What to try at a host, in order. */
  attempts(host: Host): pg.ClientConfig[];
  password(host: Host): string | undefined;
}

/** Reads the URL and the environment as libpq does. What cannot be honoured is refused. */
export function targetOf(url: string, env: Environment = process.env): Target {
  const keywords = gatherKeywords(url, env);
  refuseUnsupported(keywords);
  sslModeOf(keywords);
  const user = keywords.get('user') ?? (env.USER || systemUser()?.username);
  if (!user) throw badKeyword('user', 'must be given, as this process has no user name');
  const database = keywords.get('dbname') ?? user;
  const binding = oneOf(keywords, 'channel_binding', ['disable', 'prefer', 'require']);
  const seconds = integerOf(keywords, 'connect_timeout') ?? 0;
  const common: pg.ClientConfig = {
    user,
    database,
    options: keywords.get('options'),
    application_name: keywords.get('application_name') ?? keywords.get('fallback_application_name'),
    statement_timeout: integerOf(keywords, 'statement_timeout'),
    lock_timeout: integerOf(keywords, 'lock_timeout'),
    idle_in_transaction_session_timeout: integerOf(keywords, 'idle_in_transaction_session_timeout'),
    keepAlive: integerOf(keywords, 'keepalives') !== 0,
    keepAliveInitialDelayMillis: (integerOf(keywords, 'keepalives_idle') || 20) * 1000,
  };
  const passfile = keywords.get('passfile') ?? inHome(env, '.pgpass');
  return {
    hosts: hostsOf(keywords),
    timeoutMs: seconds > 0 ? Math.min(seconds * 1000, LONGEST_TIMER_MS) : CONNECT_TIMEOUT_MS,
    random: oneOf(keywords, 'load_balance_hosts', ['disable', 'random']) === 'random',
    wanted: oneOf(keywords, 'target_session_attrs', SESSION_ATTRS),
    methods: methodsOf(keywords),
    needsChannelBinding: binding === 'require',
    attempts: ({ address, name }) =>
      (address.startsWith('/') ? [false as const] : tlsAttempts(keywords, env, name)).map((tls) => ({
        ...common,
        ssl: tls && { ...tls, servername: isIP(name) ? undefined : name },
        sslnegotiation: (tls && oneOf(keywords, 'sslnegotiation', ['postgres', 'direct'])) || 'postgres',
        enableChannelBinding: tls && (binding === 'prefer' || binding === 'require'),
      })),
    password: ({ name, port }) =>
      keywords.get('password') ??
      passwordFromFile(passfile, [SOCKET_FOLDERS.includes(name) ? 'localhost' : name, String(port), database, user]),
  };
}

/** One host, given in full, with nothing from the PG* variables. */
export function singleTarget({ host = '', port = 5432, ...config }: pg.ClientConfig): Target {
  return {
    hosts: [{ address: host, name: host, port }],
    timeoutMs: CONNECT_TIMEOUT_MS,
    attempts: () => [{ ssl: false, sslnegotiation: 'postgres', ...config }],
    password: () => undefined,
  };
}

function hostsOf(keywords: Keywords): Host[] {
  const [names = [], addresses = [], ports = []] = ['host', 'hostaddr', 'port'].map((key) =>
    keywords.get(key)?.split(','),
  );
  const count = Math.max(names.length, addresses.length, 1);
  if (names.length > 0 && addresses.length > 0 && names.length !== addresses.length) {
    throw badKeyword('hostaddr', 'must have one address for each host');
  }
  if (addresses.some((address) => address && !isIP(address))) throw badKeyword('hostaddr', 'must be an IP address');
  if (ports.length > 1 && ports.length !== count) throw badKeyword('port', 'must be one port, or one for each host');
  return Array.from({ length: count }).flatMap((_, index) => {
    const port = Number(ports[ports.length > 1 ? index : 0] || 5432);
    if (!Number.isInteger(port) || port < 1 || port > 65_535) throw badKeyword('port', 'must be from 1 to 65535');
    const address = addresses[index] || names[index];
    if (address?.startsWith('@')) throw badKeyword('host', 'names an abstract socket, which Grantor cannot use');
    if (address) return { address, port, name: names[index] || address };
    // With no host libpq takes the local socket, and the pg driver localhost.
    const sockets = SOCKET_FOLDERS.filter((folder) => existsSync(`${folder}/.s.PGSQL.${port}`)).slice(0, 1);
    return [...sockets, 'localhost'].map((name) => ({ address: name, name, port }));
  });
}

function refuseUnsupported(keywords: Keywords): void {
  const asked = {
    gssencmode: oneOf(keywords, 'gssencmode', ['disable', 'prefer', 'require']) === 'require',
    sslcertmode: oneOf(keywords, 'sslcertmode', ['disable', 'allow', 'require']) === 'require',
    requirepeer: keywords.has('requirepeer'),
    replication: !/^(0|off|no|false)$/i.test(keywords.get('replication') ?? '0'),
  };
  for (const [key, isAsked] of Object.entries(asked)) {
    if (isAsked) throw badKeyword(key, 'asks for something that Grantor cannot do. Remove it');
  }
}

function methodsOf(keywords: Keywords): string[] | undefined {
  const listed = keywords.get('require_auth')?.split(',');
  if (!listed || listed.every((method) => METHODS.includes(method))) return listed;
  if (listed.every((method) => method.startsWith('!') && METHODS.includes(method.slice(1)))) {
    return METHODS.filter((method) => !listed.includes(`!${method}`));
  }
  throw badKeyword('require_auth', `must list some of ${METHODS.join(', ')}, all with a ! or all without`);
}

function integerOf(keywords: Keywords, key: string): number | undefined {
  const value = keywords.get(key);
  if (value === undefined) return undefined;
  const number = Number.parseInt(value, 10);
  if (Number.isNaN(number)) throw badKeyword(key, 'must be a whole number');
  return number;
}
