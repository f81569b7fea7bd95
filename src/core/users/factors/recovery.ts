import { randomInt } from 'node:crypto';
import type { Database, Queryable } from '../../../platform/store/database.ts';
import { digest } from '../../../platform/store/sealing.ts';
import { record } from '../../audit/events.ts';

const CODES = 10;
/** Without 0, 1, l and o, which are misread. Sixteen of these are 80 bits, so a fast hash is enough. */
const ALPHABET = '23456789abcdefghijkmnpqrstuvwxyz';

function newCode(): string {
  const group = (): string => Array.from({ length: 4 }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
  return Array.from({ length: 4 }, group).join('-');
}

function hashOf(userId: string, typed: string): Buffer {
  return digest(`${userId} ${typed.toLowerCase().replace(/[\s-]/g, '')}`);
}

/** Gives the new codes, which cannot be read again. The old ones stop working. */
export async function replaceRecoveryCodes(tx: Queryable, userId: string): Promise<string[]> {
  const codes = Array.from({ length: CODES }, newCode);
  await tx.query('DELETE FROM recovery_codes WHERE user_id = $1', [userId]);
  await tx.query('INSERT INTO recovery_codes (user_id, hash) SELECT $1, unnest($2::bytea[])', [
    userId,
    codes.map((code) => hashOf(userId, code)),
  ]);
  return codes;
}

export function useRecoveryCode(db: Database, userId: string, typed: string): Promise<boolean> {
  return db.transaction(async (tx) => {
    const rows = await tx.query('DELETE FROM recovery_codes WHERE user_id = $1 AND hash = $2 RETURNING 1', [
      userId,
      hashOf(userId, typed),
    ]);
    if (rows.length === 1) await record(tx, { event: 'recovery_code.used', userId });
    return rows.length === 1;
  });
}
