import { cause } from '../../platform/cause.ts';

export const NO_EMAIL = cause('no_email', { reason: 'no_email' });
export const TOO_MANY_RESETS = cause('too_many_resets', { reason: 'throttled: reset' });
export const DEAD_RESET_LINK = cause<{ canMail: boolean }>('dead_reset_link', {
  message: 'refused.dead_reset_link',
  reason: 'the link is unknown, used or expired',
});
