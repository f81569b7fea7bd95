import { randomUUID } from 'node:crypto';
import { Conflict } from '../../../platform/refusal.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import { record } from '../../audit/events.ts';
import { findUserByName, type User } from '../user.ts';
import {
  type Claim,
  type Claimant,
  isAddressOf,
  isNameTaken,
  judgeName,
  type NameRules,
  type Names,
  NameTaken,
  signInNames,
  storedObstacle,
} from './rules.ts';
import { isUsername, nameKey } from './syntax.ts';

type Holder = Pick<User, 'id' | 'upstream'>;

interface NewRow extends Names {
  id: string;
  upstream?: string;
  hash?: string;
  attributes?: Record<string, unknown>;
}

/** Throws what `isNameTaken` knows. */
export async function insertUser(tx: Queryable, rules: NameRules, by: Claimant, row: NewRow): Promise<void> {
  const { id, upstream = null, hash = null, attributes = {} } = row;
  await claimNames(tx, rules, row, { by, user: { id, upstream } }, []);
  await tx.query(
    `INSERT INTO users (id, username, username_key, email, email_key, email_verified, upstream, updated_at, created_at,
       password_hash, attributes)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $8, $9, $10)`,
    [id, ...columnsOf(row, upstream), hash, JSON.stringify(attributes)],
  );
}

/** The user is locked. With a null `upstream`, an upstream's user becomes local. Throws what `isNameTaken` knows. */
export async function setNames(
  tx: Queryable,
  rules: NameRules,
  by: Claimant,
  user: User,
  names: Names,
  upstream = user.upstream,
): Promise<void> {
  await claimNames(tx, rules, names, { by, user }, signInNames(user, user.upstream), upstream);
  await tx.query(
    `UPDATE users SET username = $2, username_key = $3, email = $4, email_key = $5, email_verified = $6, upstream = $7,
       updated_at = $8
     WHERE id = $1`,
    [user.id, ...columnsOf(names, upstream)],
  );
}

/** A username that was the old address follows it, or it would stand in the way of that address's next owner. */
export function usernameWith(user: User, email: string | null | undefined): string {
  const follows = user.upstream === null && isAddressOf(user, user.username);
  return email && follows && !isAddressOf(user, email) ? email : user.username;
}

export async function setAddress(
  tx: Queryable,
  rules: NameRules,
  by: 'owner' | 'stranger',
  user: User,
  email: string,
): Promise<void> {
  const username = usernameWith(user, email);
  const emailVerified = by === 'owner';
  await setNames(tx, rules, by, user, { username, email, emailVerified });
  const event = emailVerified ? 'user.email_verified' : 'user.updated';
  await record(tx, { event, userId: user.id, details: { fields: ['email'] } });
}

function columnsOf({ username, email, emailVerified }: Names, upstream: string | null): unknown[] {
  const emailKey = email !== null && upstream === null ? nameKey(email) : null;
  return [username, nameKey(username), email, emailKey, emailVerified, upstream, new Date()];
}

async function claimNames(
  tx: Queryable,
  rules: NameRules,
  names: Names,
  claim: Claim,
  held: string[],
  upstream = claim.user?.upstream ?? null,
): Promise<void> {
  for (const name of signInNames(names, upstream)) {
    if (held.some((own) => nameKey(own) === nameKey(name))) continue;
    // A mailed link proves the address, and not a username that comes with it.
    const by = claim.by === 'owner' && !isAddressOf(names, name) ? 'stranger' : claim.by;
    const { obstacle, displaced } = await judgeName(tx, rules, name, { ...claim, by });
    if (obstacle) throw new NameTaken(name, obstacle);
    if (displaced) await takeAddress(tx, displaced.id, name, by);
  }
}

/** The holder keeps their account. If the address was their username, they get another. */
export async function takeAddress(tx: Queryable, holderId: string, address: string, by: Claimant): Promise<void> {
  await tx.query('SELECT FROM users WHERE id = $1 FOR NO KEY UPDATE', [holderId]);
  // Again under the lock, since they may have verified it meanwhile. Then the database refuses the claim.
  const { displaced: holder } = await storedObstacle(tx, address, by);
  if (holder?.id !== holderId) return;
  const fields: string[] = [];
  if (holder.upstream === null && isAddressOf(holder, address)) {
    await tx.query('UPDATE users SET email = NULL, email_key = NULL, updated_at = $2 WHERE id = $1', [
      holderId,
      new Date(),
    ]);
    fields.push('email');
  }
  if (nameKey(holder.username) === nameKey(address)) {
    await rename(tx, holder, holder.upstream === null ? [] : [`${holder.upstream}:${holder.username}`]);
    fields.push('username');
  }
  const details = { fields, reason: 'address_proved_by_another_user' };
  await record(tx, { event: 'user.updated', userId: holderId, details });
}

/** The last resort for a username is the id. An older build may have let someone else take even that. */
export async function firstFreeName(tx: Queryable, rules: NameRules, names: string[], user: Holder): Promise<string> {
  for (const name of [...names, user.id]) if (await isFreeFor(tx, rules, name, user)) return name;
  return randomUUID();
}

/** Whether the user can have the name without taking it from anyone. */
export async function isFreeFor(tx: Queryable, rules: NameRules, name: string, user: Holder): Promise<boolean> {
  if (!isUsername(name)) return false;
  const holder = await findUserByName(tx, name);
  return holder ? holder.id === user.id : !(await judgeName(tx, rules, name, { by: 'upstream', user })).obstacle;
}

/** Gives a user who loses their username the first of these that is free, or else their id. */
export async function rename(tx: Queryable, user: User, names: string[] = []): Promise<void> {
  const first = await firstFreeName(tx, {}, names, user);
  // An imported id can be the very address that they are losing.
  const username = nameKey(first) === nameKey(user.username) ? randomUUID() : first;
  await tx.query('UPDATE users SET username = $2, username_key = $3, updated_at = $4 WHERE id = $1', [
    user.id,
    username,
    nameKey(username),
    new Date(),
  ]);
}

/** For an admin, after a race for a name was lost: finds out which name it was, and whose it is. */
export async function explainTakenName(
  db: Queryable,
  error: unknown,
  id: string,
  names: (string | null | undefined)[],
): Promise<never> {
  if (error instanceof NameTaken || !isNameTaken(error)) throw error;
  for (const name of names) {
    const holder = name && (await findUserByName(db, name));
    if (holder && holder.id !== id) throw new NameTaken(name, { kind: 'name', holder });
  }
  throw new Conflict('Another user had that username or e-mail address a moment ago. Try again.');
}
