import type { Config } from '../../platform/config/types.ts';
import { objectionOf, Refusal } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { gatherKeywords, unknownKeywords } from '../../platform/store/postgres/keywords.ts';
import { rolesOf } from '../../platform/store/postgres/privileges.ts';
import { targetOf } from '../../platform/store/postgres/target.ts';
import { sslModeOf } from '../../platform/store/postgres/tls.ts';
import { pendingPrivilegeChanges } from '../../platform/store/schema.ts';
import type { Note } from './warnings.ts';

export function weakDatabaseUrl({ database_url: url }: Config): Note[] {
  if (url === undefined) return [];
  const objection = objectionOf(() => targetOf(url));
  if (objection) return [{ message: objection, advice: 'No command can reach the database until that is mended.' }];
  const keywords = gatherKeywords(url, process.env);
  const notes: Note[] = [];

  const mode = sslModeOf(keywords);
  const hasRoot = keywords.has('sslrootcert');
  const asksForTls = hasRoot || keywords.has('sslmode') || keywords.has('sslcert');
  const optional = mode === 'allow' || mode === 'prefer';
  if (asksForTls && (optional || mode === 'require' || (mode === 'verify-ca' && hasRoot))) {
    const lack = optional
      ? 'may connect without TLS'
      : `does not check the server's ${hasRoot ? 'name' : 'certificate'}`;
    notes.push({
      message: `database_url has sslmode=${mode}, which ${lack}, as in psql. Earlier builds checked more: they took this for verify-full.`,
      advice: "Use sslmode=verify-full, with sslrootcert set to your provider's CA file or to `system`.",
    });
  }

  // Only a plain word is shown: after a slip in the URL, a name may be part of a password.
  const unknown = unknownKeywords(keywords).map((key) =>
    /^[a-z_]+$/i.test(key) && !keywords.get(key)?.includes('@') ? key : '…',
  );
  if (unknown.length > 0) {
    notes.push({
      message: `database_url has parameters that Grantor ignores: ${unknown.join(', ')}.`,
      advice: 'Correct their spelling, or remove them.',
    });
  }
  return notes;
}

export async function openTables(_: Config, db: Queryable | undefined): Promise<Note[]> {
  if (!db) return [];
  const roles = await pendingPrivilegeChanges(db, false).then(rolesOf, (error: unknown) => {
    // A user that may not read the tables is a fault, which the start and `doctor` report.
    if (error instanceof Refusal) return [];
    throw error;
  });
  if (roles.length === 0) return [];
  return [
    {
      message: `Grantor's tables or functions are open to other Postgres roles: ${roles.join(', ')}.`,
      advice: 'Run `grantor migrate` as the user that owns them.',
    },
  ];
}
