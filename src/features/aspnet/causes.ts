import { cause, type Worded } from '../../platform/cause.ts';

export const INVALID_MODEL = cause<Worded>('invalid_model', {});
export const NO_PASSWORD = cause('no_password', { reason: 'the account has no password' });
