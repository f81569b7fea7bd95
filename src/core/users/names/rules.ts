import { Conflict } from '../../../platform/refusal.ts';
import { type Queryable, violatedConstraint } from '../../../platform/store/database.ts';
import type { Upstream } from '../../upstreams/connector.ts';
import type { User } from '../user.ts';
import { type Claimant, isAddressOf, type Obstacle, storedObstacle } from './holders.ts';
import { splitPrefix, upstreamOfDomain } from './routing.ts';
import { nameKey, quoted } from './syntax.ts';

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
export async function judgeName(
  db: Queryable,
  rules: NameRules,
  name: string,
  claim: Claim,
): Promise<{ obstacle?: Obstacle; displaced?: User }> {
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
