import { randomBytes } from 'node:crypto';
import { availableParallelism } from 'node:os';
import argon2 from '@node-rs/argon2';
import { Semaphore } from '../../platform/concurrency.ts';
import { Unavailable } from '../../platform/refusal.ts';
import { ARGON2, checksAllOf, escapedFor, matches } from './hashes/match.ts';
import { parseHash } from './hashes/parse.ts';
import type { Recipe } from './hashes/recipe.ts';
import { normalizePassword } from './passwords.ts';

const COST = { memoryCost: 19 * 1024, timeCost: 2, parallelism: 1 };
const PREFIX = `$argon2id$v=19$m=${COST.memoryCost},t=${COST.timeCost},p=${COST.parallelism}$`;

/** As slow to check as a real hash, and free to make. */
const DECOY: Recipe = {
  kind: 'argon2',
  variant: 'id',
  version: 19,
  memory: COST.memoryCost,
  passes: COST.timeCost,
  lanes: COST.parallelism,
  salt: randomBytes(16),
  key: randomBytes(32),
};

/** Hashes run on libuv's threads, and so does signing. One is kept free, so that logins cannot starve tokens. */
const MAX_RUNNING = Math.min(availableParallelism(), 3);
/** A few seconds of work. Whoever waited longer would have given up. */
const MAX_WAITING = 256;

/** Makes and checks password hashes, a bounded number at a time. Past the bound, calls throw `Unavailable`. */
export class Hasher {
  readonly #slots = new Semaphore(MAX_RUNNING);

  get load(): { running: number; waiting: number } {
    return this.#slots.load;
  }

  /** What a call would throw now, so that a caller can spare itself the work that comes before. */
  get overload(): Unavailable | undefined {
    if (this.load.waiting < MAX_WAITING) return undefined;
    return new Unavailable(`${MAX_WAITING} password checks are already waiting. Try again shortly.`);
  }

  hash(password: string): Promise<string> {
    return this.#inTurn(() => argon2.hash(normalizePassword(password), { ...COST, algorithm: ARGON2.id }));
  }

  /** With no hash, or a faulty one, the answer is false after the usual work, so its timing does not tell who has an account. */
  async verify(hash: string | null, password: string): Promise<boolean> {
    const parsed = parseHash(hash ?? '');
    const recipe = 'fault' in parsed ? DECOY : parsed;
    return this.#inTurn(async () => {
      for (const form of formsOf(recipe, password)) if (await matches(recipe, form)) return recipe !== DECOY;
      return false;
    });
  }

  /** Whether to replace a hash that `password` has matched. Not if a mistyped password could have matched too. */
  isOutdated(hash: string, password: string): boolean {
    if (hash.startsWith(PREFIX)) return false;
    const parsed = parseHash(hash);
    return !('fault' in parsed) && formsOf(parsed, password).every((form) => checksAllOf(parsed, form));
  }

  async #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const { overload } = this;
    if (overload) throw overload;
    return this.#slots.run(work);
  }
}

/** Other systems hash the bytes as they were typed. */
function formsOf(recipe: Recipe, password: string): string[] {
  return [...new Set([password, normalizePassword(password), escapedFor(recipe, password)])];
}
