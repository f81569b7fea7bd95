import { createHash } from 'node:crypto';
import pg from 'pg';
import { Connection } from './connection.ts';
import { QueryError, unavailable } from './errors.ts';
import type { Prepared } from './prepared.ts';

/** To connect, or to get a pooled connection. With the next, it keeps a 503 ahead of a typical 10 s client timeout. */
const CONNECT_TIMEOUT_MS = 3000;
const QUERY_TIMEOUT_MS = 4000;
/** A replica that freezes inside a transaction must not keep its locks from the others for ever. */
const IDLE_TRANSACTION_MS = 60_000;
const GOODBYE_TIMEOUT_MS = 1000;

export interface Queryable {
  query<Row>(sql: string | Prepared, params?: unknown[]): Promise<Row[]>;
}

export interface TimeLimit {
  /** For each statement. */
  timeoutMs?: number;
}

/**
 * A pool of connections. Every call has a time limit, and throws `Unavailable` when the database cannot serve it.
 * Nothing depends on what outlives a transaction on the server's side, so PgBouncer can stand in between.
 */
export class Database implements Queryable {
  readonly #pool: pg.Pool;
  readonly #clients = new Set<pg.PoolClient>();
  readonly #timeoutMs: number;
  #closed: Promise<void> | undefined;

  constructor(target: string | pg.ClientConfig, { timeoutMs = QUERY_TIMEOUT_MS }: TimeLimit = {}) {
    this.#timeoutMs = timeoutMs;
    this.#pool = new pg.Pool({
      ...(typeof target === 'string' ? { connectionString: target } : target),
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      idleTimeoutMillis: 60_000,
      keepAlive: true,
      keepAliveInitialDelayMillis: 20_000,
    });
    // The pool has already dropped the idle connection that it reports, and the next call makes another.
    this.#pool.on('error', () => {});
    this.#pool.on('connect', (client) => {
      this.#clients.add(client);
      client.once('end', () => this.#clients.delete(client));
      // Between the pool's listener and a borrower's there is a moment with neither, when an error would be fatal.
      client.on('error', () => {});
    });
  }

  get load(): { busy: number; idle: number; waiting: number } {
    const { totalCount, idleCount, waitingCount } = this.#pool;
    return { busy: totalCount - idleCount, idle: idleCount, waiting: waitingCount };
  }

  async query<Row>(sql: string | Prepared, params?: unknown[]): Promise<Row[]> {
    const connection = await this.#borrow(this.#timeoutMs);
    try {
      return (await connection.run(sql, params)).rows;
    } finally {
      connection.release();
    }
  }

  /** Commits when `work` returns, and rolls back when it throws. */
  async transaction<T>(
    work: (tx: Queryable) => Promise<T>,
    { timeoutMs = this.#timeoutMs }: TimeLimit = {},
  ): Promise<T> {
    const connection = await this.#borrow(timeoutMs);
    try {
      // The server keeps the same limit, or it would go on waiting for a lock on behalf of a client that has left.
      await connection.run(
        `BEGIN ISOLATION LEVEL READ COMMITTED;
         SET LOCAL statement_timeout = ${timeoutMs};
         SET LOCAL idle_in_transaction_session_timeout = ${IDLE_TRANSACTION_MS}`,
      );
      const result = await work({ query: async (sql, params) => (await connection.run(sql, params)).rows });
      const { command } = await connection.run('COMMIT');
      if (command !== 'COMMIT') throw new Error('The transaction was rolled back, as one of its statements had failed');
      return result;
    } catch (error) {
      await connection.run('ROLLBACK').catch(connection.discard);
      throw error;
    } finally {
      connection.release();
    }
  }

  /** Waits for the calls in flight, and leaves no socket open. */
  close(): Promise<void> {
    this.#closed ??= this.#end();
    return this.#closed;
  }

  async #end(): Promise<void> {
    await this.#pool.end();
    const timer = setTimeout(() => {
      for (const client of this.#clients) client.connection.stream.destroy();
    }, GOODBYE_TIMEOUT_MS);
    await Promise.all([...this.#clients].map((client) => new Promise((resolve) => client.once('end', resolve))));
    clearTimeout(timer);
  }

  async #borrow(timeoutMs: number): Promise<Connection> {
    try {
      return new Connection(await this.#pool.connect(), timeoutMs);
    } catch (error) {
      throw unavailable(error);
    }
  }
}

/** Waits for the lock of this name, which is held across all replicas until the transaction ends. */
export async function lock(tx: Queryable, name: string): Promise<void> {
  const key = createHash('sha256').update(`grantor:${name}`).digest().readBigInt64BE();
  await tx.query('SELECT pg_advisory_xact_lock($1)', [key.toString()]);
}

/** The name of the constraint or unique index that a statement broke, if that is why it failed. */
export function violatedConstraint(error: unknown): string | undefined {
  return error instanceof QueryError && error.code.startsWith('23') ? error.constraint : undefined;
}
