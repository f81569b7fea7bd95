import { createHash, hash } from 'node:crypto';
import type pg from 'pg';
import { QueryError, READ_ONLY, unavailable } from './errors.ts';
import { Dialer } from './postgres/dialer.ts';
import { Connection, Pool } from './postgres/pool.ts';
import { singleTarget, targetOf } from './postgres/target.ts';
import { allOrNone, grouping, RolledBack, together, type Work } from './sharing.ts';

const QUERY_TIMEOUT_MS = 4000;

export interface Queryable {
  query<Row>(sql: string | Prepared, params?: unknown[]): Promise<Row[]>;
}

interface TimeLimit {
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

  constructor(target: string | pg.ClientConfig, { timeoutMs = QUERY_TIMEOUT_MS }: TimeLimit = {}) {
    this.#timeoutMs = timeoutMs;
    const dialer = new Dialer(typeof target === 'string' ? targetOf(target) : singleTarget(target));
    this.#pool = new Pool(() => dialer.dial({ mustWrite: this.#mustWrite }));
  }

  get load(): Pool['load'] {
    return this.#pool.load;
  }

  /** From now on a read-only node counts as down, for reads too: a standby may not have heard of a revocation. */
  requireWritable(): void {
    this.#mustWrite = true;
    this.#pool.retireAll((session) => session.readOnly);
  }

  /** Throws `Unavailable` unless the database answers and can be written to. */
  async probe(): Promise<void> {
    if (await isWritable(this)) return;
    this.#pool.retireAll();
    throw unavailable(READ_ONLY);
  }

  query<Row>(sql: string | Prepared, params?: unknown[]): Promise<Row[]> {
    return this.#withConnection(this.#timeoutMs, (connection) => connection.query<Row>(sql, params));
  }

  /** Commits when `work` returns, and rolls back when it throws. */
  transaction<T>(work: (tx: Queryable) => Promise<T>, { timeoutMs = this.#timeoutMs }: TimeLimit = {}): Promise<T> {
    return this.#withConnection(timeoutMs, (connection) => connection.transaction(work));
  }

  /** For a short read on a request's path. Those of concurrent requests go out together, on one connection. */
  readonly shared: Queryable = { query: (sql, params) => this.#readTogether((db) => db.query(sql, params)) };

  /**
   * A transaction whose commit concurrent requests share. `work` does nothing but send a few statements, which run in
   * the order sent. If any work throws or meets a lock, each is run again in a transaction of its own.
   */
  sharedTransaction<T>(work: Work<T>): Promise<T> {
    return this.#writeTogether(work).catch((error: unknown) => {
      if (error instanceof RolledBack) return this.transaction(work);
      throw error;
    });
  }

  readonly #readTogether = grouping((works) =>
    this.#withConnection(this.#timeoutMs, (connection) => connection.pipelined((db) => together(works, db))),
  );

  readonly #writeTogether = grouping((works) =>
    this.#withConnection(this.#timeoutMs, (connection) => connection.sharedTransaction((tx) => allOrNone(works, tx))),
  );

  /** Waits for the calls in flight, and leaves no socket open. */
  close(): Promise<void> {
    return this.#pool.close();
  }

  #withConnection<T>(timeoutMs: number, work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.#pool.use((session) => {
      const connection = new Connection(this.#pool, session, timeoutMs);
      return work(connection).finally(() => connection.release());
    });
  }
}

export async function isWritable(db: Queryable): Promise<boolean> {
  return (await db.query("SELECT WHERE current_setting('transaction_read_only') = 'off'")).length > 0;
}

/** Waits for the lock of this name, which is held across all replicas until the transaction ends. */
export async function lock(tx: Queryable, name: string, { shared = false } = {}): Promise<void> {
  const key = createHash('sha256').update(`grantor:${name}`).digest().readBigInt64BE();
  await tx.query(`SELECT pg_advisory_xact_lock${shared ? '_shared' : ''}($1)`, [key.toString()]);
}

/** The name of the constraint or unique index that a statement broke, if that is why it failed. */
export function violatedConstraint(error: unknown): string | undefined {
  return error instanceof QueryError && error.code.startsWith('23') ? error.constraint : undefined;
}

/** A statement that a connection plans once and then runs by name. */
export interface Prepared {
  name: string;
  text: string;
}

/**
 * For a statement on a token's path, whose planning costs more than running it. It has to name a table's columns,
 * as a migration would change what `*` means under a running server.
 */
export function prepared(text: string): Prepared {
  return { name: hash('sha1', text), text };
}

/** The rows of a query, a page at a time. It needs a transaction, in which only one such reading may be under way. */
export async function* pagesOf<Row extends object>(tx: Queryable, sql: string, size: number): AsyncGenerator<Row[]> {
  await tx.query(`DECLARE pages NO SCROLL CURSOR FOR ${sql}`);
  for (let more = true; more; ) {
    const page = await tx.query<Row>(`FETCH ${size} FROM pages`);
    if (page.length > 0) yield page;
    more = page.length === size;
  }
  await tx.query('CLOSE pages');
}
