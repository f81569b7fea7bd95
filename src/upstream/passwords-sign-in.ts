import { record } from '../audit/events.ts';
import type { Config, HttpUpstream } from '../config/types.ts';
import { Unavailable } from '../refusal.ts';
import type { Database, Queryable } from '../store/database.ts';
import { requireUserById } from '../users/directory.ts';
import type { Hasher } from '../users/hasher.ts';
import { nameKey } from '../users/names.ts';
import { splitPrefix } from '../users/prefixed-names.ts';
import type { UpstreamAnswer } from '../users/sign-in.ts';
import type { Away } from '../users/throttle/allowances.ts';
import { Throttled } from '../users/throttle/throttled.ts';
import { findUserByName, type User } from '../users/user.ts';
import { type Identity, settleUser, withIdentity } from './identities.ts';
import { addressOf, firstFreeName, isFree, isUsername, namesFor } from './identities-claims.ts';
import { identityByPassword, takesPasswords } from './passwords.ts';

interface Parts {
  config: Pick<Config, 'upstreams'>;
  db: Database;
  hasher: Hasher;
}

/** Undefined if the name is not for an upstream to judge, as a local user's never is. Only for `signInWithPassword`. */
export async function checkUpstreamPassword(
  { config, db, hasher }: Parts,
  name: string,
  password: string,
  away: Away,
): Promise<UpstreamAnswer | undefined> {
  const all = config.upstreams.filter(takesPasswords);
  if (all.length === 0) return undefined;
  const known = await findUserByName(db, name);
  const prefixed = splitPrefix(all, name);
  const only = known ? known.upstream : prefixed?.upstream;
  const upstreams = only === undefined ? all : all.filter(({ id }) => id === only);
  if (upstreams.length === 0) return undefined;
  const sent = prefixed && prefixed.upstream === only ? prefixed.name : name;

  let heard = false;
  // After one "no" the guess is spent unless a later upstream accepts it. It keeps its place, as the wait gives that away.
  const awayUntilHeard: Away = (ask) => {
    if (heard) return ask();
    return away(async () => {
      const answer = await ask();
      heard = true;
      return answer;
    });
  };
  for (const upstream of upstreams) {
    let identity: Identity | undefined;
    try {
      identity = await identityByPassword(upstream, sent, password, awayUntilHeard);
    } catch (error) {
      // An outage ends the search, or a later upstream could take a name that belongs to this one.
      if (!heard || !(error instanceof Unavailable || error instanceof Throttled)) throw error;
      return { outage: error };
    }
    if (!identity) continue;
    const hash = upstream.type === 'http' && upstream.migrate ? await hasher.hash(password) : undefined;
    const user = await withIdentity(db, upstream, identity, async (tx, holder) => {
      if (holder?.migrated) return undefined;
      const found = await settleUser(tx, upstream, identity, holder?.id);
      if (upstream.type !== 'http' || !hash || found.upstream === null || found.disabled) return found;
      return makeLocal(tx, found, upstream, identity, { name: name.trim(), hash, prefixed: sent !== name });
    });
    if (!user) break;
    if (user.disabled) return { refused: 'disabled' };
    // Someone who has just moved here has no upstream any more.
    const accepted = {
      user,
      upstream: user.links.some((link) => link.upstream === upstream.id) ? upstream.id : undefined,
    };
    return known && known.id !== user.id ? { ...accepted, stranger: true } : accepted;
  }
  try {
    // The work that a local user's wrong password costs.
    await hasher.verify(null, password);
  } catch (error) {
    // A right password would have been let in, so this 503 is a "no", and has to count as one.
    if (error instanceof Unavailable) return { outage: error };
    throw error;
  }
  return { refused: known ? 'wrong_password' : 'unknown_user' };
}

/** The typed name goes on working, or the password would be sent upstream again. What another user has stays theirs. */
async function makeLocal(
  tx: Queryable,
  user: User,
  upstream: HttpUpstream,
  identity: Identity,
  { name, hash, prefixed }: { name: string; hash: string; prefixed: boolean },
): Promise<User> {
  const names = namesFor(upstream, identity).toSpliced(-1, 0, name).filter(isUsername);
  let username = await firstFreeName(tx, names, user.id);
  let email = user.email !== null && (await isFree(tx, user.email, user.id)) ? user.email : null;
  const verified = email !== null && user.emailVerified;
  const kept = [username, email].some((held) => held !== null && nameKey(held) === nameKey(name));
  if (!kept && isUsername(name) && (await isFree(tx, name, user.id))) {
    if (email === null && !prefixed && addressOf({ ...identity, email: name })) email = name;
    else username = name;
  }
  await tx.query(
    `UPDATE users SET upstream = NULL, password_hash = $2, username = $3, username_key = $4, email = $5, email_key = $6,
       email_verified = $7
     WHERE id = $1`,
    [user.id, hash, username, nameKey(username), email, email && nameKey(email), verified],
  );
  await tx.query('UPDATE user_roles SET mapped = false WHERE user_id = $1', [user.id]);
  await tx.query("UPDATE upstream_links SET migrated = true, roles = '{}' WHERE user_id = $1", [user.id]);
  await record(tx, { event: 'upstream.migrated', userId: user.id, details: { upstream: upstream.id } });
  return requireUserById(tx, user.id);
}
