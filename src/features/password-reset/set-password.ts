import { identify } from '../../core/audit/actor.ts';
import { record } from '../../core/audit/events.ts';
import type { Services } from '../../core/services.ts';
import { changeUser, endSignIns } from '../../core/users/changes.ts';
import { cancelLinks, findLink, type OneTimeLink, useLink } from '../../core/users/links.ts';
import { nameKey } from '../../core/users/names/syntax.ts';
import { closeOtherWaysIn } from '../../core/users/set-password.ts';
import { findUserById, type User } from '../../core/users/user.ts';
import type { Queryable } from '../../platform/store/database.ts';

export type PasswordPurpose = 'reset' | 'invite';
const PURPOSES: PasswordPurpose[] = ['reset', 'invite'];

export interface PasswordLink {
  token: string;
  link: OneTimeLink;
  user: User;
}

/** A live link that sets a password, for the address that its user has now. */
export async function findPasswordLink(db: Queryable, token: string): Promise<PasswordLink | undefined> {
  const link = await findLink(db, PURPOSES, token);
  const user = link?.userId ? await findUserById(db, link.userId) : undefined;
  if (!link || !user?.email || nameKey(user.email) !== nameKey(link.email)) return undefined;
  return { token, link, user };
}

/** False if the link has died in the meantime. The password must have passed `checkNewPassword`. */
export async function setPasswordByLink(
  services: Services,
  { token, user }: PasswordLink,
  password: string,
): Promise<boolean> {
  const hash = await services.hasher.hash(password);
  const done = await changeUser(services.db, user.id, async (tx) => {
    // Again under the lock, since the address may have been verified while the password was hashed.
    const found = await findPasswordLink(tx, token);
    if (!found || !(await useLink(tx, PURPOSES, token))) return false;
    // Whoever set up a factor without proving the address may not be its owner, and must not have it verified for them.
    const verified = found.user.emailVerified || !found.user.hasSecondFactor;
    await tx.query('UPDATE users SET password_hash = $2, email_verified = $3 WHERE id = $1', [user.id, hash, verified]);
    await endSignIns(tx, user.id);
    identify({ user: user.id });
    await record(tx, { event: 'user.password_reset', userId: user.id, details: { link: found.link.purpose } });
    await cancelLinks(tx, user.id);
    await closeOtherWaysIn(tx, user.id);
    if (!found.user.emailVerified) await tx.query('DELETE FROM consents WHERE user_id = $1', [user.id]);
    return true;
  });
  if (done) await services.throttle.unlockPassword(user);
  return done;
}
