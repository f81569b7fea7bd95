import { inSeconds } from '../../../platform/clock.ts';
import { Semaphore, withTimeout } from '../../../platform/concurrency.ts';
import { Unavailable } from '../../../platform/refusal.ts';
import { prepared, type Queryable } from '../../../platform/store/database.ts';
import type { TextKey } from '../../../platform/text/catalogue.ts';
import { Throttled } from './throttled.ts';

/** Ahead of a typical client's timeout of 10 seconds. */
const MAX_WAIT_MS = 8000;
/** A place that another replica frees is found by asking again. */
const POLL_MS = 50;
const MAX_WAITING = 1024;
/** So that a flood for one name leaves room for the others. */
const MAX_IN_QUEUE = 256;

interface Queue {
  turns: Semaphore;
  wake?: () => void;
}

/** Where attempts wait for those in flight. Only the first of a queue asks the database, and none holds a connection. */
class WaitQueues {
  readonly #queues = new Map<string, Queue>();
  #waiting = 0;

  has(key: string): boolean {
    return this.#queues.has(key);
  }

  wake(key: string): void {
    this.#queues.get(key)?.wake?.();
  }

  /** Calls `enter` until it gives something. Throws `Unavailable` if too many are waiting, or for too long `since`. */
  async wait<T>(key: string, since: number, enter: () => Promise<T | undefined>): Promise<T> {
    const queue: Queue = this.#queues.get(key) ?? { turns: new Semaphore(1) };
    const { running, waiting } = queue.turns.load;
    if (running + waiting >= MAX_IN_QUEUE || this.#waiting >= MAX_WAITING) {
      throw new Unavailable('Too many attempts are waiting for those in flight.');
    }
    this.#queues.set(key, queue);
    this.#waiting += 1;
    try {
      return await queue.turns.run(() => atHead(queue, since + MAX_WAIT_MS, enter));
    } finally {
      this.#waiting -= 1;
      if (queue.turns.load.running === 0 && this.#queues.get(key) === queue) this.#queues.delete(key);
    }
  }
}

async function atHead<T>(queue: Queue, deadline: number, enter: () => Promise<T | undefined>): Promise<T> {
  while (performance.now() < deadline) {
    // Set before asking, or a place that is freed meanwhile would be missed.
    const woken = new Promise<void>((resolve) => {
      queue.wake = resolve;
    });
    const entered = await enter();
    if (entered !== undefined) return entered;
    await withTimeout(woken, POLL_MS, () => {});
  }
  throw new Unavailable('An attempt waited too long for those in flight.');
}

/** Longer than a check can take, and so how long a replica that crashed keeps its places. */
const LEASE_SECONDS = 30;

const BEGIN_ATTEMPT = prepared('SELECT obstacle, until FROM begin_attempt($1, $2, $3)');

const END_ATTEMPT = prepared('SELECT end_attempt($1, $2, $3, $4) AS blocked');

/** True passes and false counts as a failure. Null leaves the counts as they are. */
export type Verdict = boolean | null;

export interface Limit {
  /** How many failures are allowed. Attempts in flight count until they pass. */
  limit: number;
  /** How long failures are kept: from the last one if there is a `delay`, else from the first. */
  seconds: number;
  /** It doubles with each further failure, and a pass clears all. Without it, the refusal lasts while failures are kept. */
  delay?: { first: number; cap: number };
  /** Opens the refusal's message. */
  what: TextKey;
}

export interface Rule extends Limit {
  /** `kind:rest`, with no secret in it. */
  key: string;
  /** Who is trying, where many share the key. Their pass takes back their own failures and, once, one other. */
  tag?: string;
  /** Called once each time a failure begins a delay. */
  onBlocked?: () => void;
}

type Rules = [Rule, ...Rule[]];

/**
 * Waits for another system without a place in the allowance that many share, so that its silence delays nobody else.
 * Its answer is given only once the place has been taken again, so no more guesses are answered than the limit allows.
 */
export type WithoutHoldingSlot = <T>(ask: () => Promise<T>) => Promise<T>;

/** Counts in Postgres even where there is a Redis, so that losing Redis neither lifts a limit nor stops a login. */
export class Allowances {
  readonly #db: Queryable;
  readonly #queues = new WaitQueues();
  /** The places that this process holds. When that is all of them, there is no need to ask. */
  readonly #held = new Map<string, number>();

  constructor(db: Queryable) {
    this.#db = db;
  }

  /** Runs `check` once every rule has room for it, and counts it unless it `passed`. Throws `Throttled` instead of running it. */
  async attempt<T>(
    rules: Rules,
    check: (withoutHoldingSlot: WithoutHoldingSlot) => Promise<T>,
    passed: (result: T) => Verdict,
  ): Promise<T> {
    const [{ key }] = rules;
    const lease = await this.#lease(rules);
    this.#held.set(key, (this.#held.get(key) ?? 0) + 1);
    let leased: Rule[] = rules;
    const withoutHoldingSlot: WithoutHoldingSlot = async (ask) => {
      const shared = rules.find(({ tag }) => tag !== undefined);
      if (!shared) return ask();
      await this.#giveBack([shared], lease, null);
      leased = rules.filter((rule) => rule !== shared);
      return ask().finally(async () => {
        await this.#lease([shared], lease);
        leased = rules;
      });
    };
    let verdict: Verdict | undefined;
    try {
      const result = await check(withoutHoldingSlot);
      verdict = passed(result);
      return result;
    } catch (error) {
      // The store may be what failed, and the caller must not wait for it twice. The lease ends by itself anyway.
      // An answer that was withheld counts as a failure, since the time that it took may have given it away.
      this.#end(key, leased, lease, leased === rules ? null : false).catch(() => {});
      throw error;
    } finally {
      // If this throws, a guess that could not be counted gets no answer.
      if (verdict !== undefined) await this.#end(key, leased, lease, verdict);
    }
  }

  /** Forgets the failures of every key that starts with one of these. */
  async clear(prefixes: string[], db: Queryable = this.#db): Promise<void> {
    await db.query("UPDATE allowances SET failures = '{}', blocked_until = '-infinity' WHERE key ^@ ANY ($1::text[])", [
      prefixes,
    ]);
  }

  /** When the longest delay ends, of the keys that start with one of these. */
  async blockedUntil(prefixes: string[]): Promise<Date | null> {
    const [row] = await this.#db.query<{ until: Date | null }>(
      'SELECT max(blocked_until) AS until FROM allowances WHERE blocked_until > $2 AND key ^@ ANY ($1::text[])',
      [prefixes, new Date()],
    );
    return row?.until ?? null;
  }

  async #lease(rules: Rules, until?: Date): Promise<Date> {
    const since = performance.now();
    let outcome = this.#queues.has(rules[0].key) ? rules[0].key : await this.#begin(rules, until);
    // Whoever now waits for another allowance changes queues, or they would hold up those who could go ahead.
    while (!(outcome instanceof Date)) {
      const queue: string = outcome;
      outcome = await this.#queues.wait(queue, since, async () => {
        const next = await this.#begin(rules, until);
        return next === queue ? undefined : next;
      });
    }
    return outcome;
  }

  /** The lease, or the key whose places are all taken by attempts in flight. */
  async #begin(rules: Rules, lease = inSeconds(LEASE_SECONDS)): Promise<Date | string> {
    if ((this.#held.get(rules[0].key) ?? 0) >= rules[0].limit) return rules[0].key;
    const [row] = await this.#db.query<{ obstacle: string; until: Date | null }>(BEGIN_ATTEMPT, [
      JSON.stringify(rules),
      new Date(),
      lease,
    ]);
    if (!row) return lease;
    if (!row.until) return row.obstacle;
    const { key, what } = rules.find((rule) => rule.key === row.obstacle) ?? rules[0];
    throw new Throttled(what, row.until, key.slice(0, key.indexOf(':')));
  }

  async #end(key: string, rules: Rule[], lease: Date, passed: Verdict): Promise<void> {
    try {
      await this.#giveBack(rules, lease, passed);
    } finally {
      const held = (this.#held.get(key) ?? 1) - 1;
      if (held > 0) this.#held.set(key, held);
      else this.#held.delete(key);
      this.#queues.wake(key);
    }
  }

  async #giveBack(rules: Rule[], lease: Date, passed: Verdict): Promise<void> {
    try {
      const [row] = await this.#db.query<{ blocked: string[] }>(END_ATTEMPT, [
        JSON.stringify(rules),
        new Date(),
        lease,
        passed,
      ]);
      for (const rule of rules) if (row?.blocked.includes(rule.key)) rule.onBlocked?.();
    } finally {
      for (const rule of rules) this.#queues.wake(rule.key);
    }
  }
}
