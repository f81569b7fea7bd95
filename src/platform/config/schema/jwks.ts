import { createPublicKey } from 'node:crypto';
import { z } from 'zod';
import { flag, text } from './values.ts';

const PRIVATE_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'priv', 'k'];
const MIN_RSA_BITS = 2048;

function keyFault(key: Record<string, unknown>): string | undefined {
  if (key.kty === 'oct') return 'is a symmetric key; give a public key, or use client_secret';
  if (PRIVATE_MEMBERS.some((member) => member in key)) return 'is a private key; give only its public half';
  try {
    const bits = createPublicKey({ key, format: 'jwk' }).asymmetricKeyDetails?.modulusLength;
    return bits !== undefined && bits < MIN_RSA_BITS ? `must be an RSA key of ${MIN_RSA_BITS} bits or more` : undefined;
  } catch {
    return 'is not a usable public key; RSA needs n and e, EC needs crv, x and y, and OKP needs crv and x';
  }
}

// RFC 7517 lets a key and a key set carry members of any name.
const publicKey = z
  .looseObject({
    kty: text,
    kid: text.optional(),
    alg: text.optional(),
    use: text.optional(),
    key_ops: z.array(text).optional(),
    x5c: z.array(text).optional(),
    ext: flag.optional(),
  })
  .superRefine((key, context) => {
    const message = keyFault(key);
    if (message !== undefined) context.addIssue(message);
  });

const keySet = z
  .looseObject({ keys: z.array(publicKey).min(1, 'is an empty list; add a public key') })
  .transform(({ keys }) => ({ keys }));

const json = text.transform((value, context): unknown => {
  try {
    return JSON.parse(value);
  } catch {
    context.addIssue('must be a JSON Web Key Set, such as {"keys": [...]}, but is not JSON');
    return z.NEVER;
  }
});

export const jwks = z.union([keySet, json.pipe(keySet)]);
