import { cause, type Worded } from '../../platform/cause.ts';

export const NO_SUCH_UPSTREAM = cause('no_such_upstream', { message: 'refused.no_such_upstream' });
export const CANNOT_LINK = cause('cannot_link', { message: 'refused.cannot_link' });
export const UPSTREAM_STATE_EXPIRED = cause<Worded>('upstream_state_expired', {
  message: 'refused.upstream_state_expired',
});
