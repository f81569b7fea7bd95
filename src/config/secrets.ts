import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Client } from './types.ts';

export const HASH_PREFIX = 'sha256:';

export function hashSecret(text: string): Buffer {
  // By way of text, since a buffer straight from `hash` has memory of its own, which costs more than the hashing.
  return Buffer.from(hash('sha256', text), 'hex');
}

/** The form of a secret that the file can hold in its place. */
export function hashedForm(secret: string): string {
  return HASH_PREFIX + hashSecret(secret).toString('hex');
}

export function secretMatches(client: Pick<Client, 'secret_hashes'>, candidate: string): boolean {
  return hashMatches(client, hashSecret(candidate));
}

export function hashMatches(client: Pick<Client, 'secret_hashes'>, given: Buffer): boolean {
  // Every hash is compared, so the time does not tell which one matched.
  return client.secret_hashes.filter((known) => timingSafeEqual(known, given)).length > 0;
}

/** 256 random bits, in hex so that no shell, URL or YAML file needs it escaped. */
export function newSecret(): string {
  return randomBytes(32).toString('hex');
}
