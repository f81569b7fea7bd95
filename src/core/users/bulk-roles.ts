import { isBuiltInRole } from '../../platform/config/built-ins.ts';
import { Refusal } from '../../platform/refusal.ts';
import type { Database } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import { insertRoles } from './changes.ts';
import { isSearchable, quoted } from './names/syntax.ts';
import { missingRoles, noSuchRole } from './roles.ts';

/** They are all locked until the last is done. */
export const MAX_AT_ONCE = 1000;

/** Changes all of these users or none. Gives how many did not yet have the role, or had it. */
export async function changeRoleOfMany(
  db: Database,
  change: 'give' | 'take',
  role: string,
  userIds: string[],
): Promise<number> {
  if (isBuiltInRole(role)) throw new Refusal(`${role} is given and taken for one user at a time.`);
  if (userIds.length > MAX_AT_ONCE) throw new Refusal(`At most ${MAX_AT_ONCE} users can be changed at once.`);
  return db.transaction(async (tx) => {
    // In order, so that two of these cannot deadlock.
    const rows = await tx.query<{ id: string }>(
      'SELECT id FROM users WHERE id = ANY ($1) ORDER BY id FOR NO KEY UPDATE',
      [userIds.filter(isSearchable)],
    );
    if ((await missingRoles(tx, [role])).length > 0) throw await noSuchRole(tx, role);
    const found = new Set(rows.map(({ id }) => id));
    const unknown = userIds.find((id) => !found.has(id));
    if (unknown !== undefined) throw new Refusal(`There is no user ${quoted(unknown)}. Nobody was changed.`);
    let count = 0;
    for (const userId of found) {
      const changed = await (change === 'give'
        ? insertRoles(tx, userId, [role])
        : tx.query('DELETE FROM user_roles WHERE user_id = $1 AND role = $2 RETURNING 1', [userId, role]));
      if (changed.length === 0) continue;
      await record(tx, {
        event: change === 'give' ? 'user.role_added' : 'user.role_removed',
        userId,
        details: { role },
      });
      count++;
    }
    return count;
  });
}
