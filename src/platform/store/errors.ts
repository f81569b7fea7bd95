import type { DatabaseError } from 'pg';
import { Unavailable } from '../refusal.ts';

/**
 * SQLSTATEs that speak of the server and not of the statement: connection (08), sign-in (28), rollback after a
 * deadlock (40), resources (53), shutdown and cancellation (57), I/O (58), left idle, and a lock timeout.
 */
const OUTAGE = /^(08|28|40|53|57|58|25P03|25P04|55P03)/;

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

/** A lock timeout or a deadlock. */
export function isContention({ code }: DatabaseError): boolean {
  return code === '55P03' || code === '40P01';
}

export const READ_ONLY = 'it is read-only';

/** A standby refuses even to read an unlogged table, with the code of an unsupported feature ("Hot Standby"). */
export function isReadOnly({ code, routine, message }: DatabaseError): boolean {
  return code === '25006' || (code === '0A000' && (routine === 'get_relation_info' || /during recovery/.test(message)));
}

/** No connection can be made with these settings, such as a password or a certificate. Waiting is unlikely to help. */
export class Rejected extends Unavailable {
  constructor(reason: string) {
    super(`The database is unavailable: ${reason.replace(/\.$/, '')}`);
  }
}

/** Keeps only the text: the driver hangs the whole client, with its URL, on some errors. */
export function unavailable(error: unknown): Unavailable {
  return new Unavailable(`The database is unavailable: ${reasonOf(error)}`);
}

export function reasonOf(error: unknown): string {
  // A host with several addresses fails with one error for each, and no message of its own.
  if (error instanceof AggregateError) return error.errors.map(reasonOf).join(', ');
  return error instanceof Error ? error.message : String(error);
}
