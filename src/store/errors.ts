import type { DatabaseError } from 'pg';
import { Unavailable } from '../refusal.ts';

/**
 * SQLSTATEs that speak of the server and not of the statement: connection (08), sign-in (28), rollback after a
 * deadlock (40), resources (53), shutdown and cancellation (57), I/O (58), read-only, left idle, and a lock timeout.
 */
const OUTAGE = /^(08|28|40|53|57|58|25006|25P03|25P04|55P03)/;

/** Classes whose messages name only tables, columns and constraints. Others, such as bad data (22), quote values. */
const FREE_OF_VALUES = /^(08|0A|21|23|25|2B|3F|42)/;

/** A statement that Postgres refused. It keeps nothing of the driver's error, whose `detail` quotes the row. */
export class QueryError extends Error {
  override name = 'QueryError';
  /** The SQLSTATE. */
  readonly code: string;
  readonly constraint: string | undefined;

  constructor({ code = '', constraint, message, routine }: DatabaseError) {
    super(`${FREE_OF_VALUES.test(code) ? message : `Postgres refused a statement in ${routine}`} (SQLSTATE ${code})`);
    this.code = code;
    this.constraint = constraint;
  }
}

export function isOutage({ code = '', message, routine, severity }: DatabaseError): boolean {
  // A migration changed the type of a prepared statement's column. Another connection prepares it anew.
  if (routine === 'RevalidateCachedQuery') return true;
  // PgBouncer reports its outages as 08P01, which Postgres also uses for a wrong number of parameters.
  if (message.startsWith('bind message')) return false;
  return OUTAGE.test(code) || severity === 'FATAL' || severity === 'PANIC';
}

class RefusedLogin extends Unavailable {}

/** Postgres is there and refused the user or the password (SQLSTATE 28), which waiting is unlikely to mend. */
export function isRefusedLogin(error: unknown): boolean {
  return error instanceof RefusedLogin;
}

/** Keeps only the text: the driver hangs the whole client, with its URL, on some errors. */
export function unavailable(error: unknown): Unavailable {
  const message = `The database is unavailable: ${reasonOf(error)}`;
  const refused = error instanceof Error && 'code' in error && String(error.code).startsWith('28');
  return refused ? new RefusedLogin(message) : new Unavailable(message);
}

export function reasonOf(error: unknown): string {
  // A host with several addresses fails with one error for each, and no message of its own.
  if (error instanceof AggregateError) return error.errors.map(reasonOf).join(', ');
  return error instanceof Error ? error.message : String(error);
}
