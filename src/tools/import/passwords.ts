import { quoted } from '../../core/users/names/syntax.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { IS_NEW } from './conflicts.ts';
import { type Findings, MAX_LISTED, type Position } from './findings.ts';

/** Rows with a password for a user who is here without one. */
const OFFERED = `
  FROM known k JOIN staged s USING (n) JOIN users u ON u.id = k.other COLLATE "default"
  WHERE s.password_hash IS NOT NULL AND u.password_hash IS NULL AND u.upstream IS NULL`;
/** A password would be the way in for someone whom the export keeps out. */
const KEPT_OUT = '(s.disabled AND NOT u.disabled)';

/** Fills the table `supplied`. Its users are locked, so a password that one of them sets meanwhile is never replaced. */
export async function planPasswords(
  tx: Queryable,
  notes: Findings,
  { dryRun }: { dryRun: boolean },
): Promise<{ added: number; temporary: number }> {
  await tx.query('CREATE TEMPORARY TABLE supplied (n integer, user_id text) ON COMMIT DROP');
  const [{ added } = { added: 0 }] = await tx.query<{ added: number }>(
    `WITH found AS (SELECT n, u.id ${OFFERED} AND NOT ${KEPT_OUT} ${dryRun ? '' : 'FOR NO KEY UPDATE OF u'}),
       planned AS (INSERT INTO supplied SELECT min(n), id FROM found GROUP BY id RETURNING n)
     SELECT count(*)::integer AS added FROM planned`,
  );

  async function note(rows: string, describe: (name: string) => string): Promise<number> {
    const listed = await tx.query<Position & { username: string; total: number }>(
      `SELECT n, file, line, "where", s.username, count(*) OVER ()::integer AS total ${rows} ORDER BY n LIMIT ${MAX_LISTED}`,
    );
    for (const row of listed) notes.add(row, describe(quoted(row.username)));
    const total = listed[0]?.total ?? 0;
    notes.total += total - listed.length;
    return total;
  }
  await note(`${OFFERED} AND ${KEPT_OUT}`, (name) => `${name} gets no password, as the export has them disabled.`);
  const temporary = await note(
    `FROM staged s WHERE is_temporary AND password_hash IS NOT NULL AND (${IS_NEW} OR n IN (SELECT n FROM supplied))`,
    (name) => `The password of ${name} was temporary. Here it lasts, so give them a new one.`,
  );
  return { added, temporary };
}

/** Where the password came with a second factor, it does not sign in alone here either. */
export async function storePasswords(tx: Queryable): Promise<void> {
  await tx.query(
    `UPDATE users u SET password_hash = s.password_hash,
       must_enrol = u.must_enrol OR (s.must_enrol AND NOT u.has_second_factor)
     FROM supplied p JOIN staged s USING (n) WHERE u.id = p.user_id`,
  );
}
