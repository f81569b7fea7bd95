import { cause, type Worded } from '../cause.ts';
import { text } from '../text/catalogue.ts';
import { readersLanguage } from '../text/reader.ts';

const UNAVAILABLE_ADVICE = 'Try again. If it lasts, `grantor doctor` checks `database_url` and `redis_url`.';
export const SEND_A_FORM = 'Send the body as a form, with `Content-Type: application/x-www-form-urlencoded`.';

export const SERVICE_UNAVAILABLE = cause<Worded & { fix?: string }>('unavailable', {
  message: 'refused.unavailable',
  advice: ({ fix }) => fix ?? UNAVAILABLE_ADVICE,
});
export const SERVER_FAULT = cause('server_fault', {
  message: 'refused.server_fault',
  advice: "This is a fault in Grantor. The log's line with this request id has the stack.",
});
/** A `Refusal`, whose message is written where it is thrown. */
export const INPUT_REFUSED = cause<{ message: string; reason?: string }>('input_refused', {
  message: ({ message }) => message,
});
export const NO_SUCH_ADDRESS = cause('no_such_address', { message: 'refused.no_such_address' });
export const WRONG_METHOD = cause<{ allow: string }>('wrong_method', {
  message: 'refused.wrong_method',
  advice: 'Have the app use the HTTP method that the reason names.',
});
export const OVER_CAPACITY = cause<{ kind: string }>('over_capacity', {
  message: ({ kind }) =>
    readersLanguage() ? text('refused.over_capacity') : `Too many ${kind} are open right now. Try again later.`,
  reason: ({ kind }) => `no room for more ${kind} from this caller`,
  advice:
    'Too many unfinished requests came from this network, or from all. Stop the flood, and check `trusted_proxies`.',
});

export const BODY_TOO_LARGE = cause<{ limit: string }>('body_too_large', { message: 'refused.body_too_large' });
export const BODY_NOT_A_FORM = cause('body_not_a_form', { message: 'refused.body_not_a_form', advice: SEND_A_FORM });
export const BODY_CUT_SHORT = cause('body_cut_short', { message: 'refused.body_cut_short' });
export const BODY_READ_BY_HOST = cause('body_read_by_host', {
  message: 'refused.body_unreadable',
  reason: 'The server that mounts Grantor has read the body. Mount Grantor before any body parser',
});

export const TARGET_NOT_A_PATH = cause('target_not_a_path', {
  description: 'The request target must be a path that starts with /.',
});
export const HEADERS_TOO_LARGE = cause<{ kib: number }>('headers_too_large', {
  description: ({ kib }) => `The headers are over the limit of ${kib} KiB.`,
});
export const REQUEST_TOO_SLOW = cause<{ limits: string }>('request_too_slow', {
  description: ({ limits }) => `The request was too slow: the limits are ${limits}.`,
});
export const NOT_HTTP = cause('not_http', { description: 'The request is not valid HTTP.' });
