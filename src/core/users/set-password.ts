import type { Config } from '../../platform/config/types.ts';
import { Refusal } from '../../platform/refusal.ts';
import type { Database, Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import { changeUser, endSignIns } from './changes.ts';
import { requireUserById } from './details.ts';
import type { Hasher } from './hasher.ts';
import { quoted } from './names/syntax.ts';
import { checkNewPassword } from './passwords.ts';
import { removeAddedLinks } from './upstream-links.ts';

type PasswordRules = Pick<Config, 'passwords'>;

/**
 * Takes the account back, unless the user changes their own password. Then `byHolder` runs first in the same
 * transaction, with the user locked, and can refuse by throwing.
 */
export async function setPassword(
  db: Database,
  hasher: Hasher,
  config: PasswordRules,
  id: string,
  password: string,
  byHolder?: (tx: Queryable) => Promise<void>,
): Promise<void> {
  const user = await requireUserById(db, id);
  if (user.upstream !== null) {
    throw new Refusal(`This user signs in through the upstream ${quoted(user.upstream)}, and has no password here.`);
  }
  checkNewPassword(config, password, user);
  const hash = await hasher.hash(password);
  await changeUser(db, id, async (tx) => {
    await (byHolder ? byHolder(tx) : closeOtherWaysIn(tx, id));
    await tx.query('UPDATE users SET password_hash = $2 WHERE id = $1', [id, hash]);
    await record(tx, { event: 'user.password_changed', userId: id });
    await endSignIns(tx, id);
  });
}

/** What whoever had the old password may have added, and could go on signing in with. The user is locked. */
export async function closeOtherWaysIn(tx: Queryable, userId: string): Promise<void> {
  await removeAddedLinks(tx, userId);
  // Each stays a second factor, and signs in alone again once it has been used after the new password.
  await tx.query('UPDATE passkeys SET user_verified = false WHERE user_id = $1', [userId]);
}
