import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Client } from './types.ts';

type Secrets = Pick<Client, 'secret_hashes' | 'client_secret_hash'>;

export const HASH_PREFIX = 'sha256:';

export function hashSecret(text: string): Buffer {
  // By way of text, since a buffer straight from `hash` has memory of its own, which costs more than the hashing.
  return Buffer.from(hash('sha256', text), 'hex');
}

/** The form of a secret that the file can hold in its place. */
export function hashedForm(secret: string): string {
  return HASH_PREFIX + hashSecret(secret).toString('hex');
}

/**
 * What stands for a slow hash in `secret_hashes`, so that it is counted, compared and recorded as any secret is. No
 * text has the byte 0xff in UTF-8, so no secret has this for its SHA-256.
 */
export function standInFor(slowHash: string): Buffer {
  return hash('sha256', Buffer.concat([Buffer.of(0xff), Buffer.from(slowHash)]), 'buffer');
}

/** By slow hash, the secret that was seen to match it. That stays true whichever config has the hash. */
const proven = new Map<string, { secretHash: Buffer; standIn: Buffer; isOnlyOne: boolean }>();

export function rememberMatch(slowHash: string, secret: string, isOnlyOne: boolean): void {
  proven.set(slowHash, { secretHash: hashSecret(secret), standIn: standInFor(slowHash), isOnlyOne });
}

/** The slow hashes that a secret may match though `knownMatch` finds none. */
export function unprovenHashes(client: Secrets): string[] {
  return client.client_secret_hash?.filter((slowHash) => !proven.get(slowHash)?.isOnlyOne) ?? [];
}

/** The entry of `secret_hashes` that one of these readings of a secret matches. It runs no slow hash. */
export function knownMatch(client: Secrets, readings: readonly string[]): Buffer | undefined {
  for (const reading of readings) {
    const given = hashSecret(reading);
    // Every hash is compared, so the time does not tell which one matched.
    let [match] = client.secret_hashes.filter((known) => timingSafeEqual(known, given));
    for (const slowHash of client.client_secret_hash ?? []) {
      const known = proven.get(slowHash);
      if (known && timingSafeEqual(known.secretHash, given)) match ??= known.standIn;
    }
    if (match) return match;
  }
  return undefined;
}

export function secretMatches(client: Secrets, candidate: string): boolean {
  return knownMatch(client, [candidate]) !== undefined;
}

/** 256 random bits, in hex so that no shell, URL or YAML file needs it escaped. */
export function newSecret(): string {
  return randomBytes(32).toString('hex');
}
