import { hash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { Crypt } from './recipe.ts';

// Node has none of these schemes, and the packages that do run all the rounds without a pause.

export const CRYPT_ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
/** About a millisecond of work, after which other requests get their turn. */
const ROUNDS_AT_ONCE = 256;
/** libxcrypt's limit. Each round hashes the password again, so its length multiplies the cost. */
const MAX_PASSWORD_BYTES = 512;
const NOTHING = Buffer.alloc(0);

type Hash = (...parts: Buffer[]) => Buffer;

/** The text that the stored key has if `password` is right. */
export async function deriveCrypt(recipe: Crypt, password: Buffer): Promise<Buffer> {
  if (password.length > MAX_PASSWORD_BYTES) return Buffer.alloc(recipe.key.length);
  const scheme = { phpass, 'md5-crypt': md5Crypt, 'sha-crypt': shaCrypt }[recipe.scheme];
  const digestOf: Hash = (...parts) => hash(recipe.digest, Buffer.concat(parts), 'buffer');
  return Buffer.from(encode(await scheme(digestOf, password, recipe)));
}

async function phpass(md5: Hash, password: Buffer, { salt, rounds }: Crypt): Promise<number[]> {
  return [...(await repeat(rounds, md5(salt, password), (last) => md5(last, password)))];
}

async function md5Crypt(md5: Hash, password: Buffer, { magic, salt, rounds }: Crypt): Promise<number[]> {
  const filler = Buffer.alloc(password.length, md5(password, salt, password));
  const bits = byBits(password.length, Buffer.alloc(1), password.subarray(0, 1));
  const digest = await mixRounds(md5, rounds, md5(password, Buffer.from(magic), salt, filler, ...bits), password, salt);
  return [12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11].map((at) => digest.readUInt8(at));
}

/** Ulrich Drepper, "Unix crypt using SHA-256 and SHA-512". */
async function shaCrypt(sha: Hash, password: Buffer, { salt, rounds }: Crypt): Promise<number[]> {
  const { length } = password;
  const other = sha(password, salt, password);
  const first = sha(password, salt, Buffer.alloc(length, other), ...byBits(length, other, password));
  const standIn = (bytes: Buffer, times: number) => Buffer.alloc(bytes.length, sha(...Array(times).fill(bytes)));
  const digest = await mixRounds(sha, rounds, first, standIn(password, length), standIn(salt, 16 + first.readUInt8(0)));

  // A byte from each third goes into a group. The thirds take turns to lead, in opposite directions for the two sizes.
  const third = Math.floor(digest.length / 3);
  const turn = digest.length === 32 ? 2 : 1;
  return Array.from(digest, (byte, at) => {
    const group = Math.floor(at / 3);
    return group === third ? byte : digest.readUInt8(group + third * ((2 - (at % 3) + turn * group) % 3));
  });
}

/** The rounds that SHA-crypt took over from MD5-crypt. */
function mixRounds(digestOf: Hash, rounds: number, first: Buffer, password: Buffer, salt: Buffer): Promise<Buffer> {
  return repeat(rounds, first, (last, n) =>
    digestOf(n % 2 ? password : last, n % 3 ? salt : NOTHING, n % 7 ? password : NOTHING, n % 2 ? last : password),
  );
}

async function repeat(rounds: number, first: Buffer, next: (last: Buffer, round: number) => Buffer): Promise<Buffer> {
  let digest = first;
  for (let round = 0; round < rounds; round++) {
    if (round % ROUNDS_AT_ONCE === 0) await setImmediate();
    digest = next(digest, round);
  }
  return digest;
}

function byBits(number: number, one: Buffer, zero: Buffer): Buffer[] {
  const parts: Buffer[] = [];
  for (let rest = number; rest > 0; rest >>= 1) parts.push(rest & 1 ? one : zero);
  return parts;
}

/** Six bits a character, low bits first. */
function encode(bytes: number[]): string {
  let text = '';
  for (let bit = 0; bit < bytes.length * 8; bit += 6) {
    const [low = 0, high = 0] = bytes.slice(bit >> 3);
    text += CRYPT_ALPHABET[((low | (high << 8)) >> (bit & 7)) & 63];
  }
  return text;
}
