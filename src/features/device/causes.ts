import { START_SIGN_IN_AGAIN } from '../../oauth/causes.ts';
import { cause } from '../../platform/cause.ts';

export const WRONG_USER_CODE = cause('wrong_user_code', {
  message: 'refused.wrong_user_code',
  reason: 'the user code is unknown or has expired',
  advice: 'Check the code against the device, or get a new one from it.',
});
export const USED_USER_CODE = cause('used_user_code', {
  message: 'refused.used_user_code',
  reason: 'the user code was already used',
  advice: 'Get a new code from the device.',
});
export const DEVICE_PAGE_EXPIRED = cause('device_page_expired', { message: 'refused.device_page_expired' });
export const DEVICE_NO_ACCESS = cause('device_no_access', {
  message: 'refused.no_access',
  advice: START_SIGN_IN_AGAIN,
});
