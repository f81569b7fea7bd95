import { createHash } from 'node:crypto';
import { exportJWK, generateKeyPair, type JWK } from 'jose';
import type { Algorithm } from '../../platform/config/types.ts';

export async function generateKey(alg: Algorithm): Promise<{ kid: string; publicJwk: JWK; privateJwk: JWK }> {
  const { publicKey, privateKey } = await generateKeyPair(alg, { extractable: true });
  const publicJwk = await exportJWK(publicKey);
  // Hex, so that a command line never takes a kid for a flag.
  const kid = createHash('sha256').update(JSON.stringify(publicJwk)).digest('hex').slice(0, 20);
  const about = { kid, alg, use: 'sig' };
  return { kid, publicJwk: { ...about, ...publicJwk }, privateJwk: { ...about, ...(await exportJWK(privateKey)) } };
}
