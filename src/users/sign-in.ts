import type { Context } from 'koa';
import { observe } from '../audit/trail.ts';
import { isPublic } from '../config/built-ins.ts';
import type { Client, Config } from '../config/types.ts';
import { networkOf } from '../http/caller.ts';
import { exchangeOf } from '../http/exchange.ts';
import { Unavailable } from '../refusal.ts';
import type { Database, Queryable } from '../store/database.ts';
import { prepared } from '../store/prepared.ts';
import type { Sealer } from '../store/sealing.ts';
import type { Hasher } from './hasher.ts';
import { routeOf, splitPrefix } from './names/routing.ts';
import { isSearchable, nameKey } from './names.ts';
import { isTooLong } from './passwords.ts';
import type { Away, Verdict } from './throttle/allowances.ts';
import { knownBrowser, marksOf } from './throttle/known-browser.ts';
import type { Guesser, Throttle } from './throttle/throttle.ts';
import type { Throttled } from './throttle/throttled.ts';
import { HAS_NAME_KEY, USER_JSON, type User, type UserJson, userFromJson } from './user.ts';

/**
 * `upstream` is the one that accepted the password, and goes on vouching for the user. A refusal's reason is for the
 * operator: the caller must not be able to tell the first two apart.
 */
export type PasswordCheck =
  { user: User; upstream?: string } | { refused: 'unknown_user' | 'wrong_password' | 'disabled' };

/**
 * `stranger`: the password is right, but for another user than the one who had the name.
 * `outage`: an upstream answered, and then the check could not be finished or its answer was withheld.
 */
export type UpstreamAnswer =
  PasswordCheck | { user: User; upstream?: string; stranger: true } | { outage: Unavailable | Throttled };

/** Undefined if the name is not for an upstream to judge. */
export type UpstreamCheck = (
  parts: Parts,
  name: string,
  password: string,
  away: Away,
) => Promise<UpstreamAnswer | undefined>;

interface Parts {
  config: Config;
  db: Database;
  hasher: Hasher;
  sealer: Sealer;
  throttle: Throttle;
  checkUpstream: UpstreamCheck;
}

export interface PasswordAttempt {
  name: string;
  password: string;
  /** The client that sent the password itself, once the token endpoint has authenticated it. Never given for a form. */
  client?: Client;
}

/** The one check behind every way in that takes a password. While a delay lasts it throws `Throttled`, and hashes nothing. */
export async function signInWithPassword(parts: Parts, ctx: Context, attempt: PasswordAttempt): Promise<PasswordCheck> {
  const { name, password } = attempt;
  // Before any query, so that a flood leaves the database to other requests.
  const { overload } = parts.hasher;
  if (overload) throw overload;
  const guesser = await guesserOf(parts, ctx, attempt);
  const check = async (away: Away): Promise<UpstreamAnswer> => {
    const checked =
      (await parts.checkUpstream(parts, name, password, away)) ??
      (await checkPassword(parts.db, parts.hasher, name, password));
    if ('refused' in checked) observeFailure(name, checked.refused);
    return checked;
  };
  const guess = () => parts.throttle.guessPassword(guesser, check, verdictOn);
  // The bare name may reach the same account, so a prefix must not buy a second allowance.
  const answer = await ('name' in guesser && guesser.upstream !== undefined
    ? parts.throttle.guessPassword({ name: guesser.name }, guess, (result) => verdictOnBare(guesser.name, result))
    : guess());
  if ('outage' in answer) throw answer.outage;
  return 'user' in answer ? { user: answer.user, upstream: answer.upstream } : answer;
}

function verdictOn(answer: UpstreamAnswer): Verdict {
  return 'stranger' in answer ? null : 'user' in answer;
}

/** Only the holder of the bare name clears its failures. */
function verdictOnBare(name: string, answer: UpstreamAnswer): Verdict {
  return 'user' in answer && nameKey(answer.user.username) !== nameKey(name) ? null : verdictOn(answer);
}

function observeFailure(name: string, reason: string): void {
  const known = reason !== 'unknown_user' && isSearchable(name);
  observe({
    event: 'login.failed',
    nameKey: known ? nameKey(name) : undefined,
    details: { method: 'password', reason },
  });
}

async function guesserOf(parts: Parts, ctx: Context, { name, client }: PasswordAttempt): Promise<Guesser> {
  const { db, sealer } = parts;
  // Its address is that of a server, which speaks for all of its users.
  if (client && !isPublic(client)) return byName(parts, name);
  const marks = marksOf(ctx);
  if (marks.length > 0 && isSearchable(name)) {
    const [user] = await db.query<Pick<User, 'id' | 'epoch'>>(
      `SELECT u.id, u.epoch FROM users u WHERE ${HAS_NAME_KEY}`,
      [nameKey(name)],
    );
    const browser = knownBrowser(sealer, marks, user ?? { id: '', epoch: 0 });
    if (user && browser) return { userId: user.id, browser };
  }
  return byName(parts, name, networkOf(exchangeOf(ctx).ip));
}

async function byName({ config, db }: Parts, name: string, network?: string): Promise<Guesser> {
  const bySpelling = config.upstreams.some(({ type }) => type === 'http');
  const route = splitPrefix(config.upstreams, name) && (await routeOf(db, config.upstreams, name));
  if (!route?.prefixed) return { name, network, bySpelling };
  return { name: route.name, upstream: route.upstreams[0]?.id, network, bySpelling };
}

const WITH_HASH = prepared(`SELECT ${USER_JSON} AS user, u.password_hash AS hash FROM users u WHERE ${HAS_NAME_KEY}`);

/**
 * Not throttled, so a request goes through `signInWithPassword`. The user is read together with the hash, so if the
 * password changes meanwhile, their `epoch` is already stale and whatever is made with it is over.
 */
export async function checkPassword(
  db: Queryable,
  hasher: Hasher,
  name: string,
  password: string,
): Promise<PasswordCheck> {
  if (isTooLong(password)) return { refused: 'wrong_password' };

  const [row] = await db.query<{ user: UserJson; hash: string | null }>(WITH_HASH, [
    isSearchable(name) ? nameKey(name) : null,
  ]);
  const matches = await hasher.verify(row?.hash ?? null, password);
  if (!row) return { refused: 'unknown_user' };
  if (!matches || row.hash === null) return { refused: 'wrong_password' };

  const user = userFromJson(row.user);
  if (user.disabled) return { refused: 'disabled' };
  if (hasher.isOutdated(row.hash, password)) await rehash(db, hasher, user.id, row.hash, password);
  return { user };
}

async function rehash(db: Queryable, hasher: Hasher, id: string, oldHash: string, password: string): Promise<void> {
  try {
    const hash = await hasher.hash(password);
    // Only over the hash that was checked, or this would undo a password change made meanwhile.
    await db.query('UPDATE users SET password_hash = $3 WHERE id = $1 AND password_hash = $2', [id, oldHash, hash]);
  } catch (error) {
    // The password was right, and the next login can try again.
    if (!(error instanceof Unavailable)) throw error;
  }
}
