import { createHmac, randomBytes } from 'node:crypto';
import type { Queryable } from '../../../platform/store/database.ts';
import type { Sealer } from '../../../platform/store/sealing.ts';

// A secret is recorded as an HMAC under a sealed random key. So a dump cannot test a guess at it, and `keys reseal`
// carries the record over to a new master key.

export const USAGE_KEY_PURPOSE = 'usage key';

export function fingerprint(key: Buffer, clientId: string, secretHash: Buffer): string {
  return createHmac('sha256', key).update(secretHash).update(clientId).digest('base64url');
}

/** Undefined when there is none yet, or the master key does not open it. */
export async function readFingerprintKey(db: Queryable, sealer: Sealer): Promise<Buffer | undefined> {
  const [row] = await db.query<{ sealed: Buffer }>('SELECT sealed FROM usage_key');
  return row && sealer.open(row.sealed, USAGE_KEY_PURPOSE);
}

export async function ensureFingerprintKey(db: Queryable, sealer: Sealer): Promise<Buffer | undefined> {
  const key = await readFingerprintKey(db, sealer);
  if (key) return key;
  await db.query("INSERT INTO usage_key (id, sealed) VALUES ('secrets', $1) ON CONFLICT DO NOTHING", [
    sealer.seal(randomBytes(32), USAGE_KEY_PURPOSE),
  ]);
  return readFingerprintKey(db, sealer);
}
