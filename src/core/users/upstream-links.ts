import { SUPPORT_ROLE } from '../../platform/config/built-ins.ts';
import { Conflict, Missing, refusal } from '../../platform/refusal.ts';
import type { Database, Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import { changeUser, deleteSignIns } from './changes.ts';
import { hasPassword, requireUserById } from './details.ts';
import { queueNotices } from './logout-notices.ts';
import { quoted } from './names/syntax.ts';
import { createMissingRoles } from './roles.ts';
import type { User } from './user.ts';

interface UpstreamLink {
  upstream: string;
  subject: string;
  /** What the upstream calls them. */
  name: string | null;
  createdAt: Date;
}

/** By the user themselves. The session in which they do it goes on, even if it came through that upstream. */
export function unlinkIdentity(db: Database, user: User, upstream: string, sessionUid?: string): Promise<void> {
  return changeUser(db, user.id, async (tx) => {
    const links = await linksOf(tx, user.id);
    if (!links.some((link) => link.upstream === upstream)) return;
    if (user.upstream === upstream || (links.length === 1 && !(await hasPassword(tx, user.id)))) {
      throw refusal('links.only_way_in', {}, Conflict);
    }
    if (sessionUid) await makeSignInsLocal(tx, user.id, upstream, sessionUid);
    await removeLink(tx, user.id, upstream);
  });
}

/** By an admin. `around` runs the change in its transaction, and can refuse by throwing. */
export function unlinkUser(
  db: Database,
  userId: string,
  upstream: string,
  around = (_tx: Queryable, unlink: () => Promise<void>): Promise<void> => unlink(),
): Promise<void> {
  return changeUser(db, userId, async (tx) => {
    const user = await requireUserById(tx, userId);
    const name = quoted(user.username);
    if (user.upstream === upstream) {
      throw new Conflict(
        `The user ${name} comes from the upstream ${quoted(upstream)}. Disable or delete them instead.`,
      );
    }
    if (!user.links.some((link) => link.upstream === upstream)) {
      const linked = user.links.map((link) => quoted(link.upstream)).join(', ') || 'none';
      throw new Missing(`The user ${name} has no link to the upstream ${quoted(upstream)}. Their links: ${linked}.`);
    }
    await attributeFederatedSignIns(tx, userId, upstream);
    await around(tx, () => removeLink(tx, userId, upstream));
  });
}

/** A federated sign-in that names no upstream, as those of an older build do, may have come through this one. */
async function attributeFederatedSignIns(tx: Queryable, userId: string, upstream: string): Promise<void> {
  const isFederated = { sessions: `payload LIKE '%"amr":["fed"%'`, grants: `'fed' = ANY (amr)` };
  for (const [table, condition] of Object.entries(isFederated)) {
    await tx.query(`UPDATE ${table} SET upstream = $2 WHERE user_id = $1 AND upstream IS NULL AND ${condition}`, [
      userId,
      upstream,
    ]);
  }
}

/** The links that whoever last held the account could have added. The user is locked. */
export async function removeAddedLinks(tx: Queryable, userId: string): Promise<void> {
  const user = await requireUserById(tx, userId);
  for (const { upstream } of user.links) if (upstream !== user.upstream) await removeLink(tx, userId, upstream);
}

/** The user is locked. */
export async function removeLink(tx: Queryable, userId: string, upstream: string): Promise<void> {
  await tx.query('DELETE FROM upstream_links WHERE user_id = $1 AND upstream = $2', [userId, upstream]);
  await replaceMappedRoles(tx, userId, upstream, []);
  await endSignInsThrough(tx, userId, upstream);
  await record(tx, { event: 'upstream.unlinked', userId, details: { upstream } });
}

export async function endSignInsThrough(tx: Queryable, userId: string, upstream: string): Promise<void> {
  await queueNotices(tx, userId, await deleteSignIns(tx, userId, upstream));
}

/** Lets the sign-ins that came through an upstream outlast its link: all of them, or those of one session. */
export async function makeSignInsLocal(tx: Queryable, userId: string, upstream: string, uid?: string): Promise<void> {
  for (const [table, column] of Object.entries({ sessions: 'uid', grants: 'sid' })) {
    await tx.query(
      `UPDATE ${table} SET upstream = NULL WHERE user_id = $1 AND upstream = $2 AND ($3::text IS NULL OR ${column} = $3)`,
      [userId, upstream, uid],
    );
  }
}

export function linksOf(db: Queryable, userId: string): Promise<UpstreamLink[]> {
  return db.query<UpstreamLink>(
    `SELECT upstream, subject, name, created_at AS "createdAt" FROM upstream_links
     WHERE user_id = $1 AND NOT migrated ORDER BY upstream`,
    [userId],
  );
}

/** Leaves the roles that an admin gave, and those that another of the user's upstreams maps. The user is locked. */
export async function replaceMappedRoles(
  tx: Queryable,
  userId: string,
  upstream: string,
  mapped: string[],
): Promise<void> {
  const roles = mapped.filter(isMappable);
  await tx.query('UPDATE upstream_links SET roles = $3 WHERE user_id = $1 AND upstream = $2', [
    userId,
    upstream,
    roles,
  ]);
  await createMissingRoles(tx, roles);
  const added = await tx.query<{ role: string }>(
    `INSERT INTO user_roles (user_id, role, mapped) SELECT $1, name, true FROM roles WHERE name = ANY ($2) FOR KEY SHARE
     ON CONFLICT DO NOTHING RETURNING role`,
    [userId, roles],
  );
  for (const { role } of added) await record(tx, { event: 'user.role_added', userId, details: { role, upstream } });
  await removeUnmappedRoles(tx, userId, upstream);
}

/** A file may have mapped a role of this name before it was built in, and must not make supporters by that. */
export function isMappable(role: string): boolean {
  return role !== SUPPORT_ROLE;
}

/** Gives nothing, so a role that an admin has taken stays taken. The user is locked. */
export async function narrowMappedRoles(
  tx: Queryable,
  userId: string,
  upstream: string,
  kept: string[],
): Promise<void> {
  await tx.query(
    `UPDATE upstream_links SET roles = ARRAY(SELECT role FROM unnest(roles) role WHERE role = ANY ($3))
     WHERE user_id = $1 AND upstream = $2`,
    [userId, upstream, kept],
  );
  await removeUnmappedRoles(tx, userId, upstream);
}

async function removeUnmappedRoles(tx: Queryable, userId: string, upstream: string): Promise<void> {
  const removed = await tx.query<{ role: string }>(
    `DELETE FROM user_roles WHERE user_id = $1 AND mapped
       AND NOT EXISTS (SELECT FROM upstream_links l WHERE l.user_id = $1 AND role = ANY (l.roles))
     RETURNING role`,
    [userId],
  );
  for (const { role } of removed) await record(tx, { event: 'user.role_removed', userId, details: { role, upstream } });
}
