import { randomInt } from 'node:crypto';
import { urlOf } from '../../../platform/http/issuer.ts';
import { refusal } from '../../../platform/refusal.ts';
import type { Database, Queryable } from '../../../platform/store/database.ts';
import { digest } from '../../../platform/store/sealing.ts';
import { record } from '../../audit/events.ts';
import { type Check, changeUser, endSignIns } from '../changes.ts';
import { requireUserById } from '../details.ts';
import { type Mailing, tellUser } from '../notices.ts';
import { removeAddedLinks } from '../upstream-links.ts';
import type { User } from '../user.ts';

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
async function replaceRecoveryCodes(tx: Queryable, userId: string): Promise<string[]> {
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

export interface Factors {
  /** When the authenticator app was set up, if it is. */
  totpSince: Date | null;
  passkeys: number;
  recoveryCodesLeft: number;
}

export async function factorsOf(db: Queryable, userId: string): Promise<Factors> {
  const [factors] = await db.query<Factors>(
    `SELECT (SELECT created_at FROM totp_secrets WHERE user_id = $1) AS "totpSince",
            (SELECT count(*)::integer FROM passkeys WHERE user_id = $1) AS passkeys,
            (SELECT count(*)::integer FROM recovery_codes WHERE user_id = $1) AS "recoveryCodesLeft"`,
    [userId],
  );
  return factors ?? { totpSince: null, passkeys: 0, recoveryCodesLeft: 0 };
}

/** Brings the user's flag up to date, and gives it. Recovery codes go with the last factor. */
async function updateFactorFlag(tx: Queryable, userId: string): Promise<boolean> {
  const { totpSince, passkeys } = await factorsOf(tx, userId);
  const any = totpSince !== null || passkeys > 0;
  await tx.query('UPDATE users SET has_second_factor = $2, must_enrol = must_enrol AND NOT $2 WHERE id = $1', [
    userId,
    any,
  ]);
  if (!any) await tx.query('DELETE FROM recovery_codes WHERE user_id = $1', [userId]);
  return any;
}

/**
 * Changes a user's factors, as long as the account is as the caller saw it when it let them. So of two people who both
 * know the password, only one can set up a first factor.
 */
function changeFactors<T>(db: Database, seen: User, change: (tx: Queryable) => Promise<T>): Promise<T> {
  return changeUser(db, seen.id, async (tx) => {
    const user = await requireUserById(tx, seen.id);
    if (user.epoch !== seen.epoch || user.hasSecondFactor !== seen.hasSecondFactor) {
      throw refusal('factors.changed');
    }
    return change(tx);
  });
}

/** With a user's first factor come their recovery codes, which this gives. */
export function addFactor(db: Database, user: User, insert: (tx: Queryable) => Promise<void>): Promise<string[]> {
  return changeFactors(db, user, async (tx) => {
    await insert(tx);
    await updateFactorFlag(tx, user.id);
    return user.hasSecondFactor ? [] : replaceRecoveryCodes(tx, user.id);
  });
}

export function removeFactor(
  db: Database,
  user: User,
  mustKeepOne: boolean,
  remove: (tx: Queryable) => Promise<unknown>,
): Promise<void> {
  return changeFactors(db, user, async (tx) => {
    const before = await factorsOf(tx, user.id);
    await remove(tx);
    const after = await factorsOf(tx, user.id);
    const removed = { totp: before.totpSince && !after.totpSince, passkey: after.passkeys < before.passkeys };
    for (const [factor, gone] of Object.entries(removed)) {
      if (gone) await record(tx, { event: 'factor.removed', userId: user.id, details: { factor } });
    }
    if (!(await updateFactorFlag(tx, user.id)) && mustKeepOne) {
      throw refusal('factors.last');
    }
  });
}

export function renewRecoveryCodes(db: Database, user: User): Promise<string[]> {
  if (!user.hasSecondFactor) throw refusal('factors.codes_alone');
  return changeFactors(db, user, async (tx) => {
    await record(tx, { event: 'recovery_code.renewed', userId: user.id });
    return replaceRecoveryCodes(tx, user.id);
  });
}

/** For a user who has lost their factors. Whoever has found them is signed out, and loses the links that they added. */
export function resetFactors(db: Database, userId: string, check?: Check): Promise<void> {
  return changeUser(db, userId, async (tx) => {
    await check?.(tx);
    await tx.query('DELETE FROM totp_secrets WHERE user_id = $1', [userId]);
    await tx.query('DELETE FROM passkeys WHERE user_id = $1', [userId]);
    await updateFactorFlag(tx, userId);
    await removeAddedLinks(tx, userId);
    await tx.query('UPDATE users SET must_enrol = false WHERE id = $1', [userId]);
    await endSignIns(tx, userId);
    await record(tx, { event: 'factor.reset', userId });
  });
}

export type FactorChange = 'totp_added' | 'totp_removed' | 'passkey_added' | 'passkey_removed' | 'codes_renewed';

export function tellOfFactor(services: Mailing, user: User, change: FactorChange): Promise<void> {
  return tellUser(services, user, 'mail.factor_changed', {
    change,
    url: urlOf(services.config.issuer, '/account/factors'),
  });
}
