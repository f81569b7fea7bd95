import type { Config } from '../../platform/config/types.ts';
import { Unavailable } from '../../platform/refusal.ts';
import type { Database, Queryable } from '../../platform/store/database.ts';
import { whyAccountIsClosed } from '../admission/rules.ts';
import { record } from '../audit/events.ts';
import { UNKNOWN_USER, WRONG_PASSWORD } from '../users/causes.ts';
import { requireUserById } from '../users/details.ts';
import type { Hasher } from '../users/hasher.ts';
import { routeOf } from '../users/names/routing.ts';
import { isUsername, nameKey } from '../users/names/syntax.ts';
import { namesOnMigration, type UpstreamNameRules } from '../users/names/upstream-users.ts';
import { setNames } from '../users/names/writes.ts';
import type { DomainName, PasswordRefusal, UpstreamAnswer } from '../users/sign-in.ts';
import type { WithoutHoldingSlot } from '../users/throttle/allowances.ts';
import { Throttled } from '../users/throttle/throttled.ts';
import { makeSignInsLocal } from '../users/upstream-links.ts';
import { findUserByName, type User } from '../users/user.ts';
import { type Identity, type PasswordUpstream, takesPasswords, type Upstream } from './connector.ts';
import { directoriesOf } from './directory-names.ts';
import { settleUser, withIdentity } from './identities.ts';
import { answerToPassword } from './passwords.ts';

interface Services {
  config: Pick<Config, 'upstreams'>;
  db: Database;
  hasher: Hasher;
}

/** Undefined if the name is not for an upstream to judge, as a local user's never is. Only for `signInWithPassword`. */
export async function checkUpstreamPassword(
  { config, db, hasher }: Services,
  name: string,
  password: string,
  withoutHoldingSlot: WithoutHoldingSlot,
  domainName?: DomainName,
): Promise<UpstreamAnswer | undefined> {
  if (!config.upstreams.some(takesPasswords)) return undefined;
  const { holder, name: sent, ...route } = await routeOf(db, config.upstreams, name);
  const upstreams = route.upstreams.filter(takesPasswords);
  if (upstreams.length === 0) return undefined;
  const plain = domainName?.name;
  const namesake = plain === undefined ? undefined : await findUserByName(db, plain);
  const known = holder ?? (namesake?.upstream === domainName?.upstream ? namesake : undefined);

  let refusal: PasswordRefusal = { refused: known ? WRONG_PASSWORD() : UNKNOWN_USER() };
  let heard = false;
  // After one "no" the guess is spent unless a later upstream accepts it. It keeps its place, as the wait gives that away.
  const awayUntilHeard: WithoutHoldingSlot = (ask) => {
    if (heard) return ask();
    return withoutHoldingSlot(async () => {
      const answer = await ask();
      heard = true;
      return answer;
    });
  };
  for (const upstream of upstreams) {
    const read = domainName?.upstream === upstream.id ? domainName : undefined;
    let identity: Identity | PasswordRefusal;
    try {
      if (read?.outage) throw read.outage;
      identity = await answerToPassword(upstream, read?.name ?? sent, password, awayUntilHeard);
    } catch (error) {
      // An outage ends the search, or a later upstream could take a name that belongs to this one.
      if (!heard || !(error instanceof Unavailable || error instanceof Throttled)) throw error;
      return { outage: error };
    }
    if ('refused' in identity) {
      if (!identity.refused.is(WRONG_PASSWORD, UNKNOWN_USER)) refusal = identity;
      continue;
    }
    const hash = upstream.connector.migrate ? await hasher.hash(password) : undefined;
    const rules = await rulesFor(config.upstreams, upstream, identity, name, known);
    const user = await withIdentity(db, upstream, identity, async (tx, holder) => {
      if (holder?.migrated) return undefined;
      const found = await settleUser(tx, upstream, identity, holder?.id, rules);
      if (!hash || found.upstream === null || found.disabled) return found;
      return makeLocal(tx, rules, found, upstream, identity, { name: name.trim(), hash });
    });
    if (!user) break;
    const refused = whyAccountIsClosed(user);
    if (refused) return { refused };
    // Someone who has just moved here has no upstream any more.
    const accepted = {
      user,
      upstream: user.links.some((link) => link.upstream === upstream.id) ? upstream.id : undefined,
    };
    const isAnother = [known, namesake].some((other) => other && other.id !== user.id);
    return isAnother || (plain !== undefined && !read) ? { ...accepted, stranger: true } : accepted;
  }
  try {
    // The work that a local user's wrong password costs.
    await hasher.verify(null, password);
  } catch (error) {
    // A right password would have been let in, so this 503 is a "no", and has to count as one.
    if (error instanceof Unavailable) return { outage: error };
    throw error;
  }
  return refusal;
}

/** A name that is new here goes first to the users of a directory: among several, by the file's order. */
async function rulesFor(
  upstreams: readonly Upstream[],
  upstream: PasswordUpstream,
  { username, email }: Identity,
  typed: string,
  known: User | undefined,
): Promise<UpstreamNameRules> {
  const { migrate, directory } = upstream.connector;
  const held = known?.upstream === upstream.id ? nameKey(known.username) : undefined;
  const names = (migrate ? [username, typed.trim(), email] : [username]).filter(isUsername);
  const others = directory ? upstreams.slice(0, upstreams.indexOf(upstream)) : upstreams;
  const { found } = await directoriesOf(others)(names.filter((name) => nameKey(name) !== held));
  return { upstreams, elsewhere: new Set(found.keys()) };
}

/** Someone who could not keep the name that they typed stays the upstream's user, and goes on signing in there. */
async function makeLocal(
  tx: Queryable,
  rules: UpstreamNameRules,
  user: User,
  upstream: Upstream,
  identity: Identity,
  { name, hash }: { name: string; hash: string },
): Promise<User> {
  const names = await namesOnMigration(tx, rules, upstream, identity, user, name);
  if (!names) return user;
  await setNames(tx, rules, 'upstream', user, names, null);
  await tx.query('UPDATE users SET password_hash = $2, upstream_attributes = NULL WHERE id = $1', [user.id, hash]);
  await tx.query('UPDATE user_roles SET mapped = false WHERE user_id = $1', [user.id]);
  await tx.query("UPDATE upstream_links SET migrated = true, roles = '{}' WHERE user_id = $1", [user.id]);
  await makeSignInsLocal(tx, user.id, upstream.id);
  await record(tx, { event: 'upstream.migrated', userId: user.id, details: { upstream: upstream.id } });
  return requireUserById(tx, user.id);
}
