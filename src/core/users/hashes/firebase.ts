import { createCipheriv, hash } from 'node:crypto';
import { Refusal } from '../../../platform/refusal.ts';
import { fromBase64, toBase64 } from './recipe.ts';

// Firebase's hash is the project's signer key, encrypted in AES-CTR under the scrypt of the password. The two together
// give the cipher's key stream, which depends on the password alone. Only a digest of that is stored. So a login needs
// no signer key, and someone with a dump and a password of their own cannot work the key out.

const STREAM_BYTES = 32;

/** The console's `hash_config`. */
export interface FirebaseConfig {
  signerKey: Buffer;
  saltSeparator: Buffer;
  rounds: number;
  memoryCost: number;
}

export function firebaseHash(passwordHash: string, salt: string, config: FirebaseConfig): string {
  const { signerKey, saltSeparator, rounds, memoryCost } = config;
  // The admin SDK gives both in the URL-safe alphabet.
  const [sealed, saltBytes] = [passwordHash, salt].map((text) =>
    fromBase64(text.replaceAll('-', '+').replaceAll('_', '/')),
  );
  if (!sealed || !saltBytes?.length) throw new Refusal('The Firebase password hash and its salt have to be base64.');
  if (sealed.length !== signerKey.length || sealed.length < STREAM_BYTES) {
    throw new Refusal('The Firebase password hash is not as long as the signer key. Is either cut short?');
  }
  const stream = sealed.subarray(0, STREAM_BYTES).map((byte, at) => byte ^ signerKey.readUInt8(at));
  const parts = [Buffer.concat([saltBytes, saltSeparator]), hash('sha256', stream, 'buffer')].map(toBase64);
  return `$firebase-scrypt$ln=${memoryCost},r=${rounds},p=1$${parts.join('$')}`;
}

export function streamDigest(derivedKey: Buffer): Buffer {
  const stream = createCipheriv('aes-256-ctr', derivedKey, Buffer.alloc(16)).update(Buffer.alloc(STREAM_BYTES));
  return hash('sha256', stream, 'buffer');
}
