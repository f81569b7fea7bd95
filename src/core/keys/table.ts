import { createHash } from 'node:crypto';
import { exportJWK, generateKeyPair, type JWK } from 'jose';
import type { Algorithm } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import type { Store } from '../../platform/store/open.ts';
import type { Sealer } from '../../platform/store/sealing.ts';
import { record } from '../audit/events.ts';

async function generateKey(alg: Algorithm): Promise<{ kid: string; publicJwk: JWK; privateJwk: JWK }> {
  const { publicKey, privateKey } = await generateKeyPair(alg, { extractable: true });
  const publicJwk = await exportJWK(publicKey);
  // Hex, so that a command line never takes a kid for a flag.
  const kid = createHash('sha256').update(JSON.stringify(publicJwk)).digest('hex').slice(0, 20);
  const about = { kid, alg, use: 'sig' };
  return { kid, publicJwk: { ...about, ...publicJwk }, privateJwk: { ...about, ...(await exportJWK(privateKey)) } };
}

export type KeyStore = Pick<Store, 'db' | 'sealer'>;

export interface StoredKey {
  kid: string;
  algorithm: Algorithm;
  state: 'next' | 'active' | 'retired';
  public_jwk: JWK;
  private_jwk: Buffer | null;
  created_at: Date;
  known_at: Date;
  activated_at: Date | null;
  retired_at: Date | null;
  wanted_at: Date | null;
}

export function readKeys(db: Queryable): Promise<StoredKey[]> {
  return db.query<StoredKey>('SELECT * FROM signing_keys ORDER BY state, created_at DESC, kid');
}

export function keyIn(keys: StoredKey[], state: StoredKey['state'], algorithm: Algorithm): StoredKey | undefined {
  return keys.find((key) => key.state === state && key.algorithm === algorithm);
}

export const SAML_KEY_PURPOSE = 'saml key';

export function sealPurpose(kid: string): string {
  return `signing key ${kid}`;
}

/** `unknownSeconds` is how long a cached JWKS may still lack the key. */
export async function insertKey(
  tx: Queryable,
  sealer: Sealer,
  algorithm: Algorithm,
  state: 'next' | 'active',
  unknownSeconds: number,
): Promise<void> {
  const { kid, publicJwk, privateJwk } = await generateKey(algorithm);
  const now = new Date();
  const knownAt = new Date(now.getTime() + unknownSeconds * 1000);
  await tx.query(
    `INSERT INTO signing_keys (kid, algorithm, state, public_jwk, private_jwk, created_at, known_at, activated_at)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
    [
      kid,
      algorithm,
      state,
      publicJwk,
      sealer.seal(JSON.stringify(privateJwk), sealPurpose(kid)),
      now,
      knownAt,
      state === 'active' ? knownAt : null,
    ],
  );
  await record(tx, { event: 'key.created', details: { kid, algorithm, state } });
}

/** Retires the keys of an algorithm that are in one of these states. Their private halves go. */
export async function retire(tx: Queryable, algorithm: Algorithm, states: StoredKey['state'][]): Promise<void> {
  await tx.query(
    `UPDATE signing_keys SET state = 'retired', private_jwk = NULL, retired_at = $3
     WHERE algorithm = $1 AND state = ANY ($2)`,
    [algorithm, states, new Date()],
  );
}
