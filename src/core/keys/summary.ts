import type { KeySettings } from '../../platform/config/types.ts';
import { isPublished, removedAt, rotatesAt } from './schedule.ts';
import type { StoredKey } from './table.ts';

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
