import { createHash } from 'node:crypto';
import type pg from 'pg';
import { Connection } from './connection.ts';
import { QueryError, READ_ONLY, unavailable } from './errors.ts';
import { Dialer } from './postgres/dialer.ts';
import { Pool } from './postgres/pool.ts';
import { routeOf, routeTo } from './postgres/route.ts';
import type { Prepared } from './prepared.ts';

const QUERY_TIMEOUT_MS = 4000;
/** A replica that freezes inside a transaction must not keep its locks from the others for ever. */
const IDLE_TRANSACTION_MS = 60_000;

export interface Queryable {
  query<Row>(sql: string | Prepared, params?: unknown[]): Promise<Row[]>;
}

export interface TimeLimit {
  /** For each statement. */
  timeoutMs?: number;
}

/**
 * A pool of connections. Every call has a time limit, and throws `Unavailable` when the database cannot serve it.
 * Behind a pooler such as PgBouncer, nothing depends on what outlives a transaction on the server's side.
 */
export class Database implements Queryable {
  readonly #pool: Pool;
  readonly #timeoutMs: number;
  #mustWrite = false;
  #closed: Promise<void> | undefined;

  constructor(target: string | pg.ClientConfig, { timeoutMs = QUERY_TIMEOUT_MS }: TimeLimit = {}) {
    this.#timeoutMs = timeoutMs;
    const dialer = new Dialer(typeof target === 'string' ? routeOf(target) : routeTo(target));
    this.#pool = new Pool(() => dialer.dial({ mustWrite: this.#mustWrite }));
  }

  get load(): Pool['load'] {
    return this.#pool.load;
  }

  /** From now on a read-only node counts as down, for reads too: a standby may not have heard of a revocation. */
  shunReadOnly(): void {
    this.#mustWrite = true;
    this.#pool.retireAll((session) => session.readOnly);
  }

  /** Throws `Unavailable` unless the database answers and can be written to. */
  async probe(): Promise<void> {
    if (await isWritable(this)) return;
    this.#pool.retireAll();
    throw unavailable(READ_ONLY);
  }

  async query<Row>(sql: string | Prepared, params?: unknown[]): Promise<Row[]> {
    const connection = await this.#borrow(this.#timeoutMs);
    try {
      if (connection.corrections)
        return await transact(connection, this.#timeoutMs, (tx) => tx.query<Row>(sql, params));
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
      return await transact(connection, timeoutMs, work);
    } finally {
      connection.release();
    }
  }

  /** Waits for the calls in flight, and leaves no socket open. */
  close(): Promise<void> {
    this.#closed ??= this.#pool.close();
    return this.#closed;
  }

  async #borrow(timeoutMs: number): Promise<Connection> {
    return new Connection(this.#pool, await this.#pool.borrow(), timeoutMs);
  }
}

async function transact<T>(connection: Connection, timeoutMs: number, work: (tx: Queryable) => Promise<T>): Promise<T> {
  try {
    // The server keeps the same limit, or it would go on waiting for a lock on behalf of a client that has left.
    await connection.run(
      `BEGIN ISOLATION LEVEL READ COMMITTED; ${connection.corrections}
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
  }
}

export async function isWritable(db: Queryable): Promise<boolean> {
  return (await db.query("SELECT WHERE current_setting('transaction_read_only') = 'off'")).length > 0;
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
