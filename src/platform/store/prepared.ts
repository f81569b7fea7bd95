import { hash } from 'node:crypto';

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
