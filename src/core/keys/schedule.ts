import { inSeconds } from '../../platform/clock.ts';
import type { Algorithm, KeySettings } from '../../platform/config/types.ts';
import { keyIn, type StoredKey } from './table.ts';

/** How often each replica reads the keys. */
export const FOLLOW_MS = 500;

const LONGEST_MAX_AGE = 600;
/** How often a replica says that it still wants its algorithm, and how long after that the others believe it. */
const WANT_EVERY_SECONDS = 2;
const WANTED_FOR_SECONDS = 3 * WANT_EVERY_SECONDS;

export function jwksMaxAge({ rotate_every }: KeySettings): number {
  return Math.min(LONGEST_MAX_AGE, Math.floor(rotate_every / 2));
}

/** From a key's making until every replica has published it and every copy of the JWKS from before has expired. */
export function unknownSeconds(settings: KeySettings): number {
  return FOLLOW_MS / 1000 + jwksMaxAge(settings);
}

/** When an active key is replaced. Never before its successor is known. */
export function rotatesAt(keys: StoredKey[], active: StoredKey, settings: KeySettings): Date {
  const due = inSeconds(settings.rotate_every, active.activated_at ?? active.created_at);
  return new Date(Math.max(+due, +(keyIn(keys, 'next', active.algorithm)?.known_at ?? 0)));
}

export function removedAt({ retired_at }: StoredKey, { retain }: KeySettings): Date | undefined {
  return retired_at ? inSeconds(retain, retired_at) : undefined;
}

export function isPublished(key: StoredKey, settings: KeySettings): boolean {
  return (removedAt(key, settings) ?? Infinity) > new Date();
}

/** The configured algorithm, once every cached JWKS has it. Until then, the one that was in use before. */
export function signingAlgorithm(keys: StoredKey[], { algorithm }: KeySettings): Algorithm {
  const usable = keys.filter((key) => key.state === 'active' && (key.activated_at ?? 0) <= new Date());
  if (usable.some((key) => key.algorithm === algorithm)) return algorithm;
  const [latest] = usable.filter((key) => key.wanted_at).sort((a, b) => Number(b.wanted_at) - Number(a.wanted_at));
  return latest?.algorithm ?? 'RS256';
}

interface Chores {
  /** Algorithms that have no keys yet. */
  create: Algorithm[];
  rotate: Algorithm[];
  /** Algorithms that no replica is configured for any more. */
  abandon: Algorithm[];
  /** The kids of retired keys whose time is up. */
  remove: string[];
}

/** What is due now. It is the same for every replica, so the one that gets the lock first does it. */
export function choresDue(keys: StoredKey[], settings: KeySettings): Chores {
  const now = new Date();
  // OIDC clients assume RS256 for ID tokens.
  const needed = [...new Set<Algorithm>(['RS256', settings.algorithm])];
  const inUse = [...needed, signingAlgorithm(keys, settings)];
  const active = keys.filter((key) => key.state === 'active');
  // In a rolling deploy, replicas differ for a while. Each has to keep its keys.
  const abandoned = active.filter(
    (key) => !inUse.includes(key.algorithm) && inSeconds(WANTED_FOR_SECONDS, key.wanted_at ?? key.created_at) <= now,
  );
  return {
    create: needed.filter((algorithm) => !keyIn(keys, 'active', algorithm)),
    rotate: active
      .filter((key) => !abandoned.includes(key) && rotatesAt(keys, key, settings) <= now)
      .map((key) => key.algorithm),
    abandon: abandoned.map((key) => key.algorithm),
    remove: keys.filter((key) => !isPublished(key, settings)).map((key) => key.kid),
  };
}

/** The key to mark as wanted now, if any. With RS256 alone there is nothing to tell apart, and nothing is written. */
export function keyToMark(keys: StoredKey[], { algorithm }: KeySettings): StoredKey | undefined {
  if (!keys.some((key) => key.state === 'active' && key.algorithm !== 'RS256')) return undefined;
  const key = keyIn(keys, 'active', algorithm);
  return key?.wanted_at && inSeconds(WANT_EVERY_SECONDS, key.wanted_at) > new Date() ? undefined : key;
}

export interface KeySummary extends Pick<StoredKey, 'kid' | 'algorithm' | 'state'> {
  created_at: Date;
  /** From when every cached JWKS has it. */
  known_at: Date;
  activated_at: Date | null;
  rotates_at: Date | null;
  retired_at: Date | null;
  removed_at: Date | null;
}

/** The published keys with their dates, and no key material. */
export function summarizeKeys(keys: StoredKey[], settings: KeySettings): KeySummary[] {
  return keys
    .filter((key) => isPublished(key, settings))
    .map((key) => ({
      kid: key.kid,
      algorithm: key.algorithm,
      state: key.state,
      created_at: key.created_at,
      known_at: key.known_at,
      activated_at: key.activated_at,
      rotates_at: key.state === 'active' ? rotatesAt(keys, key, settings) : null,
      retired_at: key.retired_at,
      removed_at: removedAt(key, settings) ?? null,
    }));
}
