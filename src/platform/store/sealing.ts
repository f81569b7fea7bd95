import {
  createCipheriv,
  createDecipheriv,
  createSecretKey,
  hash,
  hkdfSync,
  type KeyObject,
  randomBytes,
} from 'node:crypto';

// A sealed value is: version, key fingerprint, nonce, ciphertext, tag.
const VERSION = 1;
const FINGERPRINT_BYTES = 4;
const HEADER_BYTES = 1 + FINGERPRINT_BYTES;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const KEY_BYTES = 32;

type NonEmpty<T> = [T, ...T[]];

interface SealingKey {
  header: Buffer;
  /** Node takes a while to make out a key that is given as bytes. */
  key: KeyObject;
}

/** Encrypts what must be read back. The first master key seals, and all of them open. */
export class Sealer {
  readonly #masterKeys: NonEmpty<string>;
  readonly #keys: NonEmpty<SealingKey>;
  readonly #derived = new Map<string, NonEmpty<Buffer>>();

  constructor([current, ...earlier]: string[]) {
    if (!current || earlier.includes('')) throw new Error('Sealing needs a master key');
    this.#masterKeys = [current, ...earlier];
    this.#keys = this.#forEachKey(sealingKey);
  }

  /** The purpose is authenticated, so a value that is moved to another use does not open there. */
  seal(plain: Buffer | string, purpose: string): Buffer {
    const { header, key } = this.#keys[0];
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', key, nonce).setAAD(Buffer.from(purpose));
    return Buffer.concat([header, nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  /** Undefined when no key fits, the purpose differs or the value was changed. */
  open(sealed: Buffer, purpose: string): Buffer | undefined {
    if (sealed.length < HEADER_BYTES + NONCE_BYTES + TAG_BYTES) return undefined;
    const nonce = sealed.subarray(HEADER_BYTES, HEADER_BYTES + NONCE_BYTES);
    const ciphertext = sealed.subarray(HEADER_BYTES + NONCE_BYTES, -TAG_BYTES);
    for (const { key } of this.#keys.filter((candidate) => isSealedWith(sealed, candidate))) {
      const decipher = createDecipheriv('aes-256-gcm', key, nonce, { authTagLength: TAG_BYTES });
      decipher.setAAD(Buffer.from(purpose)).setAuthTag(sealed.subarray(-TAG_BYTES));
      try {
        return Buffer.concat([decipher.update(ciphertext), decipher.final()]);
      } catch {
        // Fingerprints are short, so another key may have the same one.
      }
    }
    return undefined;
  }

  /** Whether the first master key sealed it. */
  isCurrent(sealed: Buffer): boolean {
    return isSealedWith(sealed, this.#keys[0]);
  }

  /** Keys for another job, such as signing cookies: one for each master key, in order. */
  derive(purpose: string): NonEmpty<Buffer> {
    const keys = this.#derived.get(purpose) ?? this.#forEachKey((key) => expand(key, `derive:${purpose}`, KEY_BYTES));
    this.#derived.set(purpose, keys);
    return [...keys];
  }

  #forEachKey<T>(make: (masterKey: string) => T): NonEmpty<T> {
    const [current, ...earlier] = this.#masterKeys;
    return [make(current), ...earlier.map(make)];
  }
}

/** How a random secret is stored and looked up. Not for passwords. */
export function digest(secret: string): Buffer {
  return hash('sha256', secret, 'buffer');
}

function sealingKey(masterKey: string): SealingKey {
  const material = expand(masterKey, 'seal', KEY_BYTES + FINGERPRINT_BYTES);
  return {
    key: createSecretKey(material.subarray(0, KEY_BYTES)),
    header: Buffer.from([VERSION, ...material.subarray(KEY_BYTES)]),
  };
}

function isSealedWith(sealed: Buffer, { header }: SealingKey): boolean {
  return header.equals(sealed.subarray(0, HEADER_BYTES));
}

function expand(masterKey: string, info: string, bytes: number): Buffer {
  return Buffer.from(hkdfSync('sha256', masterKey, 'grantor', info, bytes));
}
