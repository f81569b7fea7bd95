import type { Logger } from 'pino';
import type { Config } from '../../platform/config/types.ts';
import { subnetMatcher } from '../../platform/http/exchange.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { PostgresShortLived } from '../../platform/store/postgres/short-lived.ts';
import type { Note } from './warnings.ts';

export const PROXY_FLUSH_MS = 500;
/** One row, in Postgres even where there is a Redis, since that is where commands look. */
const KEY = 'unlisted-proxies';
const REMEMBERED_SECONDS = 60 * 60;
const REWRITE_MS = 60_000;
/** Anyone who reaches the server can send the header, so only the busiest addresses are named. */
const MAX_NAMED = 3;
const MAX_COUNTED = 1000;

function noteOn(addresses: string[]): Note {
  return {
    message: `X-Forwarded-For came from ${addresses.join(', ')}, which trusted_proxies does not list, so all callers behind it share one address and its rate limits.`,
    advice: 'If that is your proxy, add it to trusted_proxies. Never add an address that you do not know.',
  };
}

export async function unlistedProxies(config: Config, db: Queryable | undefined): Promise<Note[]> {
  const stored = db && (await new PostgresShortLived(db).get(KEY));
  const isListed = subnetMatcher(config.trusted_proxies);
  const addresses = (stored?.toString().split(' ') ?? []).filter((address) => !isListed(address));
  return addresses.length > 0 ? [noteOn(addresses)] : [];
}

/** Hears of each request that an unlisted address forwarded, and tells the log and the database of a few. */
export class UnlistedProxies {
  readonly #log: Logger;
  readonly #counts = new Map<string, number>();
  #since = 0;
  #isNews = false;
  #written = { value: '', at: 0 };

  constructor(log: Logger) {
    this.#log = log;
  }

  readonly note = (address: string): void => {
    if (Date.now() - this.#since > REMEMBERED_SECONDS * 1000) this.forget();
    const count = this.#counts.get(address) ?? 0;
    if (count === 0 && this.#counts.size >= MAX_COUNTED) return;
    if (count === 0 && this.#counts.size < MAX_NAMED) {
      const { message, advice } = noteOn([address]);
      this.#log.warn({ check: 'proxies', advice }, message);
    }
    this.#counts.set(address, count + 1);
    this.#isNews = true;
  };

  forget(): void {
    this.#counts.clear();
    this.#since = Date.now();
    this.#isNews = false;
  }

  async flush(db: Queryable): Promise<void> {
    if (!this.#isNews) return;
    this.#isNews = false;
    const busiest = [...this.#counts].sort(([, a], [, b]) => b - a).slice(0, MAX_NAMED);
    const value = busiest.map(([address]) => address).join(' ');
    if (value === this.#written.value && Date.now() - this.#written.at < REWRITE_MS) return;
    await new PostgresShortLived(db).set(KEY, Buffer.from(value), REMEMBERED_SECONDS);
    this.#written = { value, at: Date.now() };
  }
}
