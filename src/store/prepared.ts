import { hash } from 'node:crypto';
import type pg from 'pg';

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

const direct = new WeakMap<pg.PoolClient, boolean>();

/**
 * A pooler may run each transaction in another Postgres process, which would not know the name. It gives itself away
 * by the process id that it announces, which it has to make up.
 */
export async function keepsStatements(client: pg.PoolClient): Promise<boolean> {
  if (!direct.has(client)) {
    const { rows } = await client.query<{ pid: number }>('SELECT pg_backend_pid() AS pid');
    direct.set(client, 'processID' in client && client.processID === rows[0]?.pid);
  }
  return direct.get(client) === true;
}
