import { cause, type Worded } from '../../../platform/cause.ts';

export const WRONG_CODE = cause('wrong_code', {
  meaning: 'the one-time code is wrong or used',
  advice: "Check the device's clock, or use a recovery code.",
});
export const PASSKEY_REFUSED = cause<Worded>('passkey_refused', { message: 'refused.passkey' });
export const PASSKEY_STALE = cause<Worded>('passkey_stale', { message: 'refused.passkey_stale' });
export const PASSKEY_UNKNOWN = cause('passkey_unknown', {
  message: 'refused.passkey_unknown',
  reason: 'unknown passkey',
});
export const PASSKEY_IN_USE = cause('passkey_in_use', {
  message: 'refused.passkey_in_use',
  reason: 'credential exists',
});
export const PASSKEY_NEEDS_PASSWORD = cause('passkey_needs_password', {
  message: 'refused.passkey_needs_password',
  reason: 'set up without user verification',
});
export const BAD_PASSKEY_NAME = cause<{ max: number }>('bad_passkey_name', {
  message: 'refused.passkey_name',
  reason: 'malformed name',
});
export const TOO_MANY_PASSKEYS = cause<{ max: number }>('too_many_passkeys', {
  message: 'refused.too_many_passkeys',
  reason: 'too many passkeys',
});
