import { record } from '../audit/events.ts';
import { Conflict } from '../refusal.ts';
import type { Database, Queryable } from '../store/database.ts';
import { changeUser } from './changes.ts';
import { createMissingRoles } from './roles.ts';
import type { User } from './user.ts';

export interface UpstreamLink {
  upstream: string;
  subject: string;
  /** What the upstream calls them. */
  name: string | null;
  createdAt: Date;
}

export function unlinkIdentity(db: Database, user: User, upstreamId: string): Promise<void> {
  return changeUser(db, user.id, async (tx) => {
    const links = await linksOf(tx, user.id);
    if (!links.some(({ upstream }) => upstream === upstreamId)) return;
    const passwords = await tx.query('SELECT FROM users WHERE id = $1 AND password_hash IS NOT NULL', [user.id]);
    if (user.upstream === upstreamId || (passwords.length === 0 && links.length === 1)) {
      throw new Conflict('This is your only way to sign in, so it cannot be unlinked.');
    }
    await removeLink(tx, user.id, upstreamId);
  });
}

/** For a local user, who is locked. A migrated link stays, since it signs nobody in. */
export async function unlinkAll(tx: Queryable, userId: string): Promise<void> {
  for (const { upstream } of await linksOf(tx, userId)) await removeLink(tx, userId, upstream);
}

async function removeLink(tx: Queryable, userId: string, upstream: string): Promise<void> {
  await tx.query('DELETE FROM upstream_links WHERE user_id = $1 AND upstream = $2', [userId, upstream]);
  await replaceMappedRoles(tx, userId, upstream, []);
  await record(tx, { event: 'upstream.unlinked', userId, details: { upstream } });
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
  roles: string[],
): Promise<void> {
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
  const removed = await tx.query<{ role: string }>(
    `DELETE FROM user_roles WHERE user_id = $1 AND mapped
       AND NOT EXISTS (SELECT FROM upstream_links l WHERE l.user_id = $1 AND role = ANY (l.roles))
     RETURNING role`,
    [userId],
  );
  for (const { role } of added) await record(tx, { event: 'user.role_added', userId, details: { role, upstream } });
  for (const { role } of removed) await record(tx, { event: 'user.role_removed', userId, details: { role, upstream } });
}
