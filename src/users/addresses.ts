import { record } from '../audit/events.ts';
import { type Queryable, violatedConstraint } from '../store/database.ts';
import { nameKey } from './names.ts';
import { findUserByName, type User } from './user.ts';

export function isAddressOf(user: User, email: string): boolean {
  return user.email !== null && nameKey(user.email) === nameKey(email);
}

/** The user who keeps this address even from someone who can read its mail. An unverified claim keeps nothing. */
export async function findOwner(db: Queryable, email: string): Promise<User | undefined> {
  const holder = await findUserByName(db, email);
  return holder && (holder.emailVerified || !isAddressOf(holder, email)) ? holder : undefined;
}

/** Takes an address from whoever else holds it unverified. If it is their username too, their id takes its place. */
export async function releaseAddress(tx: Queryable, email: string, toUserId: string): Promise<void> {
  const [holder] = await tx.query<{ id: string }>(
    `UPDATE users SET email = NULL, email_key = NULL, updated_at = $3,
       username = CASE WHEN username_key = $1 THEN id ELSE username END,
       username_key = CASE WHEN username_key = $1 THEN lower(id) ELSE username_key END
     WHERE id = (SELECT user_id FROM sign_in_names WHERE key = $1) AND id <> $2 AND email_key = $1 AND NOT email_verified
     RETURNING id`,
    [nameKey(email), toUserId, new Date()],
  );
  const details = { fields: ['email'], reason: 'address_proved_by_another_user' };
  if (holder) await record(tx, { event: 'user.updated', userId: holder.id, details });
}

/** A username that was the old address follows it, or it would keep that address from its next owner. */
export async function setAddress(tx: Queryable, userId: string, email: string, verified: boolean): Promise<void> {
  if (verified) await releaseAddress(tx, email, userId);
  await tx.query(
    `UPDATE users SET email = $2, email_key = $3, email_verified = $4, updated_at = $5,
       username = CASE WHEN username_key = email_key THEN $2 ELSE username END,
       username_key = CASE WHEN username_key = email_key THEN $3 ELSE username_key END
     WHERE id = $1`,
    [userId, email, nameKey(email), verified, new Date()],
  );
  await record(tx, {
    event: verified ? 'user.email_verified' : 'user.updated',
    userId,
    details: { fields: ['email'] },
  });
}

export function isNameTaken(error: unknown): boolean {
  return violatedConstraint(error) === 'sign_in_name_has_one_user';
}
