import type { Queryable } from '../../../platform/store/database.ts';
import { record } from '../../audit/events.ts';
import type { Upstream } from '../../upstreams/connector.ts';
import { findUserByName, type User } from '../user.ts';
import { splitPrefix } from './routing.ts';
import { isAddressOf, type NameRules, type Names } from './rules.ts';
import { isAddress, isUsername, nameKey } from './syntax.ts';
import { firstFreeName, isFreeFor, rename } from './writes.ts';

export interface UpstreamNameRules extends NameRules {
  /** The keys of names that another upstream's users sign in by. */
  elsewhere?: ReadonlySet<string>;
}

interface Account {
  subject: string;
  username?: string;
}

function isOpen({ elsewhere }: UpstreamNameRules, name: string): boolean {
  return !elsewhere?.has(nameKey(name));
}

/**
 * People choose their own name at many an OIDC or CAS server, so those always get a prefix: a bare one would keep a
 * local or directory user from signing in. A name that has the prefix already would pass for another user's.
 */
function bareName(rules: UpstreamNameRules, upstream: Upstream, { username }: Account): string[] {
  const typed = upstream.connector.kind === 'password' && isUsername(username);
  return typed && isOpen(rules, username) && !splitPrefix([upstream], username) ? [username] : [];
}

const prefixedName = (upstream: Upstream, { username, subject }: Account): string =>
  `${upstream.id}:${username || subject}`;

/** The username of a user who has just signed in through the upstream that they come from. */
export async function usernameAt(
  tx: Queryable,
  rules: UpstreamNameRules,
  upstream: Upstream,
  account: Account,
  user: User,
): Promise<string> {
  const bare = bareName(rules, upstream, account);
  for (const name of bare) await releaseName(tx, upstream, name, user.id);
  return firstFreeName(tx, rules, [...bare, prefixedName(upstream, account)], user);
}

/** The directory has given this name to someone else. Its last holder keeps their account, under their id. */
async function releaseName(tx: Queryable, upstream: Upstream, name: string, toUserId: string): Promise<void> {
  const held = await tx.query(
    'SELECT FROM users WHERE username_key = $1 AND upstream = $2 AND id <> $3 FOR NO KEY UPDATE',
    [nameKey(name), upstream.id, toUserId],
  );
  const holder = held.length > 0 && (await findUserByName(tx, name));
  // Their id is theirs, whatever the directory calls someone else.
  if (!holder || nameKey(holder.id) === nameKey(name)) return;
  await rename(tx, holder);
  const details = { fields: ['username'], old_username: name, upstream: upstream.id };
  await record(tx, { event: 'user.updated', userId: holder.id, details });
}

/**
 * The names of a user who becomes local. The typed one has to go on working, and what another user has stays theirs.
 * Undefined if the typed one means someone else, since they could then not sign in by it again.
 */
export async function namesOnMigration(
  tx: Queryable,
  rules: UpstreamNameRules,
  upstream: Upstream,
  account: Account,
  user: User,
  typed: string,
): Promise<Names | undefined> {
  const isFree = async (name: string) => isOpen(rules, name) && (await isFreeFor(tx, rules, name, user));
  if (!(await isFree(typed)) && !(await findUserByName(tx, typed))) return undefined;
  const wanted = [...bareName(rules, upstream, account), typed, prefixedName(upstream, account)];
  const username = await firstFreeName(tx, rules, wanted, user);
  const email = user.email !== null && isAddress(user.email) && (await isFree(user.email)) ? user.email : null;
  const names = { username, email, emailVerified: email !== null && user.emailVerified };
  if (nameKey(username) === nameKey(typed) || isAddressOf(names, typed) || !(await isFree(typed))) return names;
  return email === null && isAddress(typed) ? { ...names, email: typed } : { ...names, username: typed };
}
