import type { Queryable } from '../../../platform/store/database.ts';
import type { Upstream } from '../../upstreams/connector.ts';
import { findUserByName, type User } from '../user.ts';
import { isAddress, isSearchable, nameKey } from './syntax.ts';

/** A SQL expression for what `nameKey` makes of an id, which is ASCII. It is indexed. */
export const idKey = (column: string): string => `lower(${column} COLLATE "C")`;

export interface IdHolder {
  id: string;
  /** Null for a deleted user. */
  username: string | null;
}

/** Whose id this is, however it is spelled. Imported ids can differ in letter case alone, so there may be several. */
export async function usersWithId(db: Queryable, name: string): Promise<IdHolder[]> {
  if (!isSearchable(name)) return [];
  return db.query<IdHolder>(
    `SELECT id, username FROM users WHERE ${idKey('id')} = $1
     UNION ALL SELECT id, NULL FROM deleted_users WHERE ${idKey('id')} = $1 ORDER BY id`,
    [nameKey(name)],
  );
}

export function isAddressOf(user: Pick<User, 'email'>, email: string): boolean {
  return user.email !== null && nameKey(user.email) === nameKey(email);
}

/**
 * Who asks for a name. A `stranger` only says so. An `owner` has used a link that was mailed to this address. An
 * `admin` is believed, and an `upstream` speaks only for its own users.
 */
export type Claimant = 'stranger' | 'owner' | 'admin' | 'upstream';

/** Whether the holder of a name has to give it up. Only an address is ever lost, and never a local user's verified one. */
export function yieldsTo(claimant: Claimant, holder: User, name: string): boolean {
  if (claimant === 'stranger' || claimant === 'upstream' || !isAddress(name)) return false;
  if (holder.upstream !== null) return true;
  // A mere username is one that an admin gave, so a second admin is told of it, and can rename its user.
  return isAddressOf(holder, name) ? !holder.emailVerified : claimant === 'owner';
}

export type Obstacle =
  | { kind: 'name'; holder: User }
  | { kind: 'id'; holder: IdHolder }
  | { kind: 'prefix' | 'domain' | 'directory'; upstream: Upstream };

/** What is stored against a user's taking this name. `displaced` has it now, and would lose it. */
export async function storedObstacle(
  db: Queryable,
  name: string,
  claimant: Claimant,
  userId?: string,
): Promise<{ obstacle?: Obstacle; displaced?: User }> {
  const holder = await findUserByName(db, name);
  // What a user has stays theirs, even if today's rules would not give it to them.
  if (holder && holder.id === userId) return {};
  if (holder && !yieldsTo(claimant, holder, name)) return { obstacle: { kind: 'name', holder } };
  // Some systems use addresses as ids. Deleting such a user must not bar the address for ever.
  const mailbox = isAddress(name) && (claimant === 'owner' || claimant === 'admin');
  const other = (await usersWithId(db, name)).find(({ id, username }) => id !== userId && !(mailbox && !username));
  return other ? { obstacle: { kind: 'id', holder: other } } : { displaced: holder };
}

/** Whether another user keeps this address even from someone who can read its mail. */
export async function hasOwner(db: Queryable, email: string, userId?: string): Promise<boolean> {
  return (await storedObstacle(db, email, 'owner', userId)).obstacle !== undefined;
}
