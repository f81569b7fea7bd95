import type { Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import { endSignIns } from '../users/changes.ts';
import { requireUserById } from '../users/details.ts';
import { endSignInsThrough, isMappable, replaceMappedRoles } from '../users/upstream-links.ts';
import type { Identity, Upstream } from './connector.ts';

export function rolesFor({ connector, roles }: Upstream, groups: string[]): string[] {
  const keyOf = (group: string): string => connector.groupKey?.(group) ?? group;
  const held = new Set(groups.map(keyOf));
  return [...new Set([...roles].flatMap(([group, mapped]) => (held.has(keyOf(group)) ? mapped : [])))]
    .filter(isMappable)
    .sort();
}

/** The upstream has just vouched for the user, who is locked. */
export async function noteAnswer(tx: Queryable, userId: string, upstream: Upstream, identity: Identity): Promise<void> {
  await tx.query(
    'UPDATE upstream_links SET checked_at = $3, gone = false, tenant = $4 WHERE user_id = $1 AND upstream = $2',
    [userId, upstream.id, new Date(), identity.tenant],
  );
  await replaceMappedRoles(tx, userId, upstream.id, rolesFor(upstream, identity.groups));
}

/** The upstream has deleted or disabled the account. The user, who is locked, stays in case it comes back. */
export async function noteGone(tx: Queryable, userId: string, upstream: string): Promise<void> {
  const user = await requireUserById(tx, userId);
  await tx.query('UPDATE upstream_links SET checked_at = $3, gone = true WHERE user_id = $1 AND upstream = $2', [
    userId,
    upstream,
    new Date(),
  ]);
  if (user.links.some((link) => link.upstream === upstream && link.gone)) return;
  await replaceMappedRoles(tx, userId, upstream, []);
  await (user.upstream === upstream ? endSignIns(tx, userId) : endSignInsThrough(tx, userId, upstream));
  await record(tx, { event: 'upstream.account_gone', userId, details: { upstream } });
}
