import type { Queryable } from './database.ts';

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
