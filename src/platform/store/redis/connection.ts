import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import { withTimeout } from '../../concurrency.ts';
import { type Client, type Dial, dialerOf } from './dial.ts';
import { describe, redisUnavailable } from './faults.ts';
import { parseRedisUrl } from './url.ts';

/** For a call, and for making a connection. Redis answers in a millisecond or is in trouble. */
const TIME_LIMIT_MS = 1500;
const NO_ANSWER = `no answer in ${TIME_LIMIT_MS / 1000} s`;
const RETRY_MS = 200;

/** One connection, with a client of its own, so that nothing meant for it is ever sent on the next. */
class RedisConnection {
  /** Rejects with the reason, if the connection ends first. */
  readonly ready: Promise<Client>;
  /** Gives the reason. */
  readonly ended: Promise<unknown>;
  readonly #lifetime = new AbortController();

  constructor(dial: Dial) {
    const { signal } = this.#lifetime;
    // One for each host that is tried.
    setMaxListeners(0, signal);
    const timer = setTimeout(this.drop, TIME_LIMIT_MS, NO_ANSWER);
    this.ended = new Promise((resolve) => signal.addEventListener('abort', () => resolve(signal.reason)));
    this.ready = new Promise<Client>((resolve, reject) => {
      dial({ signal, drop: this.drop }).then(resolve, this.drop);
      this.ended.then(reject);
    }).finally(() => clearTimeout(timer));
  }

  /** Why it ended, once it has. */
  get reason(): unknown {
    return this.#lifetime.signal.reason;
  }

  readonly drop = (reason: unknown): void => this.#lifetime.abort(reason);
}

/** A connection to Redis that remakes itself. */
export class RedisStore {
  readonly #dial: Dial;
  readonly #log: Logger | undefined;
  #connection: RedisConnection;
  #retry: NodeJS.Timeout | undefined;
  #reported: string | undefined;
  #closed = false;

  constructor(dial: Dial, log?: Logger) {
    this.#dial = dial;
    this.#log = log;
    this.#connection = this.#connect();
  }

  /** Runs `work` at most once, within the time limit. Any failure is `Unavailable`. */
  async call<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const connection = this.#connection;
    try {
      return await withTimeout(connection.ready.then(work), TIME_LIMIT_MS, () => {
        connection.drop(NO_ANSWER);
        throw new Error(NO_ANSWER);
      });
    } catch (error) {
      // After a failover the old primary is a replica, and a new connection finds the new one. So it finds new nodes.
      if (/READONLY|^MOVED /.test(describe(error))) connection.drop(error);
      throw redisUnavailable(connection.reason ?? error);
    }
  }

  /** Leaves no socket open, and does not wait for a frozen server. */
  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#retry);
    this.#connection.drop('the connection closed');
    await this.#connection.ended;
  }

  #connect(): RedisConnection {
    const connection = new RedisConnection(this.#dial);
    connection.ready.then(
      () => {
        this.#reported = undefined;
        this.#log?.info('connected to Redis');
        // Servers and proxies close idle connections, and that must not cost a login.
        connection.ended.then((reason) => this.#reconnect(reason, 0));
      },
      (reason) => this.#reconnect(reason, RETRY_MS),
    );
    return connection;
  }

  /** A fault that lasts is logged once. */
  #reconnect(cause: unknown, pauseMs: number): void {
    if (this.#closed) return;
    const reason = describe(cause);
    if (reason !== this.#reported) this.#log?.warn({ reason }, 'Redis is unavailable');
    this.#reported = reason;
    this.#retry = setTimeout(() => {
      this.#connection = this.#connect();
    }, pauseMs);
  }
}

/** Waits briefly for the first connection, and resolves without it. Throws a `Refusal` for a URL that cannot work. */
export async function connectRedis(url: string, log?: Logger): Promise<RedisStore> {
  const store = new RedisStore(await dialerOf(await parseRedisUrl(url)), log);
  await store.call(async () => {}).catch(() => {});
  return store;
}
