import { setTimeout as delay } from 'node:timers/promises';
import { createLocalJWKSet, type JWTVerifyGetKey } from 'jose';
import { isWithin, RETRY_MS } from './issuer.ts';

/** Anyone can make up a `kid`, so those cause one fetch in this time. */
const UNKNOWN_KID_MS = 5000;
/** How long a token whose key is at hand waits for a fresher copy. */
const PATIENCE_MS = 1000;
const MAX_AGE_SECONDS = 600;

type Load = () => Promise<{ body: Record<string, unknown>; headers: Headers }>;

interface Copy {
  kids: Set<unknown>;
  getKey: JWTVerifyGetKey;
  fetchedAt: number;
  lifeMs: number;
}

function lifeOf(headers: Headers): number {
  const maxAge = Number(/\bmax-age=(\d+)/i.exec(headers.get('cache-control') ?? '')?.[1] ?? MAX_AGE_SECONDS);
  const age = Number(headers.get('age')) || 0;
  return Math.max(1, Math.min(maxAge - age, MAX_AGE_SECONDS)) * 1000;
}

/** A JWKS that outlasts an outage. jose's remote key set ignores `max-age`, and fails once its copy is stale. */
export class KeyCache {
  readonly #load: Load;
  #copy: Copy | undefined;
  #failure: { at: number; error: unknown } | undefined;
  #fetching: { done: Promise<void>; patience: Promise<void> } | undefined;
  #unknownKidAt = 0;

  constructor(load: Load) {
    this.#load = load;
  }

  /** Gives a test of whether `getKey` is still the copy in use, and is not stale. */
  currencyOf(getKey: JWTVerifyGetKey): () => boolean {
    return () => this.#copy?.getKey === getKey && isWithin(this.#copy.fetchedAt, this.#copy.lifeMs);
  }

  /** Undefined if the set has no such key. Throws what `load` threw, if that is why it is not known. */
  async keysWith(kid: string | undefined): Promise<JWTVerifyGetKey | undefined> {
    const known = this.#copy?.kids.has(kid);
    const fresh = this.#copy && isWithin(this.#copy.fetchedAt, this.#copy.lifeMs);
    if (known && fresh) return this.#copy?.getKey;

    if (!this.#fetching && this.#mayFetch(Boolean(fresh))) {
      if (fresh) this.#unknownKidAt = Date.now();
      const done = this.#fetch().finally(() => {
        this.#fetching = undefined;
      });
      this.#fetching = { done, patience: Promise.race([done, delay(PATIENCE_MS, undefined, { ref: false })]) };
    }
    await (known ? this.#fetching?.patience : this.#fetching?.done);

    if (this.#copy?.kids.has(kid)) return this.#copy.getKey;
    if (this.#failure) throw this.#failure.error;
    return undefined;
  }

  #mayFetch(fresh: boolean): boolean {
    if (this.#failure) return !isWithin(this.#failure.at, RETRY_MS);
    return !fresh || !isWithin(this.#unknownKidAt, UNKNOWN_KID_MS);
  }

  async #fetch(): Promise<void> {
    try {
      const { body, headers } = await this.#load();
      const { keys } = body;
      if (!Array.isArray(keys)) throw new Error('the JWKS has no list of keys');
      const getKey = createLocalJWKSet({ keys });
      this.#copy = {
        getKey,
        // A token that names no key may still have only one that fits.
        kids: new Set([undefined, ...keys.map(({ kid }) => kid)]),
        fetchedAt: Date.now(),
        lifeMs: lifeOf(headers),
      };
      this.#failure = undefined;
    } catch (error) {
      this.#failure = { at: Date.now(), error };
    }
  }
}
