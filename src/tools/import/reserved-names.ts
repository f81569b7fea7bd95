import type { Upstream } from '../../core/upstreams/connector.ts';
import { directoriesOf } from '../../core/upstreams/directory-names.ts';
import { describeObstacle, reservation } from '../../core/users/names/rules.ts';
import { pagesOf, type Queryable } from '../../platform/store/database.ts';

const PAGE_SIZE = 2000;

interface Row {
  n: number;
  username: string;
  username_key: string;
  email: string | null;
  email_key: string | null;
  email_verified: boolean;
}

/**
 * Fills the table `reserved` with the names among `rows` that belong to an upstream's users, and why. Gives the
 * reasons why directories could not be asked.
 */
export async function findReserved(tx: Queryable, rows: string, upstreams: readonly Upstream[]): Promise<string[]> {
  await tx.query('CREATE TEMPORARY TABLE reserved (n integer, is_address boolean, other text) ON COMMIT DROP');
  if (upstreams.length === 0) return [];
  const outages: string[] = [];
  const sql = `SELECT n, username, username_key, email, email_key, email_verified FROM (${rows}) r`;
  for await (const page of pagesOf<Row>(tx, sql, PAGE_SIZE)) {
    const names = page.flatMap(namesOf);
    const asked = names.filter(({ proved }) => !proved).map(({ name }) => name);
    const answer = outages.length === 0 ? await directoriesOf(upstreams)(asked) : undefined;
    outages.push(...(answer?.outages ?? []).map(({ message }) => message));
    const found = names.flatMap(({ n, is_address, name, key, proved }) => {
      const upstream = proved ? undefined : answer?.found.get(key);
      const obstacle = upstream
        ? ({ kind: 'directory', upstream } as const)
        : reservation({ upstreams }, name, { by: 'admin' });
      return obstacle ? [{ n, is_address, other: describeObstacle(name, obstacle) }] : [];
    });
    await tx.query('INSERT INTO reserved SELECT * FROM jsonb_populate_recordset(NULL::reserved, $1)', [
      JSON.stringify(found),
    ]);
  }
  return outages;
}

function namesOf({ n, username, username_key, email, email_key, email_verified }: Row) {
  const named = (name: string, key: string, is_address: boolean) => ({
    ...{ n, name, key, is_address },
    proved: email_verified && key === email_key,
  });
  return [named(username, username_key, false), ...(email && email_key ? [named(email, email_key, true)] : [])];
}
