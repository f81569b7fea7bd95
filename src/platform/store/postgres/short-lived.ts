import { inSeconds } from '../../clock.ts';
import { type Database, prepared, type Queryable } from '../database.ts';

const CLAIM = prepared(`INSERT INTO short_lived (key, value, expires_at) VALUES ($1, '', $2)
  ON CONFLICT (key) DO UPDATE SET value = '', expires_at = excluded.expires_at WHERE short_lived.expires_at <= $3
  RETURNING key`);

type Store = Queryable & Partial<Pick<Database, 'sharedTransaction'>>;

/** `ShortLived` in a table, which the sweep keeps small. */
export class PostgresShortLived {
  readonly #db: Store;

  constructor(db: Store) {
    this.#db = db;
  }

  get(key: string): Promise<Buffer | undefined> {
    return this.#value('SELECT value FROM short_lived WHERE key = $1 AND expires_at > $2', key);
  }

  async set(key: string, value: Buffer, seconds: number): Promise<void> {
    await this.#db.query(
      `INSERT INTO short_lived (key, value, expires_at) VALUES ($1, $2, $3)
       ON CONFLICT (key) DO UPDATE SET value = excluded.value, expires_at = excluded.expires_at`,
      [key, value, inSeconds(seconds)],
    );
  }

  async claim(key: string, seconds: number): Promise<boolean> {
    const mark = (db: Queryable) => db.query(CLAIM, [key, inSeconds(seconds), new Date()]);
    const rows = await (this.#db.sharedTransaction?.(mark) ?? mark(this.#db));
    return rows.length === 1;
  }

  take(key: string): Promise<Buffer | undefined> {
    return this.#value('DELETE FROM short_lived WHERE key = $1 AND expires_at > $2 RETURNING value', key);
  }

  async ping(): Promise<void> {
    await this.#db.query('SELECT 1');
  }

  /** The pool belongs to whoever opened it. */
  async close(): Promise<void> {}

  async #value(sql: string, key: string): Promise<Buffer | undefined> {
    const [row] = await this.#db.query<{ value: Buffer }>(sql, [key, new Date()]);
    return row?.value;
  }
}
