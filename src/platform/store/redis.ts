import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import { type Client, type Dial, dialerOf } from './redis-dial.ts';
import { describe, redisUnavailable } from './redis-faults.ts';
import { parseRedisUrl } from './redis-url.ts';

/** For a call, and for making a connection. Redis answers in a millisecond or is in trouble. */
const TIME_LIMIT_MS = 1500;
const NO_ANSWER = `no answer in ${TIME_LIMIT_MS / 1000} s`;
const RETRY_MS = 200;

/** One connection, with a client of its own, so that nothing meant for it is ever sent on the next. */
class Link {
  /** Rejects with the reason, if the connection ends first. */
  readonly ready: Promise<Client>;
  /** Gives the reason. */
  readonly ended: Promise<unknown>;
  readonly #life = new AbortController();

  constructor(dial: Dial) {
    const { signal } = this.#life;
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
    return this.#life.signal.reason;
  }

  readonly drop = (reason: unknown): void => this.#life.abort(reason);
}

/** A connection to Redis that remakes itself. */
export class RedisStore {
  readonly #dial: Dial;
  readonly #log: Logger | undefined;
  #link: Link;
  #retry: NodeJS.Timeout | undefined;
  #reported: string | undefined;
  #closed = false;

  constructor(dial: Dial, log?: Logger) {
    this.#dial = dial;
    this.#log = log;
    this.#link = this.#connect();
  }

  /** Runs `work` at most once, within the time limit. Any failure is `Unavailable`. */
  async call<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const link = this.#link;
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_resolve, reject) => {
      timer = setTimeout(() => {
        reject(NO_ANSWER);
        link.drop(NO_ANSWER);
      }, TIME_LIMIT_MS);
    });
    try {
      return await Promise.race([link.ready.then(work), late]);
    } catch (error) {
      // After a failover the old primary is a replica, and a new connection finds the new one. So it finds new nodes.
      if (/READONLY|^MOVED /.test(describe(error))) link.drop(error);
      throw redisUnavailable(link.reason ?? error);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Leaves no socket open, and does not wait for a frozen server. */
  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#retry);
    this.#link.drop('the connection closed');
    await this.#link.ended;
  }

  #connect(): Link {
    const link = new Link(this.#dial);
    link.ready.then(
      () => {
        this.#reported = undefined;
        this.#log?.info('connected to Redis');
        // Servers and proxies close idle connections, and that must not cost a login.
        link.ended.then((reason) => this.#reconnect(reason, 0));
      },
      (reason) => this.#reconnect(reason, RETRY_MS),
    );
    return link;
  }

  /** A fault that lasts is logged once. */
  #reconnect(cause: unknown, pauseMs: number): void {
    if (this.#closed) return;
    const reason = describe(cause);
    if (reason !== this.#reported) this.#log?.warn({ reason }, 'Redis is unavailable');
    this.#reported = reason;
    this.#retry = setTimeout(() => {
      this.#link = this.#connect();
    }, pauseMs);
  }
}

/** Waits briefly for the first connection, and resolves without it. Throws a `Refusal` for a URL that cannot work. */
export async function connectRedis(url: string, log?: Logger): Promise<RedisStore> {
  const store = new RedisStore(await dialerOf(await parseRedisUrl(url)), log);
  await store.call(async () => {}).catch(() => {});
  return store;
}
