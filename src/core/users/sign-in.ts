import type { Context } from 'koa';
import type { Cause } from '../../platform/cause.ts';
import { isPublic } from '../../platform/config/built-ins.ts';
import type { Client } from '../../platform/config/types.ts';
import { exchangeOf, networkOf } from '../../platform/http/exchange.ts';
import { Unavailable } from '../../platform/refusal.ts';
import { prepared, type Queryable } from '../../platform/store/database.ts';
import { whyAccountIsClosed } from '../admission/rules.ts';
import { observe } from '../audit/trail.ts';
import type { Services } from '../services.ts';
import { readDomainName } from '../upstreams/directory-names.ts';
import { checkUpstreamPassword } from '../upstreams/password-sign-in.ts';
import { UNKNOWN_USER, WRONG_PASSWORD } from './causes.ts';
import type { Hasher } from './hasher.ts';
import { routeOf, splitPrefix } from './names/routing.ts';
import { isSearchable, nameKey } from './names/syntax.ts';
import { isTooLong } from './passwords.ts';
import type { Verdict, WithoutHoldingSlot } from './throttle/allowances.ts';
import { knownBrowser, marksOf } from './throttle/known-browser.ts';
import type { Guesser } from './throttle/throttle.ts';
import type { Throttled } from './throttle/throttled.ts';
import { HAS_NAME_KEY, USER_JSON, type User, type UserJson, userFromJson } from './user.ts';

export interface PasswordRefusal {
  refused: Cause;
}

/** `upstream` is the one that accepted the password, and goes on vouching for the user. */
export type PasswordCheck = { user: User; upstream?: string } | PasswordRefusal;

/** What `name@domain` or `DOMAIN\name` stands for. */
export interface DomainName {
  /** Whose allowance it is on. Set for any name at a directory's domain, or a shared delay would show who exists. */
  name?: string;
  /** The directory that has this user, or that had the `outage`. */
  upstream?: string;
  outage?: Unavailable;
}

/**
 * `stranger`: the password is right, but for another user than the one who had the name, or its allowance.
 * `outage`: an upstream answered, and then the check could not be finished or its answer was withheld.
 */
export type UpstreamAnswer =
  PasswordCheck | { user: User; upstream?: string; stranger: true } | { outage: Unavailable | Throttled };

export type PasswordRequest = Pick<Context, 'req'> & Partial<Pick<Context, 'cookies'>>;

export interface PasswordAttempt {
  name: string;
  password: string;
  /** The client that sent the password itself, once the token endpoint has authenticated it. Never given for a form. */
  client?: Client;
}

/** The one check behind every way in that takes a password. While a delay lasts it throws `Throttled`, and hashes nothing. */
export async function signInWithPassword(
  services: Services,
  ctx: PasswordRequest,
  attempt: PasswordAttempt,
): Promise<PasswordCheck> {
  const { name, password } = attempt;
  // Before any query, so that a flood leaves the database to other requests.
  const { overload } = services.hasher;
  if (overload) throw overload;
  const asTyped = await guesserOf(services, ctx, attempt);
  // Within the limits, so that a caller who is delayed causes no search. It is no guess, and counts as none.
  const domainName = await readDomainName(services, name, (ask) =>
    services.throttle.guessPassword(
      asTyped,
      (withoutHoldingSlot) => withoutHoldingSlot(ask),
      () => null,
    ),
  );
  const plain = domainName?.name;
  const guesser =
    plain === undefined || 'browser' in asTyped
      ? asTyped
      : await guesserOf(services, ctx, { ...attempt, name: plain }, domainName);
  const check = async (withoutHoldingSlot: WithoutHoldingSlot): Promise<UpstreamAnswer> => {
    const checked =
      (await checkUpstreamPassword(services, name, password, withoutHoldingSlot, domainName)) ??
      (await checkPassword(services.db, services.hasher, name, password));
    if ('refused' in checked) observeFailure(plain ?? name, checked.refused);
    return checked;
  };
  const guess = () => services.throttle.guessPassword(guesser, check, verdictOn);
  // The bare name may reach the same account, so a prefix must not buy a second allowance.
  const answer = await ('name' in guesser && guesser.upstream !== undefined
    ? services.throttle.guessPassword({ name: guesser.name }, guess, (result) => verdictOnBare(guesser.name, result))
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

function observeFailure(name: string, cause: Cause): void {
  const known = !cause.is(UNKNOWN_USER) && isSearchable(name);
  observe({
    event: 'login.failed',
    nameKey: known ? nameKey(name) : undefined,
    details: { method: 'password', reason: cause.reason },
  });
}

async function guesserOf(
  services: Services,
  ctx: PasswordRequest,
  { name, client }: PasswordAttempt,
  domainName?: DomainName,
): Promise<Guesser> {
  const { db, sealer } = services;
  // Its address is that of a server, which speaks for all of its users.
  if (client && !isPublic(client)) return byName(services, name);
  const marks = ctx.cookies ? marksOf({ cookies: ctx.cookies }) : [];
  if (marks.length > 0 && isSearchable(name)) {
    const [user] = await db.query<Pick<User, 'id' | 'epoch' | 'upstream'>>(
      `SELECT u.id, u.epoch, u.upstream FROM users u WHERE ${HAS_NAME_KEY}`,
      [nameKey(name)],
    );
    const browser = knownBrowser(sealer, marks, user ?? { id: '', epoch: 0 });
    // A local user's browser buys no guesses at their namesake in the directory.
    if (user && browser && (!domainName || domainName.upstream === user.upstream)) return { userId: user.id, browser };
  }
  return byName(services, name, networkOf(exchangeOf(ctx).ip));
}

async function byName({ config, db }: Services, name: string, network?: string): Promise<Guesser> {
  const bySpelling = config.upstreams.some(({ connector }) => connector.kind === 'password' && !connector.exactNames);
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
  if (isTooLong(password)) return { refused: WRONG_PASSWORD() };

  const [row] = await db.query<{ user: UserJson; hash: string | null }>(WITH_HASH, [
    isSearchable(name) ? nameKey(name) : null,
  ]);
  const matches = await hasher.verify(row?.hash ?? null, password);
  if (!row) return { refused: UNKNOWN_USER() };
  if (!matches || row.hash === null) return { refused: WRONG_PASSWORD() };

  const user = userFromJson(row.user);
  const refused = whyAccountIsClosed(user);
  if (refused) return { refused };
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
