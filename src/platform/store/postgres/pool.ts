import pg from 'pg';
import { Semaphore } from '../../concurrency.ts';
import type { Unavailable } from '../../refusal.ts';
import type { Prepared, Queryable } from '../database.ts';
import { isContention, isOutage, isReadOnly, QueryError, unavailable } from '../errors.ts';
import type { Session } from './session.ts';
import { CONNECT_TIMEOUT_MS } from './target.ts';

const SIZE = 10;
const IDLE_MS = 60_000;
const END_TIMEOUT_MS = 1000;
const MAX_WAIT = { ms: CONNECT_TIMEOUT_MS, error: () => unavailable('timeout in the wait for a free connection') };

/**
 * pg.Pool makes its client before it connects, where trying several hosts takes a client for each. It also has one time
 * limit for waiting and connecting, and no way to close its idle connections after a failover.
 */
export class Pool {
  readonly #dial: () => Promise<Session>;
  readonly #slots = new Semaphore(SIZE);
  readonly #reusable = new Set<Session>();
  readonly #idle: { session: Session; timer: NodeJS.Timeout }[] = [];
  readonly #ending = new Set<Promise<void>>();
  #closed = false;

  constructor(dial: () => Promise<Session>) {
    this.#dial = dial;
  }

  get load(): { busy: number; idle: number; waiting: number } {
    const { running, waiting } = this.#slots.load;
    return { busy: running, idle: this.#idle.length, waiting };
  }

  async use<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.#closed) throw unavailable('its connections have been closed');
    return this.#slots.run(() => this.#lend(work), MAX_WAIT);
  }

  /** It is closed now if it is idle, and else when it comes back. */
  retire(session: Session): void {
    this.#reusable.delete(session);
    const index = this.#idle.findIndex((spare) => spare.session === session);
    if (index < 0) return;
    clearTimeout(this.#idle.splice(index, 1)[0]?.timer);
    this.#end(session);
  }

  retireAll(which: (session: Session) => boolean = () => true): void {
    for (const session of this.#reusable) if (which(session)) this.retire(session);
  }

  /** Waits for the calls in flight, and leaves no socket open. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#slots.idle();
    this.retireAll();
    await Promise.all(this.#ending);
  }

  async #lend<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const spare = this.#idle.pop();
    clearTimeout(spare?.timer);
    const session = spare?.session ?? (await this.#dial());
    if (!spare) this.#reusable.add(session.on('error', () => this.retire(session)));
    try {
      return await work(session);
    } finally {
      if (!this.#reusable.has(session)) this.#end(session);
      else this.#idle.push({ session, timer: setTimeout(() => this.retire(session), IDLE_MS) });
    }
  }

  #end(session: Session): void {
    const timer = setTimeout(() => session.destroy(), END_TIMEOUT_MS);
    const ending = session.end().finally(() => {
      clearTimeout(timer);
      this.#ending.delete(ending);
    });
    this.#ending.add(ending);
  }
}

/** A replica that freezes inside a transaction must not keep its locks from the others for ever. */
const IDLE_TRANSACTION_MS = 60_000;
const SHARED_LOCK_MS = 50;

/** A connection on loan from the pool. After one sign of an outage it runs nothing more, and is not given back. */
export class Connection {
  readonly #pool: Pool;
  readonly #client: Session;
  readonly #timeoutMs: number;
  readonly #turns = new Semaphore(1);
  #lost: Unavailable | undefined;
  #released = false;
  #isPipelined = false;
  #isShared = false;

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

  /** Sends each statement without waiting for the answers to those before it. A pooler might lose count of them. */
  pipelined<T>(work: (db: Queryable) => Promise<T>): Promise<T> {
    this.#isPipelined = !this.#client.pooled;
    const turns = new Semaphore(1);
    return work(this.#isPipelined ? this : { query: (sql, params) => turns.run(() => this.query(sql, params)) });
  }

  /** For the work of many requests, none of which may keep the others waiting for a lock. */
  sharedTransaction<T>(work: (tx: Queryable) => Promise<T>): Promise<T> {
    this.#isShared = true;
    return this.pipelined(() => this.transaction(work));
  }

  /** Otherwise statements take turns, so that each has its own time limit. */
  #run(sql: string | Prepared, params?: unknown[]): Promise<pg.QueryResult> {
    if (!this.#isPipelined) return this.#turns.run(() => this.#send(sql, params));
    this.#client.sendInOneWrite();
    return this.#send(sql, params);
  }

  async transaction<T>(work: (tx: Queryable) => Promise<T>): Promise<T> {
    try {
      // The server keeps the same limit, or it would go on waiting for a lock on behalf of a client that has left.
      const beginning = this.#run(
        `BEGIN ISOLATION LEVEL READ COMMITTED; ${this.#client.corrections}
         SET LOCAL statement_timeout = ${this.#timeoutMs}; ${this.#isShared ? `SET LOCAL lock_timeout = ${SHARED_LOCK_MS};` : ''}
         SET LOCAL idle_in_transaction_session_timeout = ${IDLE_TRANSACTION_MS}`,
      );
      // If it fails, so do the statements behind it.
      if (this.#isPipelined) beginning.catch(this.#discard);
      else await beginning;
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
        else if (!isOutage(error) || (this.#isShared && isContention(error))) throw new QueryError(error);
        this.#discard(error);
      }
      throw this.#lost ?? error;
    } finally {
      clearTimeout(timer);
    }
  }
}
