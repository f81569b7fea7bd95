import { readsRequests, type Upstream } from '../../core/upstreams/connector.ts';
import type { Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { counted } from '../../platform/text/wording.ts';
import type { Effect } from './plan.ts';

function changedKeys(old: Upstream, next: Upstream): string[] {
  if (old.type !== next.type) return ['type'];
  const [before = {}, after = {}] = [old.connector.subjectSettings, next.connector.subjectSettings];
  return Object.keys(before).filter((key) => key in after && before[key] !== after[key]);
}

/** Whoever was provisioned and has yet to sign in has no subject to lose. */
async function countUsers(db: Queryable, upstream: Upstream): Promise<number> {
  const [row] = await db.query<{ users: number }>(
    `SELECT count(*)::int AS users FROM upstream_links l WHERE upstream = $1 AND NOT migrated
       AND NOT EXISTS (SELECT FROM scim_users s WHERE (s.upstream, s.subject) = (l.upstream, l.subject) AND NOT matched)`,
    [(readsRequests(upstream) && upstream.connector.directory) || upstream.id],
  );
  return row?.users ?? 0;
}

/** An account is lost however long ago it was last used. */
export async function lostSubjects(db: Queryable, current: Config, proposed: Config): Promise<Effect[]> {
  const effects: Effect[] = [];
  for (const old of current.upstreams) {
    const next = proposed.upstreams.find(({ id }) => id === old.id);
    const keys = next ? changedKeys(old, next) : [];
    if (keys.length === 0) continue;
    const users = await countUsers(db, old);
    const what = `changes ${keys.map((key) => `\`${key}\``).join(' and ')} of the upstream \`${old.id}\``;
    const scim = old.scim_token ? ', even one whom SCIM has deactivated' : '';
    const message =
      users > 0
        ? `${what}, which has ${counted(users, 'user')}; whoever gets another subject by that signs in as a new user${scim}`
        : `${what}, which has no users yet`;
    effects.push({ message, last_used: null, breaks: users > 0 });
  }
  return effects;
}
