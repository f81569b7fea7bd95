import { GET_NEW_TOKEN } from '../../core/tokens/causes.ts';
import { cause, type Worded } from '../../platform/cause.ts';

export const NO_SUCH_OPERATION = cause<{ document: string }>('no_such_operation', {
  description: ({ document }) => `There is nothing here. See ${document}.`,
});
export const BODY_NOT_JSON = cause('body_not_json', {
  description: 'The body must be application/json, in UTF-8 and not compressed.',
});
export const INVALID_FIELDS = cause<{ place?: string }>('invalid_fields', {
  reason: ({ place }) => `a fault in the request's ${place}`,
});
export const NOT_STORED = cause('not_stored', { reason: 'the path names nothing' });
export const CONFLICTS_WITH_STORED = cause('conflicts_with_stored', { reason: 'at odds with what is stored' });

export const MALFORMED_AUTHORIZATION = cause<Worded>('malformed_authorization', { advice: GET_NEW_TOKEN });
export const SCOPE_MISSING = cause<Worded>('scope_missing', {});
export const ROLE_MISSING = cause<Worded>('role_missing', {});
export const WRONG_AUDIENCE = cause<{ aud: string; wanted: string }>('wrong_audience', {
  reason: ({ aud, wanted }) => `the token is for ${aud}, not for ${wanted}`,
  advice: GET_NEW_TOKEN,
});
export const PROXY_HEADERS = cause<Worded>('proxy_headers', {
  advice: 'Have the proxy set the X-Forwarded-Method, -Proto, -Host and -Uri headers.',
});
