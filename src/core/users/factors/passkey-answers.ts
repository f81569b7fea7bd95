import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server';
import type { Cause } from '../../../platform/cause.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { PASSKEY_REFUSED } from './causes.ts';

export class PasskeyRefusal extends Refusal {
  override readonly cause: Cause;

  constructor(cause: Cause) {
    super(cause.message);
    this.cause = cause;
  }
}

/** The person gets one message for all of these. `reason` is for the log. */
export function notAccepted(reason: string): PasskeyRefusal {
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
export function registrationIn(fields: URLSearchParams): RegistrationResponseJSON {
  const named = fields.get('transports')?.split(' ') ?? [];
  const response = {
    clientDataJSON: binary(fields, 'clientDataJSON'),
    attestationObject: binary(fields, 'attestationObject'),
    transports: TRANSPORTS.filter((transport) => named.includes(transport)),
  };
  return { ...credentialIn(fields), response };
}

/** What it posts after `navigator.credentials.get`. */
export function assertionIn(fields: URLSearchParams): AuthenticationResponseJSON {
  const response = {
    clientDataJSON: binary(fields, 'clientDataJSON'),
    authenticatorData: binary(fields, 'authenticatorData'),
    signature: binary(fields, 'signature'),
    userHandle: fields.get('userHandle') || undefined,
  };
  return { ...credentialIn(fields), response };
}
