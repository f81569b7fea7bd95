import { createHmac } from 'node:crypto';
import type { Context } from 'koa';
import { exchangeOf, networkOf } from '../../../platform/http/exchange.ts';
import type { Database, Queryable } from '../../../platform/store/database.ts';
import type { Sealer } from '../../../platform/store/sealing.ts';
import { record } from '../../audit/events.ts';
import { type Observation, observe } from '../../audit/trail.ts';
import { changeUser } from '../changes.ts';
import { isSearchable, nameKey } from '../names/syntax.ts';
import { ADMIN_CLIENT, checkUnlock, type Named } from '../staff.ts';
import type { User } from '../user.ts';
import { Allowances, type Rule, type Verdict, type WithoutHoldingSlot } from './allowances.ts';
import {
  ADDRESS,
  CODES,
  DEVICE_CODES,
  LARGE_ANSWERS,
  MAILED_CODES,
  MAILED_CODES_FROM,
  PASSWORDS,
  SPENDING,
} from './limits.ts';
import { Throttled } from './throttled.ts';

/** Whose allowance a password is tried on. */
export type Guesser = NameGuesser | { userId: string; browser: string };

interface NameGuesser {
  name: string;
  network?: string;
  /** The id of the one upstream that the name is meant for. Such guesses have keys that no username can have. */
  upstream?: string;
  /** Counts this spelling too, where `Alice` may be another account than `alice` and must not refill its allowance. */
  bySpelling?: boolean;
}

const hmac = (key: Buffer, text: string): string => createHmac('sha256', key).update(text).digest('base64url');

function lockout(limit: string, who?: Pick<Observation, 'userId' | 'nameKey'>): Pick<Rule, 'onBlocked'> {
  return { onBlocked: () => observe({ event: 'login.locked', ...who, details: { limit } }) };
}

/** Guesses at a prefixed name count against the bare one too. */
function bareName({ upstream, username }: Named): string | undefined {
  return upstream && username.startsWith(`${upstream}:`) ? username.slice(upstream.length + 1) : undefined;
}

/** Every limit that replicas share. A call throws `Throttled` when its allowance is used up. */
export class Throttle {
  readonly #db: Database;
  readonly #allowances: Allowances;
  readonly #sealer: () => Sealer;

  /** The sealer is asked for each time, since a reload can change the master key. */
  constructor(db: Database, sealer: () => Sealer) {
    this.#db = db;
    this.#allowances = new Allowances(db);
    this.#sealer = sealer;
  }

  /** `key` says whose allowance it is: a recipient, a user or the caller's `networkOf`. */
  spend(kind: keyof typeof SPENDING, key: string): Promise<void> {
    const rule = { ...SPENDING[kind], key: `${kind}:${this.#hash(key)}` };
    return this.#allowances.attempt(
      [rule],
      async () => {},
      () => false,
    );
  }

  /** The same, for a limit that the caller is not told of. Gives whether there was room. */
  async trySpend(kind: keyof typeof SPENDING, key: string): Promise<boolean> {
    try {
      await this.spend(kind, key);
      return true;
    } catch (error) {
      if (error instanceof Throttled) return false;
      throw error;
    }
  }

  /** For every password that a request brings: at a sign-in, and at the form that links an upstream. */
  guessPassword<T>(
    guesser: Guesser,
    check: (withoutHoldingSlot: WithoutHoldingSlot) => Promise<T>,
    passed: (result: T) => Verdict,
  ): Promise<T> {
    return this.#allowances.attempt(this.#passwordRules(guesser), check, passed);
  }

  /** For one-time and recovery codes. A right password does not reset this allowance. */
  guessCode(userId: string, ctx: Context, check: () => Promise<boolean>): Promise<boolean> {
    exchangeOf(ctx).user = userId;
    return this.#allowances.attempt(
      [{ ...CODES, key: `code:${userId}:`, ...lockout('code', { userId }) }],
      check,
      (right) => right,
    );
  }

  /**
   * The delays of the typed name and of the network are told. That of the account passes for a wrong code, or it would
   * show that the account exists, and which names are its own.
   */
  guessMailedCode<T>(
    ctx: Context,
    name: string,
    userId: string | undefined,
    check: () => Promise<T | undefined>,
  ): Promise<T | undefined> {
    const passed = (found: T | undefined): boolean => found !== undefined;
    const hash = this.#hash(name);
    const from = { ...MAILED_CODES_FROM, key: `mailed-from:${networkOf(exchangeOf(ctx).ip)}`, tag: hash.slice(0, 11) };
    const onAccount = async (): Promise<T | undefined> => {
      if (userId === undefined) return undefined;
      const rule = { ...MAILED_CODES, key: `mailed-user:${userId}:`, ...lockout('mailed_code', { userId }) };
      return this.#allowances.attempt([rule], check, passed).catch((error: unknown) => {
        if (error instanceof Throttled) return undefined;
        throw error;
      });
    };
    return this.#allowances.attempt([{ ...MAILED_CODES, key: `mailed-name:${hash}` }, from], onAccount, passed);
  }

  /** Only a look-up that finds nothing counts. */
  guessDeviceCode<Found>(ctx: Context, lookUp: () => Promise<Found | undefined>): Promise<Found | undefined> {
    const rule = { ...DEVICE_CODES, key: `device:${networkOf(exchangeOf(ctx).ip)}`, ...lockout('device_code') };
    return this.#allowances.attempt([rule], lookUp, (found) => found !== undefined);
  }

  /** Only an answer that is refused counts. */
  checkLargeAnswer<T>(ctx: Context, check: () => Promise<T>, passed: (result: T) => boolean): Promise<T> {
    return this.#allowances.attempt(
      [{ ...LARGE_ANSWERS, key: `answer:${networkOf(exchangeOf(ctx).ip)}` }],
      check,
      passed,
    );
  }

  /** Lifts the delays on a user's names and known browsers. A reset does this, and must not buy more guesses at a code. */
  unlockPassword(user: Pick<User, 'id' | 'username' | 'email'>, tx?: Queryable): Promise<void> {
    return this.#allowances.clear(this.#passwordKeys(user), tx);
  }

  unlock(user: Named, staff = ADMIN_CLIENT): Promise<void> {
    return changeUser(this.#db, user.id, async (tx) => {
      const names = [user.username, user.email, bareName(user)].flatMap((name) => name || []);
      const others = await checkUnlock(tx, staff, user.id, names);
      const spared = new Set(others.flatMap((other) => this.#userKeys(other)));
      const lifted = this.#userKeys(user).filter((key) => !spared.has(key));
      await this.#allowances.clear(lifted, tx);
      await record(tx, { event: 'user.unlocked', userId: user.id });
    });
  }

  /** The end of the longest delay that `unlock` would lift. */
  lockedUntil(user: Named): Promise<Date | null> {
    return this.#allowances.blockedUntil(this.#userKeys(user));
  }

  #nameHashes({ username, email }: Pick<User, 'username' | 'email'>): string[] {
    return (email ? [username, email] : [username]).flatMap((name) => this.#keys().map((key) => this.#hash(name, key)));
  }

  #passwordKeys(user: Pick<User, 'id' | 'username' | 'email'>): string[] {
    return [...this.#nameHashes(user).flatMap((hash) => [`name:${hash}`, `upstream:${hash}`]), `browser:${user.id}:`];
  }

  #userKeys(user: Named): string[] {
    const [{ id }, bare] = [user, bareName(user)];
    const ofBare = bare ? this.#passwordKeys({ id, username: bare, email: null }) : [];
    const mailed = this.#nameHashes(user).map((hash) => `mailed-name:${hash}`);
    return [...this.#passwordKeys(user), ...ofBare, ...mailed, `mailed-user:${id}:`, `code:${id}:`];
  }

  #passwordRules(guesser: Guesser): [Rule, ...Rule[]] {
    if ('browser' in guesser) {
      const { userId, browser } = guesser;
      return [{ ...PASSWORDS, key: `browser:${userId}:${browser}`, ...lockout('browser', { userId }) }];
    }
    // By what was typed and not by account, or a shared delay would tell that a username and an address belong together.
    const { upstream, network } = guesser;
    const typed = isSearchable(guesser.name) ? guesser.name.trim() : '';
    const name = upstream === undefined ? typed : `${upstream}:${nameKey(typed)}`;
    const kind = upstream === undefined ? 'name' : 'upstream';
    const hash = this.#hash(name);
    const key = `${kind}:${hash}`;
    const who = { nameKey: name && isSearchable(name) ? nameKey(name) : undefined };
    const rules: [Rule, ...Rule[]] = [{ ...PASSWORDS, key, ...lockout(kind, who) }];
    if (guesser.bySpelling) {
      rules.push({ ...PASSWORDS, key: `${key}:${hmac(this.#keys()[0], typed)}` });
    }
    if (network !== undefined) {
      rules.push({ ...ADDRESS, key: `address:${network}`, tag: `${kind}:${hash.slice(0, 11)}`, ...lockout('address') });
    }
    return rules;
  }

  /** The current one first. */
  #keys(): [Buffer, ...Buffer[]] {
    return this.#sealer().derive('throttle');
  }

  /** Keyed, because people type their password where the name goes. */
  #hash(name: string, key = this.#keys()[0]): string {
    return hmac(key, isSearchable(name) ? nameKey(name) : '');
  }
}
