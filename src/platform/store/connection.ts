import pg from 'pg';
import type { Unavailable } from '../refusal.ts';
import { isOutage, isReadOnly, QueryError, unavailable } from './errors.ts';
import type { Pool } from './postgres/pool.ts';
import type { Session } from './postgres/session.ts';
import type { Prepared } from './prepared.ts';

/** A connection on loan from the pool. After one sign of an outage it runs nothing more, and is not given back. */
export class Connection {
  readonly #pool: Pool;
  readonly #client: Session;
  readonly #timeoutMs: number;
  #lost: Unavailable | undefined;
  #released = false;
  #last: Promise<unknown> = Promise.resolve();

  constructor(pool: Pool, client: Session, timeoutMs: number) {
    this.#pool = pool;
    this.#client = client;
    this.#timeoutMs = timeoutMs;
    client.on('error', this.discard);
  }

  get corrections(): string {
    return this.#client.corrections;
  }

  /** Statements take turns, so that each has its own time limit. */
  run(sql: string | Prepared, params?: unknown[]): Promise<pg.QueryResult> {
    const result = this.#last.then(() => this.#send(sql, params));
    this.#last = result.catch(() => {});
    return result;
  }

  readonly discard = (reason: unknown): void => {
    this.#lost ??= unavailable(reason);
    this.#pool.retire(this.#client);
    this.#client.destroy();
  };

  release(): void {
    this.#released = true;
    this.#client.off('error', this.discard);
    this.#pool.giveBack(this.#client);
  }

  async #send(sql: string | Prepared, params?: unknown[]): Promise<pg.QueryResult> {
    if (this.#released) throw new Error('A statement was sent after its transaction had ended');
    if (this.#lost) throw this.#lost;
    const timer = setTimeout(this.discard, this.#timeoutMs, `no answer in ${this.#timeoutMs / 1000} s`);
    try {
      const text = typeof sql === 'string' ? sql : sql.text;
      const name = typeof sql !== 'string' && !this.#client.pooled ? sql.name : undefined;
      const result = await this.#client.query({ name, text, values: params });
      // A script of several statements has one result for each.
      return Array.isArray(result) ? result.at(-1) : result;
    } catch (error) {
      if (error instanceof pg.DatabaseError) {
        // The others lead to the same node, and new ones may find the primary.
        if (isReadOnly(error)) this.#pool.retireAll();
        else if (!isOutage(error)) throw new QueryError(error);
        this.discard(error);
      }
      throw this.#lost ?? error;
    } finally {
      clearTimeout(timer);
    }
  }
}
