import { createHash } from 'node:crypto';
import type { RedisStore } from './connection.ts';

/** An entry starts with its expiry by our clock, in milliseconds, as this many digits. Redis's own expiry only tidies. */
const DIGITS = 16;

/** ARGV: the time, the new entry, and its life in milliseconds. */
const CLAIM = `
  local entry = redis.call('GET', KEYS[1])
  if entry and tonumber(string.sub(entry, 1, ${DIGITS})) > tonumber(ARGV[1]) then return 0 end
  redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
  return 1`;

/** Several, to reach the several nodes of a cluster. One key could lie on the very node that a plain URL names. */
const PROBE_KEYS = [...'0123456789abcdef'].map((digit) => `probe:${digit}`);

/** `ShortLived` in Redis, under a prefix of the issuer's own. */
export class RedisShortLived {
  readonly #redis: RedisStore;
  readonly #prefix: string;
  #probing: Promise<void> | undefined;

  constructor(redis: RedisStore, issuer: string) {
    this.#redis = redis;
    this.#prefix = `grantor:${createHash('sha256').update(issuer).digest('hex').slice(0, 16)}:`;
  }

  async get(key: string): Promise<Buffer | undefined> {
    return liveValue(await this.#redis.call((client) => client.getBuffer(this.#prefix + key)));
  }

  async set(key: string, value: Buffer, seconds: number): Promise<void> {
    await this.#redis.call((client) => client.set(this.#prefix + key, entryOf(value, seconds), 'PX', lifeMs(seconds)));
  }

  async claim(key: string, seconds: number): Promise<boolean> {
    const args = [Date.now(), entryOf(Buffer.alloc(0), seconds), lifeMs(seconds)];
    return (await this.#redis.call((client) => client.eval(CLAIM, 1, this.#prefix + key, ...args))) === 1;
  }

  async take(key: string): Promise<Buffer | undefined> {
    return liveValue(await this.#redis.call((client) => client.getdelBuffer(this.#prefix + key)));
  }

  /** Does what logins do, since a Redis that is full, read-only or a Sentinel answers PING too. */
  ping(): Promise<void> {
    // Anyone may ask for /readyz, so those who ask together share one probe.
    this.#probing ??= Promise.all(PROBE_KEYS.map((key) => this.#probe(key)))
      .then(() => {})
      .finally(() => {
        this.#probing = undefined;
      });
    return this.#probing;
  }

  close(): Promise<void> {
    return this.#redis.close();
  }

  async #probe(key: string): Promise<void> {
    // Already expired, so that the script gets as far as its write.
    await this.set(key, Buffer.alloc(0), 0);
    await this.claim(key, 1);
    await this.get(key);
    await this.take(key);
  }
}

function lifeMs(seconds: number): number {
  return Math.max(1, Math.ceil(seconds * 1000));
}

function entryOf(value: Buffer, seconds: number): Buffer {
  const expiry = String(Math.floor(Date.now() + seconds * 1000)).padStart(DIGITS, '0');
  return Buffer.concat([Buffer.from(expiry), value]);
}

function liveValue(entry: Buffer | null): Buffer | undefined {
  return entry && Number(entry.toString('latin1', 0, DIGITS)) > Date.now() ? entry.subarray(DIGITS) : undefined;
}
