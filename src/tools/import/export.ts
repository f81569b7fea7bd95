import type { Attributes } from '../../core/users/attributes.ts';
import { listRoles } from '../../core/users/roles.ts';
import { ADMIN_ROLE, isBuiltInRole, SUPPORT_ROLE } from '../../platform/config/built-ins.ts';
import { type Database, pagesOf, type Queryable } from '../../platform/store/database.ts';
import { csvLine } from '../../platform/text/csv.ts';
import { escapeMatches } from '../../platform/text/escape.ts';
import { BULK_TIMEOUT_MS } from './import.ts';
import { markNull } from './readers/nulls.ts';

const PAGE_SIZE = 1000;
const NAMES = ['name', 'given_name', 'family_name'];
const CSV_COLUMNS = [
  'id',
  'username',
  'email',
  'email_verified',
  ...NAMES,
  'disabled',
  'roles',
  'password_hash',
  'had_second_factor',
];

const LOCAL_USERS = `SELECT id, username, email, email_verified, disabled,
  ARRAY(SELECT role FROM user_roles WHERE user_id = id AND NOT mapped ORDER BY role) AS roles,
  password_hash, has_second_factor OR must_enrol AS had_second_factor, attributes
  FROM users WHERE upstream IS NULL ORDER BY username_key`;

export type ExportFormat = 'jsonl' | 'csv';

export interface ExportSummary {
  users: number;
  /** How many of them lose a second factor, or the admin role. */
  secondFactors: number;
  admins: number;
  supporters: number;
  /** Left out. */
  upstreamUsers: number;
}

interface Row {
  id: string;
  username: string;
  email: string | null;
  email_verified: boolean;
  disabled: boolean;
  roles: string[];
  password_hash: string | null;
  had_second_factor: boolean;
  attributes: Attributes;
}

/** Writes the local users as they were at one moment, a page at a time. */
export function exportUsers(
  db: Database,
  format: ExportFormat,
  write: (text: string) => Promise<unknown>,
): Promise<ExportSummary> {
  async function run(tx: Queryable): Promise<ExportSummary> {
    await tx.query(
      `SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY;
       SET LOCAL idle_in_transaction_session_timeout = ${BULK_TIMEOUT_MS}; SET LOCAL jit = off`,
    );
    const [left] = await tx.query<{ count: number }>('SELECT count(*)::integer FROM users WHERE upstream IS NOT NULL');
    const summary = { users: 0, secondFactors: 0, admins: 0, supporters: 0, upstreamUsers: left?.count ?? 0 };
    if (format === 'csv') await write(csvLine(CSV_COLUMNS));
    for await (const rows of pagesOf<Row>(tx, LOCAL_USERS, PAGE_SIZE)) {
      for (const row of rows) {
        summary.users++;
        if (row.had_second_factor) summary.secondFactors++;
        if (row.roles.includes(ADMIN_ROLE)) summary.admins++;
        if (row.roles.includes(SUPPORT_ROLE)) summary.supporters++;
        row.roles = row.roles.filter((role) => !isBuiltInRole(role));
      }
      await write(rows.map(format === 'csv' ? toCsv : jsonLine).join(''));
    }
    if (format === 'jsonl') {
      const roles = (await listRoles(tx)).filter(({ name }) => !isBuiltInRole(name));
      await write(roles.map(({ name, includes }) => jsonLine({ role: name, includes })).join(''));
    }
    return summary;
  }
  return db.transaction(run, { timeoutMs: BULK_TIMEOUT_MS });
}

/** What some readers take for the end of a line, or a terminal for a command, is escaped too. */
function jsonLine(value: object): string {
  return `${escapeMatches(JSON.stringify(value), /[\p{Cc}\p{Zl}\p{Zp}]/gu)}\n`;
}

function toCsv({ attributes, roles, ...fields }: Row): string {
  // A name that holds a separator would come back as two roles.
  const cells: Attributes = {
    ...fields,
    roles: roles.some((role) => /^\[|[|;,]/.test(role)) ? roles : roles.join('|'),
  };
  for (const name of NAMES) cells[name] = attributes[name];
  return csvLine(CSV_COLUMNS.map((column) => markNull(cellText(cells[column] ?? ''), column)));
}

function cellText(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}
