import pg from 'pg';
import { Semaphore } from '../../concurrency.ts';
import type { Unavailable } from '../../refusal.ts';
import type { Prepared, Queryable } from '../database.ts';
import { isOutage, isReadOnly, QueryError, unavailable } from '../errors.ts';
import type { Pool } from './pool.ts';
import type { Session } from './session.ts';

/** A replica that freezes inside a transaction must not keep its locks from the others for ever. */
const IDLE_TRANSACTION_MS = 60_000;

/** A connection on loan from the pool. After one sign of an outage it runs nothing more, and is not given back. */
export class Connection {
  readonly #pool: Pool;
  readonly #client: Session;
  readonly #timeoutMs: number;
  readonly #turns = new Semaphore(1);
  #lost: Unavailable | undefined;
  #released = false;

  constructor(pool: Pool, client: Session, timeoutMs: number) {
    this.#pool = pool;
    this.#client = client;
    this.#timeoutMs = timeoutMs;
    client.on('error', this.#discard);
  }

  async query<Row>(sql: string | Prepared, params?: unknown[]): Promise<Row[]> {
    if (this.#client.corrections) return this.transaction((tx) => tx.query<Row>(sql, params));
    return (await this.#run(sql, params)).rows;
  }

  /** Statements take turns, so that each has its own time limit. */
  #run(sql: string | Prepared, params?: unknown[]): Promise<pg.QueryResult> {
    return this.#turns.run(() => this.#send(sql, params));
  }

  async transaction<T>(work: (tx: Queryable) => Promise<T>): Promise<T> {
    try {
      // The server keeps the same limit, or it would go on waiting for a lock on behalf of a client that has left.
      await this.#run(
        `BEGIN ISOLATION LEVEL READ COMMITTED; ${this.#client.corrections}
         SET LOCAL statement_timeout = ${this.#timeoutMs};
         SET LOCAL idle_in_transaction_session_timeout = ${IDLE_TRANSACTION_MS}`,
      );
      const result = await work({ query: async (sql, params) => (await this.#run(sql, params)).rows });
      const { command } = await this.#run('COMMIT');
      if (command !== 'COMMIT') throw new Error('The transaction was rolled back, as one of its statements had failed');
      return result;
    } catch (error) {
      await this.#run('ROLLBACK').catch(this.#discard);
      throw error;
    }
  }

  readonly #discard = (reason: unknown): void => {
    this.#lost ??= unavailable(reason);
    this.#pool.retire(this.#client);
    this.#client.destroy();
  };

  release(): void {
    this.#released = true;
    this.#client.off('error', this.#discard);
  }

  async #send(sql: string | Prepared, params?: unknown[]): Promise<pg.QueryResult> {
    if (this.#released) throw new Error('A statement was sent after its transaction had ended');
    if (this.#lost) throw this.#lost;
    const timer = setTimeout(this.#discard, this.#timeoutMs, `no answer in ${this.#timeoutMs / 1000} s`);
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
        this.#discard(error);
      }
      throw this.#lost ?? error;
    } finally {
      clearTimeout(timer);
    }
  }
}
