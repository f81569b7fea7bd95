import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import type { Cluster, Redis } from 'ioredis';
import { describe } from './faults.ts';
import type { RedisAddress, RedisLogin, RedisTarget } from './url.ts';

export type Client = Redis | Cluster;

/** The life of one connection. `drop` ends it, which aborts `signal`. */
interface Lifetime {
  signal: AbortSignal;
  drop(reason: unknown): void;
}

/** Makes a new client, and resolves once it has been answered. */
export type Dial = (lifetime: Lifetime) => Promise<Client>;

type Library = { Redis: typeof Redis; Cluster: typeof Cluster };

/** For one Sentinel or node to say where the data is. One that is frozen must leave time to ask the next. */
const ASK_MS = 700;
const RESUBSCRIBE_MS = 1000;
const SAYS_NOTHING = /connection (is )?closed|None of startup nodes/i;

/** For a client that makes one connection, and never holds a command back or sends one twice. */
const ONCE = {
  lazyConnect: true,
  retryStrategy: () => null,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  // A frozen server never answers a polite goodbye.
  disconnectTimeout: 0,
  // The ready check needs INFO, which an ACL may deny. A server that is still loading refuses each call anyway.
  enableReadyCheck: false,
  disableClientInfo: true,
  // Every proxy speaks it, and in it a server cannot send the client elsewhere or lengthen its time limits.
  protocol: 2,
} as const;

export async function dialerOf(target: RedisTarget): Promise<Dial> {
  const dialer = { single: dialSingle, sentinel: dialSentinels, cluster: dialCluster }[target.kind];
  return dialer(await import('ioredis'), target);
}

function dialSingle({ Redis }: Library, target: RedisTarget): Dial {
  const { addresses, login, db } = target;
  return (lifetime) => open(new Redis({ ...ONCE, ...addresses[0], ...login, db, tls: tlsOf(target) }), lifetime);
}

function dialSentinels({ Redis }: Library, target: RedisTarget): Dial {
  const { addresses, login, db, sentinel } = target;
  const tls = tlsOf(target);
  let turn = 0;

  async function ask({ username, password }: RedisLogin, first: number, lifetime: Lifetime): Promise<Client> {
    const client = new Redis({
      ...ONCE,
      ...login,
      db,
      tls,
      enableTLSForSentinelMode: tls !== undefined,
      name: sentinel.primary,
      sentinels: [...addresses.slice(first), ...addresses.slice(0, first)],
      sentinelUsername: username,
      sentinelPassword: password,
      sentinelTLS: sentinel.tls ? tls : undefined,
      sentinelCommandTimeout: ASK_MS,
      sentinelRetryStrategy: () => null,
      updateSentinels: false,
      // After a planned failover the old primary takes writes for some seconds more, and they would be lost.
      failoverDetector: true,
      sentinelReconnectStrategy: () => RESUBSCRIBE_MS,
    });
    const answers: string[] = [];
    client.on('sentinelError', (error: unknown) => answers.push(describe(error)));
    try {
      return await open(client, lifetime);
    } catch (error) {
      if (answers.length < addresses.length) throw error;
      if (answers.every((answer) => SAYS_NOTHING.test(answer))) {
        await openAny(Redis, addresses, { username, password, tls: sentinel.tls ? tls : undefined }, lifetime);
      }
      throw new Error(`no Sentinel named the primary: ${answers.sort().join('; ')}`);
    }
  }

  return (lifetime) => {
    // Each attempt starts with another Sentinel, so that one that is frozen or out of date cannot stop them all.
    const first = turn++ % addresses.length;
    return ask(sentinel, first, lifetime).catch((error: unknown) => {
      // Sentinels often share the nodes' password.
      if (sentinel.password || !login.password || !/Sentinel.*NOAUTH/.test(describe(error))) throw error;
      return ask(login, first, lifetime);
    });
  };
}

function dialCluster({ Redis, Cluster }: Library, target: RedisTarget): Dial {
  const options = { ...target.login, tls: tlsOf(target) };
  return async (lifetime) => {
    const client = new Cluster(target.addresses, {
      lazyConnect: true,
      redisOptions: { ...ONCE, ...options },
      clusterRetryStrategy: () => null,
      enableReadyCheck: false,
      slotsRefreshTimeout: ASK_MS,
      // A command is sent again only after MOVED, ASK or TRYAGAIN, which say that it did not run.
      retryDelayOnFailover: 0,
      retryDelayOnClusterDown: 0,
      // Certificates are for names, and one name that does not resolve must not stop the others.
      dnsLookup: (host, done) => done(null, host),
    });
    // A failed node may have been replaced, and only the others can tell.
    client.on('-node', () => client.status === 'ready' && client.refreshSlotsCache());
    try {
      return await open(client, lifetime);
    } catch (error) {
      if (!SAYS_NOTHING.test(describe(error))) throw error;
      const node = await openAny(Redis, target.addresses, options, lifetime);
      const ranges = await node.cluster('SLOTS');
      if (ranges.some(([, , owner]) => owner?.[0])) throw error;
      // A node that is alone does not know its own address. It serves its slots itself, or answers CLUSTERDOWN.
      return node;
    }
  };
}

/** Of Sentinels and cluster nodes, ioredis does not say why it could not connect. A plain connection does. */
function openAny(
  Plain: typeof Redis,
  addresses: RedisAddress[],
  options: RedisLogin & { tls?: ConnectionOptions },
  lifetime: Lifetime,
): Promise<Client> {
  return Promise.any(addresses.map((address) => open(new Plain({ ...ONCE, ...address, ...options }), lifetime)));
}

/** Until the client is ready a failure only rejects, so that the caller may try another way. */
async function open(client: Client, { signal, drop }: Lifetime): Promise<Client> {
  signal.throwIfAborted();
  const disconnect = (): void => {
    if (client.status !== 'end') client.disconnect();
  };
  signal.addEventListener('abort', disconnect);
  let fail: (reason: unknown) => void;
  const failed = new Promise<never>((_resolve, reject) => {
    fail = reject;
  });
  // After some errors, such as a database number out of range, ioredis would carry on in database 0.
  client.on('error', (error: unknown) => fail(error));
  client.once('end', () => fail('the connection closed'));
  const answered = client.connect().then(async () => {
    // Without a password there is no handshake, and an open socket alone does not show that Redis is there.
    if (!('nodes' in client)) await client.ping();
    else if (client.nodes().length === 0) throw new Error('the connection closed');
  });
  await Promise.race([failed, answered]).catch((error: unknown) => {
    disconnect();
    throw error;
  });
  failed.catch(drop);
  return client;
}

/** Sentinels and clusters give their nodes by IP address, so a certificate for a host of the URL is good too. */
function tlsOf({ tls, addresses, kind }: RedisTarget): ConnectionOptions | undefined {
  if (!tls) return undefined;
  const hosts = addresses.map(({ host }) => host);
  return {
    ...tls,
    servername: kind === 'single' ? hosts.find((host) => !isIP(host)) : undefined,
    checkServerIdentity: (host, certificate) =>
      hosts.some((named) => !checkServerIdentity(named, certificate))
        ? undefined
        : checkServerIdentity(host, certificate),
  };
}
