export const DIGEST_BYTES = { md5: 16, sha1: 20, sha224: 28, sha256: 32, sha384: 48, sha512: 64 };

export type Digest = keyof typeof DIGEST_BYTES;

export interface Pbkdf2 {
  kind: 'pbkdf2';
  digest: Digest;
  rounds: number;
  salt: Buffer;
  key: Buffer;
}

export interface Scrypt {
  kind: 'scrypt';
  N: number;
  r: number;
  p: number;
  /** The key is then not scrypt's result, but made from it. */
  firebase?: boolean;
  salt: Buffer;
  key: Buffer;
}

export interface Argon2 {
  kind: 'argon2';
  variant: 'd' | 'i' | 'id';
  version: number;
  /** In KiB. */
  memory: number;
  passes: number;
  lanes: number;
  salt: Buffer;
  key: Buffer;
}

export interface Bcrypt {
  kind: 'bcrypt';
  cost: number;
  /** Both in bcrypt's own base64. */
  salt: string;
  key: Buffer;
  /** Some systems give bcrypt a digest of the password, so that all of it counts. */
  prehash: Prehash | undefined;
}

export interface Prehash {
  digest: Digest;
  hmacKey?: string | undefined;
  encoding: 'hex' | 'base64';
}

export interface Crypt {
  kind: 'crypt';
  scheme: 'md5-crypt' | 'sha-crypt' | 'phpass';
  /** The prefix, which MD5-crypt hashes too. */
  magic: string;
  digest: Digest;
  rounds: number;
  salt: Buffer;
  /** In crypt's own base64. */
  key: Buffer;
}

/** One digest of the password and then the salt. */
interface Salted {
  kind: 'salted';
  digest: Digest;
  salt: Buffer;
  key: Buffer;
}

/** How a password leads to the stored key, whichever system wrote that down. */
export type Recipe = Pbkdf2 | Scrypt | Argon2 | Bcrypt | Crypt | Salted;

/** Node's decoder skips what it does not know, so the result has to encode to the same text. */
export function fromBase64(text = ''): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  return text === bytes.toString('base64') || text === toBase64(bytes) ? bytes : undefined;
}

/** Without padding, as in a PHC string. */
export function toBase64(bytes: Buffer): string {
  return bytes.toString('base64').replaceAll('=', '');
}

/** passlib, Authelia and OpenLDAP write `.` for `+`. */
export function fromAdaptedBase64(text = ''): Buffer | undefined {
  return fromBase64(text.replaceAll('.', '+'));
}
