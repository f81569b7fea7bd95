import { createHash, createHmac, pbkdf2, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import argon2 from '@node-rs/argon2';
import { deriveCrypt } from './crypt.ts';
import { streamDigest } from './firebase.ts';
import { WORDPRESS } from './layouts.ts';
import { MAX_MEMORY } from './parse.ts';
import type { Argon2, Bcrypt, Prehash, Recipe, Scrypt } from './recipe.ts';

const BCRYPT_BYTES = 72;

function deriveScrypt({ N, r, p, salt, key }: Scrypt, password: Buffer): Promise<Buffer> {
  // OpenSSL counts its buffers too, which the bounds keep below the main table's limit.
  const options = { N, r, p, maxmem: 2 * MAX_MEMORY };
  return new Promise((resolve, reject) => {
    scrypt(password, salt, key.length, options, (error, derived) => (error ? reject(error) : resolve(derived)));
  });
}

/** The library's numbers, which it declares as const enums that cannot be imported. */
export const ARGON2 = { d: 0, i: 1, id: 2 };

function deriveArgon2({ variant, version, memory, passes, lanes, salt, key }: Argon2, password: Buffer) {
  const cost = { memoryCost: memory, timeCost: passes, parallelism: lanes };
  const kind = { algorithm: ARGON2[variant], version: version === 16 ? 0 : 1 };
  return argon2.hashRaw(password, { ...cost, ...kind, salt, outputLen: key.length });
}

function prehashed({ digest, hmacKey, encoding }: Prehash, password: Buffer): string {
  return (hmacKey ? createHmac(digest, hmacKey) : createHash(digest)).update(password).digest(encoding);
}

/** The library's own comparison is not constant in time, and it does not know `$2y$`. */
async function deriveBcrypt({ cost, salt, key, prehash }: Bcrypt, password: Buffer): Promise<Buffer> {
  const { default: bcrypt } = await import('bcrypt');
  const input = prehash ? prehashed(prehash, password) : password.subarray(0, BCRYPT_BYTES);
  const hash = await bcrypt.hash(input, `$2b$${String(cost).padStart(2, '0')}$${salt}`);
  return Buffer.from(hash.slice(-key.length));
}

async function derive(recipe: Recipe, password: Buffer): Promise<Buffer> {
  switch (recipe.kind) {
    case 'pbkdf2':
      return promisify(pbkdf2)(password, recipe.salt, recipe.rounds, recipe.key.length, recipe.digest);
    case 'scrypt':
      return recipe.firebase ? streamDigest(await deriveScrypt(recipe, password)) : deriveScrypt(recipe, password);
    case 'argon2':
      return deriveArgon2(recipe, password);
    case 'bcrypt':
      return deriveBcrypt(recipe, password);
    case 'crypt':
      return deriveCrypt(recipe, password);
    case 'salted':
      return createHash(recipe.digest).update(password).update(recipe.salt).digest();
  }
}

/** Long work is done on libuv's threads, or in short turns. */
export async function matches(recipe: Recipe, password: string): Promise<boolean> {
  const same = timingSafeEqual(await derive(recipe, Buffer.from(password)), recipe.key);
  // HMAC pads its key with NULs and bcrypt repeats its key after one, so a NUL can make a wrong password match.
  return same && password !== '' && !password.includes('\0');
}

/** At 72 bytes, bcrypt no longer sees where the password ends: the real one may go on, or go on differently. */
export function checksAllOf(recipe: Recipe, password: string): boolean {
  return recipe.kind !== 'bcrypt' || recipe.prehash !== undefined || Buffer.byteLength(password) < BCRYPT_BYTES;
}

/** WordPress hashes a password as its forms deliver it, with a backslash before each quote and backslash. */
export function escapedFor(recipe: Recipe, password: string): string {
  const isWordPress =
    recipe.kind === 'crypt' ? recipe.magic === '$P$' : recipe.kind === 'bcrypt' && recipe.prehash === WORDPRESS;
  return isWordPress ? password.replace(/['"\\]/g, '\\$&') : password;
}
