import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server';
import type { Cause } from '../../../platform/cause.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import { text } from '../../../platform/text/catalogue.ts';
import { record } from '../../audit/events.ts';
import type { Services } from '../../services.ts';
import { isSearchable } from '../names/syntax.ts';
import { findUserById, type User } from '../user.ts';
import {
  BAD_PASSKEY_NAME,
  PASSKEY_IN_USE,
  PASSKEY_NEEDS_PASSWORD,
  PASSKEY_REFUSED,
  PASSKEY_STALE,
  PASSKEY_UNKNOWN,
  TOO_MANY_PASSKEYS,
} from './causes.ts';
import { addFactor, factorsOf } from './factors.ts';
import {
  ALGORITHMS,
  offersPasskeys,
  openChallenge,
  purposeOf,
  spendChallenge,
  userHandleOf,
} from './passkey-options.ts';

export class PasskeyRefusal extends Refusal {
  override readonly cause: Cause;

  constructor(cause: Cause) {
    super(cause.message);
    this.cause = cause;
  }
}

/** The person gets one message for all of these. `reason` is for the log. */
function notAccepted(reason: string): PasskeyRefusal {
  return new PasskeyRefusal(PASSKEY_REFUSED({ reason }));
}

/** WebAuthn allows a credential id 1,023 bytes. */
const MAX_ID_LENGTH = 1364;
/** Several times what the largest RSA key needs. */
const MAX_FIELD_LENGTH = 8192;
const TRANSPORTS = ['ble', 'hybrid', 'internal', 'nfc', 'smart-card', 'usb'];

function binary(fields: URLSearchParams, name: string, maxLength = MAX_FIELD_LENGTH): string {
  const value = fields.get(name) ?? '';
  if (value.length > maxLength || !/^[\w-]+$/.test(value)) throw notAccepted(`malformed ${name}`);
  return value;
}

function credentialIn(fields: URLSearchParams): Omit<RegistrationResponseJSON, 'response'> {
  const id = binary(fields, 'id', MAX_ID_LENGTH);
  return { id, rawId: id, type: 'public-key', clientExtensionResults: {} };
}

/** What the browser's script posts after `navigator.credentials.create`. */
function registrationIn(fields: URLSearchParams): RegistrationResponseJSON {
  const named = fields.get('transports')?.split(' ') ?? [];
  const response = {
    clientDataJSON: binary(fields, 'clientDataJSON'),
    attestationObject: binary(fields, 'attestationObject'),
    transports: TRANSPORTS.filter((transport) => named.includes(transport)),
  };
  return { ...credentialIn(fields), response };
}

/** What it posts after `navigator.credentials.get`. */
function assertionIn(fields: URLSearchParams): AuthenticationResponseJSON {
  const response = {
    clientDataJSON: binary(fields, 'clientDataJSON'),
    authenticatorData: binary(fields, 'authenticatorData'),
    signature: binary(fields, 'signature'),
    userHandle: fields.get('userHandle') || undefined,
  };
  return { ...credentialIn(fields), response };
}

/** All of a user's are listed in each request to their browser. */
export const MAX_PASSKEYS = 20;
export const MAX_PASSKEY_NAME = 64;

export interface Passkey {
  id: string;
  name: string;
  transports: string[];
  createdAt: Date;
  usedAt: Date | null;
}

/** RFC 8176. A key that can be backed up is not held by hardware alone. */
type Method = 'hwk' | 'swk';

function methodOf({ credentialDeviceType }: { credentialDeviceType: string }): Method {
  return credentialDeviceType === 'multiDevice' ? 'swk' : 'hwk';
}

export function passkeysOf(db: Queryable, userId: string): Promise<Passkey[]> {
  return db.query<Passkey>(
    `SELECT id, name, transports, created_at AS "createdAt", used_at AS "usedAt"
     FROM passkeys WHERE user_id = $1 ORDER BY created_at, id`,
    [userId],
  );
}

export async function removePasskey(tx: Queryable, userId: string, id: string): Promise<boolean> {
  if (!isSearchable(id)) return false;
  const rows = await tx.query('DELETE FROM passkeys WHERE user_id = $1 AND id = $2 RETURNING 1', [userId, id]);
  return rows.length === 1;
}

/** Checks the challenge that a form names. `spend` uses it up, which only an answer that holds may do. */
function ceremonyOf({ config, sealer, shortLived }: Services, purpose: string, fields: URLSearchParams) {
  if (!offersPasskeys(config)) throw notAccepted('the issuer is an IP address');
  const challenge = fields.get('challenge') ?? '';
  const nonce = openChallenge(sealer, purpose, challenge);
  if (!nonce) throw new PasskeyRefusal(PASSKEY_STALE({ reason: 'expired or foreign challenge' }));
  const { origin, hostname } = new URL(config.issuer);
  return {
    expected: { expectedChallenge: challenge, expectedOrigin: origin, expectedRPID: hostname },
    spend: async (): Promise<void> => {
      if (!(await spendChallenge(shortLived, nonce)))
        throw new PasskeyRefusal(PASSKEY_STALE({ reason: 'used challenge' }));
    },
  };
}

/** The library throws plain errors at whatever it does not like. */
async function verifying<T>(check: () => Promise<T>): Promise<T> {
  try {
    return await check();
  } catch (error) {
    throw notAccepted(error instanceof Error ? error.message.slice(0, 120) : 'malformed answer');
  }
}

function nameIn(fields: URLSearchParams): string {
  const name = fields.get('name')?.trim() || text('passkey.default_name');
  if (name.length > MAX_PASSKEY_NAME || /[\p{Cc}\p{Zl}\p{Zp}]/u.test(name)) {
    throw new PasskeyRefusal(BAD_PASSKEY_NAME({ max: MAX_PASSKEY_NAME }));
  }
  return name;
}

/** Keeps the passkey that a browser made from `creationOptions`. `codes` are the recovery codes that are new. */
export async function addPasskey(
  services: Services,
  place: string,
  user: User,
  fields: URLSearchParams,
): Promise<{ method: Method; codes: string[] }> {
  const { expected, spend } = ceremonyOf(services, purposeOf('create', place, user), fields);
  const response = registrationIn(fields);
  const name = nameIn(fields);
  const { verifyRegistrationResponse } = await import('@simplewebauthn/server');
  const { decodeAttestationObject } = await import('@simplewebauthn/server/helpers');
  const { registrationInfo: info } = await verifying(() => {
    const attestation = decodeAttestationObject(Buffer.from(response.response.attestationObject, 'base64url'));
    // We ask for no certificate, and to check one the library would fetch the revocation lists that it names.
    if (!['none', 'packed'].includes(attestation.get('fmt')) || attestation.get('attStmt').get('x5c')) {
      throw new Error('an attestation that was not asked for');
    }
    return verifyRegistrationResponse({
      ...expected,
      response,
      requireUserVerification: false,
      supportedAlgorithmIDs: ALGORITHMS,
    });
  });
  if (info?.credential.id !== response.id) throw notAccepted('wrong attestation');
  await spend();
  const { id, publicKey, counter, transports = [] } = info.credential;
  const codes = await addFactor(services.db, user, async (tx) => {
    if ((await factorsOf(tx, user.id)).passkeys >= MAX_PASSKEYS) {
      throw new PasskeyRefusal(TOO_MANY_PASSKEYS({ max: MAX_PASSKEYS }));
    }
    const added = await tx.query(
      `INSERT INTO passkeys (id, user_id, name, public_key, counter, transports, user_verified, created_at)
       VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING RETURNING 1`,
      [id, user.id, name, Buffer.from(publicKey), counter, transports, info.userVerified, new Date()],
    );
    if (added.length === 0) throw new PasskeyRefusal(PASSKEY_IN_USE());
    await record(tx, { event: 'factor.added', userId: user.id, details: { factor: 'passkey' } });
  });
  return { method: methodOf(info), codes };
}

interface Stored {
  userId: string;
  publicKey: Buffer;
  counter: number;
  userVerified: boolean;
}

/** Checks a browser's answer to `requestOptions`: as the second factor of `proven`, or else alone. */
export async function usePasskey(
  services: Services,
  place: string,
  proven: User | undefined,
  fields: URLSearchParams,
): Promise<{ user: User; method: Method }> {
  const { db } = services;
  const { expected, spend } = ceremonyOf(services, purposeOf('get', place, proven), fields);
  const response = assertionIn(fields);
  const [stored] = await db.query<Stored>(
    `SELECT user_id AS "userId", public_key AS "publicKey", counter::float8, user_verified AS "userVerified"
     FROM passkeys WHERE id = $1`,
    [response.id],
  );
  // Read before the write below, so that a reset in between fails that write or outdates this epoch.
  const user = stored && (await findUserById(db, stored.userId));
  if (!stored || !user) throw new PasskeyRefusal(PASSKEY_UNKNOWN());
  if (proven && proven.id !== user.id) throw notAccepted("another user's passkey");
  const { userHandle } = response.response;
  if ((userHandle || !proven) && userHandle !== userHandleOf(user.id)) throw notAccepted('wrong user handle');

  const { verifyAuthenticationResponse } = await import('@simplewebauthn/server');
  const credential = { id: response.id, publicKey: new Uint8Array(stored.publicKey), counter: stored.counter };
  const { verified, authenticationInfo: info } = await verifying(() =>
    verifyAuthenticationResponse({ ...expected, response, credential, requireUserVerification: !proven }),
  );
  if (!verified) throw notAccepted('wrong signature');
  // WebAuthn's uvInitialized: whoever finds a key that has no PIN can give it one. Taking an account back unsets it.
  if (!proven && !stored.userVerified) {
    throw new PasskeyRefusal(PASSKEY_NEEDS_PASSWORD());
  }
  await spend();
  // Passkeys that sync keep no counter, and always say 0. The last line keeps a new password from being overtaken.
  const advanced = await db.query(
    `UPDATE passkeys SET counter = $3, used_at = $4, user_verified = user_verified OR $5
     WHERE id = $1 AND user_id = $2 AND (counter < $3 OR (counter = 0 AND $3 = 0))
       AND (user_verified OR $6) AND $7 = (SELECT epoch FROM users WHERE id = $2 FOR SHARE) RETURNING 1`,
    [response.id, user.id, info.newCounter, new Date(), info.userVerified, !!proven, (proven ?? user).epoch],
  );
  if (advanced.length === 0) throw notAccepted('the counter did not advance');
  return { user, method: methodOf(info) };
}
