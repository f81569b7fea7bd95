import type { Database, Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import type { Upstream } from './connector.ts';

export const PRUNE_POLL_MS = 250;
const BATCH = 500;

/**
 * Gives work to repeat, which takes away the mapped roles that the config no longer maps. It asks the database nothing
 * once it has finished for a config, and an outage only puts it off.
 */
export function rolePruner(db: Database, current: () => readonly Upstream[]): (stopping: AbortSignal) => Promise<void> {
  let finished: readonly Upstream[] | undefined;
  return async (stopping) => {
    const upstreams = current();
    if (upstreams === finished) return;
    const mapped = new Map(upstreams.map(({ id, roles }) => [id, [...roles.values()].flat()]));
    for (const upstream of await upstreamsWithLinks(db)) {
      const kept = mapped.get(upstream) ?? [];
      for (let ids = await staleUsers(db, upstream, kept); ids.length > 0; ids = await staleUsers(db, upstream, kept)) {
        if (stopping.aborted || current() !== upstreams) return;
        if (!(await db.transaction((tx) => prune(tx, upstream, kept, ids)))) return;
      }
    }
    finished = upstreams;
  };
}

/** One step in the primary key for each upstream, where DISTINCT would read every link. */
async function upstreamsWithLinks(db: Queryable): Promise<string[]> {
  const rows = await db.query<{ id: string }>(
    `WITH RECURSIVE found (id) AS (
       SELECT min(upstream) FROM upstream_links
       UNION ALL SELECT (SELECT min(upstream) FROM upstream_links WHERE upstream > id) FROM found WHERE id IS NOT NULL
     ) SELECT id FROM found WHERE id IS NOT NULL`,
  );
  return rows.map(({ id }) => id);
}

async function staleUsers(db: Queryable, upstream: string, kept: string[]): Promise<string[]> {
  const rows = await db.query<{ user_id: string }>(
    `SELECT user_id FROM upstream_links WHERE upstream = $1 AND NOT roles <@ $2::text[] LIMIT ${BATCH}`,
    [upstream, kept],
  );
  return rows.map((row) => row.user_id);
}

/** False if all of these users are busy. Waiting for one while holding others could deadlock with a sign-in. */
async function prune(tx: Queryable, upstream: string, kept: string[], userIds: string[]): Promise<boolean> {
  const locked = await tx.query<{ id: string }>(
    'SELECT id FROM users WHERE id = ANY ($1) FOR NO KEY UPDATE SKIP LOCKED',
    [userIds],
  );
  const ids = locked.map(({ id }) => id);
  await tx.query(
    `UPDATE upstream_links SET roles = ARRAY(SELECT role FROM unnest(roles) role WHERE role = ANY ($3))
     WHERE user_id = ANY ($1) AND upstream = $2`,
    [ids, upstream, kept],
  );
  const removed = await tx.query<{ userId: string; role: string }>(
    `DELETE FROM user_roles r WHERE user_id = ANY ($1) AND mapped
       AND NOT EXISTS (SELECT FROM upstream_links l WHERE l.user_id = r.user_id AND r.role = ANY (l.roles))
     RETURNING user_id AS "userId", role`,
    [ids],
  );
  for (const { userId, role } of removed) {
    await record(tx, { event: 'user.role_removed', userId, details: { role, upstream } });
  }
  return ids.length > 0;
}
