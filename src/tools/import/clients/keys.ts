import { createPublicKey, type KeyObject, X509Certificate } from 'node:crypto';
import { Refusal } from '../../../platform/refusal.ts';

/** Reads a public key or a certificate, as PEM or as the bare base64 that Keycloak stores. */
export function publicKeyOf(text: string, kind: 'certificate' | 'key'): KeyObject {
  try {
    if (text.includes('-----BEGIN')) return createPublicKey(text);
    const der = Buffer.from(text, 'base64');
    if (kind === 'certificate') return new X509Certificate(der).publicKey;
    return createPublicKey({ key: der, format: 'der', type: 'spki' });
  } catch {
    throw new Refusal(`Its ${kind} for signed JWTs cannot be read.`);
  }
}

export function jwksOf(keys: { key: KeyObject; kid: string | undefined }[]): string {
  try {
    return JSON.stringify({ keys: keys.map(({ key, kid }) => ({ ...key.export({ format: 'jwk' }), kid })) });
  } catch {
    throw new Refusal('Its key for signed JWTs is not an RSA, EC or OKP key.');
  }
}
