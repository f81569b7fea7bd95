import { randomBytes } from 'node:crypto';
import type { Queryable } from '../../../platform/store/database.ts';
import { digest } from '../../../platform/store/sealing.ts';
import { record } from '../../audit/events.ts';
import type { Services } from '../../services.ts';
import type { User } from '../user.ts';
import { addFactor } from './factors.ts';

const PERIOD_MS = 30_000;
/** RFC 4226 4 recommends 160 bits. */
const SECRET_BYTES = 20;
const ENROLMENT_SECONDS = 30 * 60;

export function totpPurpose(userId: string): string {
  return `totp secret ${userId}`;
}

async function generator(secret: Buffer, names: { issuer?: string; label?: string } = {}) {
  const { Secret, TOTP } = await import('otpauth');
  return new TOTP({ ...names, secret: Secret.fromHex(secret.toString('hex')) });
}

/** The time step that a code is for: this one, or a neighbour, for a clock that is off or a slow typist. */
async function stepOf(secret: Buffer, typed: string): Promise<number | undefined> {
  const token = typed.replace(/\s/g, '');
  if (!/^\d{6}$/.test(token)) return undefined;
  const timestamp = Date.now();
  const delta = (await generator(secret)).validate({ token, timestamp, window: 1 });
  return delta === null ? undefined : Math.floor(timestamp / PERIOD_MS) + delta;
}

function enrolmentKey(user: User, place: string): string {
  return `totp-enrolment:${digest(`${user.id} ${place}`).toString('base64url')}`;
}

async function offeredSecret({ shortLived, sealer }: Services, key: string): Promise<Buffer | undefined> {
  const sealed = await shortLived.get(key);
  return sealed && sealer.open(sealed, key);
}

export interface TotpOffer {
  uri: string;
  /** The secret in base32, to type in. */
  key: string;
}

/** A secret to scan. It stays the same within one `place`, a login or a session, since phones reload their tabs. */
export async function offerTotp(services: Services, user: User, place: string, issuer: string): Promise<TotpOffer> {
  const key = enrolmentKey(user, place);
  const secret = (await offeredSecret(services, key)) ?? randomBytes(SECRET_BYTES);
  await services.shortLived.set(key, services.sealer.seal(secret, key), ENROLMENT_SECONDS);
  // A QR code holds little, and a colon parts the two names.
  const short = (name: string): string => [...name.replaceAll(':', ' ')].slice(0, 48).join('');
  const totp = await generator(secret, { issuer: short(issuer), label: short(user.username) });
  return { uri: totp.toString(), key: totp.secret.base32 };
}

/** Keeps the offered secret if the code fits it. Gives the recovery codes that are new, or undefined if it does not. */
export async function confirmTotp(
  services: Services,
  user: User,
  place: string,
  typed: string,
): Promise<string[] | undefined> {
  const key = enrolmentKey(user, place);
  const secret = await offeredSecret(services, key);
  const step = secret && (await stepOf(secret, typed));
  if (!secret || step === undefined || !(await services.shortLived.take(key))) return undefined;
  return addFactor(services.db, user, async (tx) => {
    await removeTotp(tx, user.id);
    await tx.query('INSERT INTO totp_secrets (user_id, secret, last_step, created_at) VALUES ($1, $2, $3, $4)', [
      user.id,
      services.sealer.seal(secret, totpPurpose(user.id)),
      step,
      new Date(),
    ]);
    await record(tx, { event: 'factor.added', userId: user.id, details: { factor: 'totp' } });
  });
}

export function removeTotp(tx: Queryable, userId: string): Promise<unknown> {
  return tx.query('DELETE FROM totp_secrets WHERE user_id = $1', [userId]);
}

/** True once for each right code, however many race with it. */
export async function useTotp({ db, sealer }: Services, userId: string, typed: string): Promise<boolean> {
  const [row] = await db.query<{ secret: Buffer }>('SELECT secret FROM totp_secrets WHERE user_id = $1', [userId]);
  const secret = row && sealer.open(row.secret, totpPurpose(userId));
  const step = secret && (await stepOf(secret, typed));
  if (step === undefined) return false;
  const rows = await db.query(
    'UPDATE totp_secrets SET last_step = $2 WHERE user_id = $1 AND last_step < $2 RETURNING 1',
    [userId, step],
  );
  return rows.length === 1;
}
