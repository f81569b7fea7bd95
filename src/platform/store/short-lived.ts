import type { Logger } from 'pino';
import type { Config } from '../config/types.ts';
import type { Queryable } from './database.ts';
import { PostgresShortLived } from './postgres/short-lived.ts';
import { connectRedis } from './redis/connection.ts';
import { UnfitRedis } from './redis/faults.ts';
import { RedisShortLived } from './redis/short-lived.ts';

/**
 * State that may be lost without signing anybody out: logins in progress and replay marks. Keys hold no
 * secret. Each call is one atomic step, and throws `Unavailable` when the store cannot serve it.
 */
export interface ShortLived {
  get(key: string): Promise<Buffer | undefined>;
  set(key: string, value: Buffer, seconds: number): Promise<void>;
  /** Of any number of callers with one key, exactly one gets true until the mark expires. */
  claim(key: string, seconds: number): Promise<boolean>;
  /** Gets and deletes, so of any number of callers exactly one gets the value. */
  take(key: string): Promise<Buffer | undefined>;
  /** Throws `Unavailable` if the other calls would. */
  ping(): Promise<void>;
  /** Leaves the database open. */
  close(): Promise<void>;
}

/** In Redis if there is a `redis_url`, even while that Redis is down: replicas must all look in one place. */
export async function openShortLived(
  { issuer, redis_url: url }: Pick<Config, 'issuer' | 'redis_url'>,
  db: Queryable,
  log?: Logger,
): Promise<ShortLived> {
  if (url === undefined) return new PostgresShortLived(db);
  const store = new RedisShortLived(await connectRedis(url, log), issuer);
  await store.ping().catch((error: unknown) => {
    if (error instanceof UnfitRedis) log?.error({ reason: error.message }, 'nobody can sign in until Redis is mended');
  });
  return store;
}
