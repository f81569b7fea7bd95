import { cause, type Worded } from '../../platform/cause.ts';

export const NO_SUCH_UPSTREAM = cause('no_such_upstream', { message: 'refused.no_such_upstream' });
export const CANNOT_LINK = cause('cannot_link', { message: 'refused.cannot_link' });
export const UPSTREAM_STATE_EXPIRED = cause<Worded>('upstream_state_expired', {
  message: 'refused.upstream_state_expired',
});

export const NOT_IN_DIRECTORY = cause<{ id: string; name: string; directory: string; sought: string }>(
  'not_in_directory',
  {
    message: 'refused.not_in_directory',
    reason: ({ id, directory, sought }) => `upstream ${id}: no single entry of ${directory} has the name ${sought}`,
    advice:
      "Exactly one entry below that directory's `base_dn` has to have the whole name, and meet the rest of its `filter`.",
  },
);
export const UPSTREAM_STATE_MISSING = cause<{ id: string; name: string }>('upstream_state_missing', {
  message: 'refused.upstream_refused',
  reason: ({ id }) => `upstream ${id}: two answers in a row came without the state of a request`,
  advice: 'Have the provider send back RelayState or wctx unchanged.',
});
export const UPSTREAM_WRONG_METHOD = cause<{ id: string; name: string; allowed: string }>('upstream_wrong_method', {
  message: 'refused.upstream_refused',
  reason: ({ id, allowed }) => `upstream ${id}: its answer has to come by ${allowed}`,
  advice: "Correct the binding or response mode in the provider's entry for Grantor.",
});
