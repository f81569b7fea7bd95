import pg from 'pg';
import type { Unavailable } from '../refusal.ts';
import { isOutage, QueryError, unavailable } from './errors.ts';
import { keepsStatements, type Prepared } from './prepared.ts';

/** A connection on loan from the pool. After one sign of an outage it runs nothing more, and is not given back. */
export class Connection {
  readonly #client: pg.PoolClient;
  readonly #timeoutMs: number;
  #lost: Unavailable | undefined;
  #released = false;
  #last: Promise<unknown> = Promise.resolve();

  constructor(client: pg.PoolClient, timeoutMs: number) {
    this.#client = client;
    this.#timeoutMs = timeoutMs;
    client.on('error', this.discard);
  }

  /** Statements take turns, so that each has its own time limit. */
  run(sql: string | Prepared, params?: unknown[]): Promise<pg.QueryResult> {
    const result = this.#last.then(() => this.#send(sql, params));
    this.#last = result.catch(() => {});
    return result;
  }

  readonly discard = (reason: unknown): void => {
    this.#lost ??= unavailable(reason);
    // A frozen server never answers a polite goodbye. This also fails the statement in flight.
    this.#client.connection.stream.destroy();
  };

  release(): void {
    this.#released = true;
    this.#client.off('error', this.discard);
    this.#client.release(this.#lost !== undefined);
  }

  async #send(sql: string | Prepared, params?: unknown[]): Promise<pg.QueryResult> {
    if (this.#released) throw new Error('A statement was sent after its transaction had ended');
    if (this.#lost) throw this.#lost;
    const timer = setTimeout(this.discard, this.#timeoutMs, `no answer in ${this.#timeoutMs / 1000} s`);
    try {
      const text = typeof sql === 'string' ? sql : sql.text;
      const name = typeof sql !== 'string' && (await keepsStatements(this.#client)) ? sql.name : undefined;
      const result = await this.#client.query({ name, text, values: params });
      // A script of several statements has one result for each.
      return Array.isArray(result) ? result.at(-1) : result;
    } catch (error) {
      if (error instanceof pg.DatabaseError) {
        if (!isOutage(error)) throw new QueryError(error);
        this.discard(error);
      }
      throw this.#lost ?? error;
    } finally {
      clearTimeout(timer);
    }
  }
}
