import { ADMIN_ROLE } from '../../platform/config/built-ins.ts';
import type { Config } from '../../platform/config/types.ts';
import { Conflict } from '../../platform/refusal.ts';
import { lock, type Queryable } from '../../platform/store/database.ts';
import { whyNotVouched } from '../admission/rules.ts';
import { findUserById, USER_JSON, type UserJson } from './user.ts';

type Rules = Pick<Config, 'upstreams'>;

/** Enough to find one who can sign in. If it is not, the answer is a refusal. */
const MAX_CANDIDATES = 1000;

/**
 * The ids of enabled admins who have a way to sign in, unlike someone who was only invited, or whose upstream is gone.
 * No role can include this one, so only direct holders count.
 */
async function adminsWhoCanSignIn(tx: Queryable, { upstreams }: Rules): Promise<string[]> {
  const rows = await tx.query<{ user: UserJson; local: boolean }>(
    `SELECT ${USER_JSON} AS user, u.upstream IS NULL AND (u.password_hash IS NOT NULL
       OR EXISTS (SELECT FROM passkeys p WHERE p.user_id = u.id AND p.user_verified)) AS local
     FROM users u JOIN user_roles r ON r.user_id = u.id WHERE r.role = $1 AND NOT u.disabled LIMIT ${MAX_CANDIDATES}`,
    [ADMIN_ROLE],
  );
  const byId = new Map(upstreams.map((upstream) => [upstream.id, upstream]));
  return rows
    .filter(({ user, local }) => local || user.links.some((link) => !whyNotVouched(byId.get(link.upstream), link)))
    .map(({ user }) => user.id);
}

/** In a transaction, callers take turns until it ends, so two admins cannot each count on the other to stay. */
export async function isLastAdmin(tx: Queryable, rules: Rules, userId: string): Promise<boolean> {
  await lock(tx, 'last admin');
  const user = await findUserById(tx, userId);
  if (!user || user.disabled || !user.roles.includes(ADMIN_ROLE)) return false;
  return (await adminsWhoCanSignIn(tx, rules)).every((id) => id === userId);
}

function lastAdmin(): Conflict {
  return new Conflict(`This is the last enabled admin. Give ${ADMIN_ROLE} to another user first.`);
}

export async function refuseLastAdmin(tx: Queryable, rules: Rules, userId: string): Promise<void> {
  if (await isLastAdmin(tx, rules, userId)) throw lastAdmin();
}

/** For a change that may or may not cost an admin their role or their way in, as removing a link does. */
export function keepingAnAdmin(rules: Rules): (tx: Queryable, change: () => Promise<void>) => Promise<void> {
  return async (tx, change) => {
    await lock(tx, 'last admin');
    const before = await adminsWhoCanSignIn(tx, rules);
    await change();
    if (before.length > 0 && (await adminsWhoCanSignIn(tx, rules)).length === 0) throw lastAdmin();
  };
}
