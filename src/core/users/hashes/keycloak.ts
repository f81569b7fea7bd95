import { z } from 'zod';
import { Refusal } from '../../../platform/refusal.ts';
import { hashFault } from './parse.ts';
import { fromBase64, toBase64 } from './recipe.ts';

const PBKDF2_DIGESTS = new Map([
  ['pbkdf2', 'sha1'],
  ['pbkdf2-sha256', 'sha256'],
  ['pbkdf2-sha512', 'sha512'],
]);
const ARGON2_VERSIONS = { '1.0': 16, '1.3': 19 };

const jsonText = z.string().transform((text): unknown => {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
});
const base64 = z
  .string()
  .transform((text) => fromBase64(text))
  .pipe(z.instanceof(Buffer))
  .transform(toBase64);
const method = z.object({
  algorithm: z.string(),
  hashIterations: z.int().positive(),
  additionalParameters: z.unknown().optional(),
});

const credentialSchema = z.union([
  z
    .object({
      secretData: jsonText.pipe(z.object({ value: base64, salt: base64 })),
      credentialData: jsonText.pipe(method),
    })
    .transform(({ secretData, credentialData }) => ({ ...secretData, ...credentialData })),
  method
    .extend({ hashedSaltedValue: base64, salt: base64 })
    .transform(({ hashedSaltedValue, ...rest }) => ({ value: hashedSaltedValue, ...rest })),
]);

const count = z.tuple([z.string().regex(/^\d+$/)]);
const argon2Schema = z.object({
  type: z.tuple([z.enum(['d', 'i', 'id'])]),
  version: z.tuple([z.enum(['1.0', '1.3'])]),
  memory: count,
  parallelism: count,
});

function headOf({ algorithm, hashIterations, additionalParameters }: z.infer<typeof method>): string {
  const digest = PBKDF2_DIGESTS.get(algorithm);
  if (digest) return `$pbkdf2-${digest}$i=${hashIterations}`;
  if (algorithm !== 'argon2') throw new Refusal("The password credential's algorithm is neither PBKDF2 nor argon2.");
  const { data } = argon2Schema.safeParse(additionalParameters);
  if (!data) throw new Refusal('The argon2 password credential lacks a valid type, version, memory or parallelism.');
  const { type, version, memory, parallelism } = data;
  return `$argon2${type[0]}$v=${ARGON2_VERSIONS[version[0]]}$m=${memory[0]},t=${hashIterations},p=${parallelism[0]}`;
}

/** A password credential of a realm export, in either form, as a PHC string that has no fault. */
export function keycloakHash(credential: unknown): string {
  const { data } = credentialSchema.safeParse(credential);
  if (!data) throw new Refusal('The password credential lacks a valid hash, salt, algorithm or number of iterations.');
  const stored = `${headOf(data)}$${data.salt}$${data.value}`;
  const fault = hashFault(stored);
  if (fault) throw new Refusal(fault);
  return stored;
}
