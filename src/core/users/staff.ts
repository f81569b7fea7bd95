// Who may do what in the console and the admin API.

import { inSeconds } from '../../platform/clock.ts';
import { ADMIN_ROLE, isBuiltInRole, SUPPORT_ROLE } from '../../platform/config/built-ins.ts';
import { Failure } from '../../platform/http/failure.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { listEvents } from '../audit/events.ts';
import { ADMINS_ONLY } from './causes.ts';
import { requireUserById } from './details.ts';
import { nameKey } from './names/syntax.ts';
import type { User } from './user.ts';

export type Named = Pick<User, 'id' | 'username' | 'email' | 'upstream'>;

/** Whoever is acting. */
export interface Staff {
  roles: readonly string[];
}

/** A client's own token has no user, and is limited by its scopes alone. */
export const ADMIN_CLIENT: Staff = { roles: [ADMIN_ROLE] };

/** To `help` is to unlock, sign out, reset second factors or have a reset link mailed. Every other change is to `manage`. */
export type Right = 'view' | 'help' | 'manage';

const HOLDERS: Record<Right, string[]> = {
  view: [ADMIN_ROLE, SUPPORT_ROLE],
  help: [ADMIN_ROLE, SUPPORT_ROLE],
  manage: [ADMIN_ROLE],
};

/** Each unlock buys more guesses at a password or a code, so without a limit a supporter could guess their way in. */
export const UNLOCKS_A_DAY = 10;

function adminsOnly(what: string): Failure {
  return new Failure(403, 'access_denied', ADMINS_ONLY({ what }));
}

export function may(staff: Staff, right: Right): boolean {
  return HOLDERS[right].some((role) => staff.roles.includes(role));
}

export function mayOpenConsole(user: Staff): boolean {
  return may(user, 'view');
}

export function requireRight(staff: Staff, right: Right): void {
  if (!may(staff, right)) throw adminsOnly('do this');
}

/** A supporter helps nobody who has a built-in role, and so not themselves either. */
export function mayHelp(staff: Staff, user: Staff): boolean {
  return may(staff, 'manage') || (may(staff, 'help') && !user.roles.some(isBuiltInRole));
}

export function requireMayHelp(staff: Staff, user: Staff): void {
  if (!mayHelp(staff, user)) throw adminsOnly('do this to an admin or a supporter');
}

/** For the change's own transaction. The user is locked there, so a role that they are being given cannot be missed. */
export function helping(staff: Staff, userId: string): (tx: Queryable) => Promise<void> {
  return async (tx) => requireMayHelp(staff, await requireUserById(tx, userId));
}

/**
 * The same, for an unlock. It gives the users whose delays have to stay. Guesses are counted by the typed name, and an
 * upstream's user may have another's username behind their prefix, or another's address.
 */
export async function checkUnlock(tx: Queryable, staff: Staff, userId: string, names: string[]): Promise<Named[]> {
  await helping(staff, userId)(tx);
  if (may(staff, 'manage')) return [];
  const today = { userId, event: 'user.unlocked', since: inSeconds(-86_400), limit: UNLOCKS_A_DAY };
  if ((await listEvents(tx, today)).events.length >= UNLOCKS_A_DAY) {
    throw adminsOnly(`unlock a user more than ${UNLOCKS_A_DAY} times in a day`);
  }
  return tx.query<Named>(
    `SELECT id, username, email, upstream FROM users WHERE id <> $1 AND id IN (
       SELECT user_id FROM user_roles WHERE role = ANY ($2) UNION SELECT user_id FROM sign_in_names WHERE key = ANY ($3))`,
    [userId, [ADMIN_ROLE, SUPPORT_ROLE], names.map(nameKey)],
  );
}
