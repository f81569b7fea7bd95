// Secrets that another server hashed with PBKDF2 or the like. Such a hash is run until its secret has been seen once.

import { checksAllOf, matches } from '../core/users/hashes/match.ts';
import { parseHash } from '../core/users/hashes/parse.ts';
import { knownMatch, rememberMatch, unprovenHashes } from '../platform/config/secrets.ts';
import type { Client } from '../platform/config/types.ts';
import { Unavailable } from '../platform/refusal.ts';

/** Room for all that a busy API sends during its first check after a start. */
const MAX_WAITING = 1000;

class Queue {
  length = 0;
  #last: Promise<unknown> = Promise.resolve();

  run<Result>(work: () => Promise<Result>): Promise<Result> {
    this.length++;
    const result = this.#last.then(work).finally(() => this.length--);
    this.#last = result.catch(() => {});
    return result;
  }
}

/** One hash at a time leaves libuv's other threads to sign tokens. Each client has one place in it at most. */
const hashing = new Queue();
const queues = new WeakMap<Client, Queue>();

async function prove(client: Client, readings: string[]): Promise<void> {
  for (const slowHash of unprovenHashes(client)) {
    const recipe = parseHash(slowHash);
    if ('fault' in recipe) continue;
    for (const secret of readings) {
      if (!(await hashing.run(() => matches(recipe, secret)))) continue;
      return rememberMatch(slowHash, secret, checksAllOf(recipe, secret));
    }
  }
}

/**
 * As `knownMatch`, but runs the slow hashes. `count` counts a wrong secret, and throws for a caller who is throttled.
 * A client's requests take turns, so parallel guesses cannot pass the limit, and parallel right ones share one hash.
 */
export async function slowMatch(
  client: Client,
  readings: string[],
  count: (isRight: boolean) => void,
): Promise<Buffer | undefined> {
  const refuseIfThrottled = () => count(true);
  refuseIfThrottled();
  const queue = queues.get(client) ?? new Queue();
  queues.set(client, queue);
  if (queue.length >= MAX_WAITING) throw new Unavailable("Too many requests wait for this client's secret hash.");
  return queue.run(async () => {
    refuseIfThrottled();
    if (!knownMatch(client, readings)) await prove(client, readings);
    const match = knownMatch(client, readings);
    count(match !== undefined);
    return match;
  });
}
