import { Conflict } from '../../../platform/refusal.ts';
import { type Queryable, violatedConstraint } from '../../../platform/store/database.ts';
import type { Upstream } from '../../upstreams/connector.ts';
import { findUserByName, type User } from '../user.ts';
import { splitPrefix, upstreamOfDomain } from './routing.ts';
import { isAddress, isSearchable, nameKey, quoted } from './syntax.ts';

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

/** `displaced` has the name now, and would lose it. */
type Judgement = { obstacle?: Obstacle; displaced?: User };

/** What is stored against a user's taking this name. */
export async function storedObstacle(
  db: Queryable,
  name: string,
  claimant: Claimant,
  userId?: string,
): Promise<Judgement> {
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

/** The part of the config that bears on names. */
export interface NameRules {
  upstreams?: readonly Upstream[];
}

/** A name that means someone else. The message is for an admin. */
export class NameTaken extends Conflict {
  readonly obstacle: Obstacle;

  constructor(name: string, obstacle: Obstacle) {
    super(describeObstacle(name, obstacle));
    this.obstacle = obstacle;
  }
}

/** Also if the database refused it, because another user took it at the same moment. */
export function isNameTaken(error: unknown): boolean {
  return error instanceof NameTaken || violatedConstraint(error) === 'sign_in_name_has_one_user';
}

export function describeObstacle(name: string, obstacle: Obstacle): string {
  const given = quoted(name);
  switch (obstacle.kind) {
    case 'name': {
      const { username } = obstacle.holder;
      return nameKey(name) === nameKey(username)
        ? `The user ${quoted(username)} already exists. Choose something other than ${given}.`
        : `${given} is already the e-mail address of the user ${quoted(username)}. Choose another.`;
    }
    case 'id': {
      const { username } = obstacle.holder;
      return `${given} is the id of ${username === null ? 'a deleted user' : `the user ${quoted(username)}`}. Choose another name.`;
    }
    case 'prefix':
      return `${given} starts with "${obstacle.upstream.id}:", which is kept for the users of that upstream. Choose another name.`;
    case 'domain':
      return `${given} is at a domain of the upstream ${obstacle.upstream.id}. Choose another name.`;
    case 'directory':
      return `${given} is a user's name in the upstream ${obstacle.upstream.id}, who could no longer sign in by it. Choose another name.`;
  }
}

export interface Claim {
  by: Claimant;
  /** Who is to have the name. Left out for a user who is yet to be made. */
  user?: Pick<User, 'id' | 'upstream'>;
}

/** What the config has against a name, whoever holds it. */
export function reservation({ upstreams = [] }: NameRules, name: string, { by, user }: Claim): Obstacle | undefined {
  const prefixed = splitPrefix(upstreams, name)?.upstream;
  if (prefixed) return prefixed.id === user?.upstream ? undefined : { kind: 'prefix', upstream: prefixed };
  const routed = by === 'stranger' || by === 'upstream' ? upstreamOfDomain(upstreams, name) : undefined;
  return routed && routed.id !== user?.upstream ? { kind: 'domain', upstream: routed } : undefined;
}

/** The one decision on whether a name can be taken. Directories are asked apart, outside any transaction. */
export async function judgeName(db: Queryable, rules: NameRules, name: string, claim: Claim): Promise<Judgement> {
  const reserved = reservation(rules, name, claim);
  const stored = await storedObstacle(db, name, claim.by, claim.user?.id);
  return reserved && !stored.obstacle ? { obstacle: reserved } : stored;
}

export interface Names {
  username: string;
  email: string | null;
  emailVerified: boolean;
}

/** What the user signs in by. An upstream user's address is only a claim. */
export function signInNames({ username, email }: Names, upstream: string | null): string[] {
  return email !== null && upstream === null && !isAddressOf({ email }, username) ? [username, email] : [username];
}
