import { createHash, createPublicKey, type KeyObject } from 'node:crypto';
import type { JWK } from 'jose';
import type { Algorithm, KeySettings } from '../../platform/config/types.ts';
import { Refusal } from '../../platform/refusal.ts';
import type { Sealer } from '../../platform/store/sealing.ts';
import { isPublished, jwksMaxAge, signingAlgorithm } from './schedule.ts';
import { type StoredKey, sealPurpose } from './table.ts';

export interface PublishedKey {
  kid: string;
  algorithm: Algorithm;
  publicKey: KeyObject;
  /** Only an active key has one. */
  privateJwk?: JWK;
}

/** The keys as they stood at one moment. */
export interface KeyRing {
  version: string;
  keys: Map<string, PublishedKey>;
  accessTokenAlgorithm: Algorithm;
  jwks: { body: string; etag: string; maxAge: number };
}

function privateHalf({ kid, private_jwk }: StoredKey, sealer: Sealer): JWK | undefined {
  if (!private_jwk) return undefined;
  const opened = sealer.open(private_jwk, sealPurpose(kid));
  if (!opened) {
    throw new Refusal(
      'master_key cannot open the signing keys in this database. Set the key that sealed them, or add it to the list.',
    );
  }
  return JSON.parse(opened.toString());
}

export function requireOpenable(keys: StoredKey[], sealer: Sealer): void {
  for (const key of keys) privateHalf(key, sealer);
}

/** Differs exactly when a ring made of these keys would. It is cheap enough to work out twice a second. */
export function ringVersion(keys: StoredKey[], settings: KeySettings): string {
  const published = keys.filter((key) => isPublished(key, settings));
  return [signingAlgorithm(keys, settings), ...published.map(({ kid, state }) => `${state}:${kid}`)].join(' ');
}

export function ringOf(stored: StoredKey[], sealer: Sealer, settings: KeySettings): KeyRing {
  const version = ringVersion(stored, settings);
  const published = stored.filter((key) => isPublished(key, settings));
  const keys = new Map<string, PublishedKey>();
  for (const key of published) {
    const { kid, algorithm, state } = key;
    const publicKey = createPublicKey({ key: key.public_jwk, format: 'jwk' });
    keys.set(kid, { kid, algorithm, publicKey, privateJwk: state === 'active' ? privateHalf(key, sealer) : undefined });
  }
  const body = JSON.stringify({ keys: published.map((key) => key.public_jwk) });
  const etag = `"${createHash('sha256').update(body).digest('base64url')}"`;
  const jwks = { body, etag, maxAge: jwksMaxAge(settings) };
  return { version, keys, accessTokenAlgorithm: signingAlgorithm(stored, settings), jwks };
}
