import type { Queryable } from '../../../platform/store/database.ts';
import type { Upstream } from '../../upstreams/connector.ts';
import type { AskDirectories } from './directories.ts';
import { idKey, type Obstacle, reservation } from './rules.ts';

const PAGE_SIZE = 1000;

/** A stored name that means someone else too. */
export interface Clash {
  userId: string;
  key: string;
  obstacle: Obstacle;
}

interface Held {
  id: string;
  key: string;
  upstream: string | null;
  /** It is a verified address, and so the user's own. */
  proved: boolean;
  /** They have an account at these, so a name there may be their own. */
  links: string[];
  /** A migrated user may keep the prefix that they came with. */
  migrated: string[];
}

/** The names that an older build, a later change of the config or a new directory entry has put in doubt. */
export async function findClashes(
  db: Queryable,
  upstreams: readonly Upstream[],
  askDirectories: AskDirectories,
): Promise<{ clashes: Clash[]; outages: Error[] }> {
  const ids = await db.query<{ userId: string; key: string; id: string; username: string | null }>(
    `SELECT n.user_id AS "userId", n.key, o.id, o.username FROM sign_in_names n
     JOIN (SELECT id, username FROM users UNION ALL SELECT id, NULL FROM deleted_users) o ON ${idKey('o.id')} = n.key
     WHERE o.id <> n.user_id ORDER BY n.key`,
  );
  const clashes: Clash[] = ids.map(({ userId, key, ...holder }) => ({ userId, key, obstacle: { kind: 'id', holder } }));
  const outages: Error[] = [];
  for (let after = ''; upstreams.length > 0; ) {
    const page = await db.query<Held>(
      `SELECT u.id, n.key, u.upstream, coalesce(u.email_key = n.key AND u.email_verified, false) AS proved,
         ARRAY(SELECT upstream FROM upstream_links WHERE user_id = u.id) AS links,
         ARRAY(SELECT upstream FROM upstream_links WHERE user_id = u.id AND migrated) AS migrated
       FROM sign_in_names n JOIN users u ON u.id = n.user_id WHERE n.key > $1 ORDER BY n.key LIMIT ${PAGE_SIZE}`,
      [after],
    );
    const last = page.at(-1);
    if (!last) break;
    after = last.key;
    const local = page.filter(({ upstream, proved }) => upstream === null && !proved);
    const answer = outages.length === 0 ? await askDirectories(local.map(({ key }) => key)) : undefined;
    outages.push(...(answer?.outages ?? []));
    for (const held of page) {
      const obstacle = doubtAbout(held, upstreams, answer?.found.get(held.key));
      if (obstacle) clashes.push({ userId: held.id, key: held.key, obstacle });
    }
  }
  return { clashes, outages };
}

function doubtAbout(held: Held, upstreams: readonly Upstream[], directory?: Upstream): Obstacle | undefined {
  const reserved = reservation({ upstreams }, held.key, { by: held.proved ? 'owner' : 'stranger', user: held });
  if (reserved && 'upstream' in reserved) {
    const own = reserved.kind === 'prefix' ? held.migrated : held.links;
    if (!own.includes(reserved.upstream.id)) return reserved;
  }
  return directory && !held.links.includes(directory.id) ? { kind: 'directory', upstream: directory } : undefined;
}
