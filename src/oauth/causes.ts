import { SEND_PROOF } from '../core/tokens/causes.ts';
import { cause, type Worded } from '../platform/cause.ts';

export const START_SIGN_IN_AGAIN = 'The user declined, or could not do what the app asked. Start the sign-in again.';
export const SEND_RESPONSE_TYPE_CODE =
  "Send `response_type=code`. For `code id_token` or `id_token`, list it in the client's `response_types`.";

const START_AT_DEVICE = 'Start again at /device/authorize.';

const asDescription = ({ reason }: Worded): string => reason;

export const BAD_PARAMETER = cause<Worded>('bad_parameter', { description: asDescription });
export const PARAMETER_MISSING = cause<Worded>('parameter_missing', {
  description: asDescription,
  advice: 'Have the app send each required parameter exactly once.',
});
export const PARAMETERS_TOO_LARGE = cause<{ limit: string }>('parameters_too_large', {
  description: ({ limit }) => `the parameters are over the limit of ${limit}`,
  advice: 'Keep large values in the app, and send a short `state` that finds them.',
});
export const BAD_REQUEST_URI = cause<Worded>('bad_request_uri', {
  description: asDescription,
  advice: 'Use the `request_uri` from /par once, promptly, and with the same `client_id`.',
});
export const ORIGIN_NOT_ALLOWED = cause<Worded>('origin_not_allowed', {});
export const UNREGISTERED_REDIRECT_URI = cause<Worded>('unregistered_redirect_uri', {});
export const UNREGISTERED_LOGOUT_URI = cause<Worded>('unregistered_logout_uri', {});
export const RESPONSE_TYPE_NOT_ALLOWED = cause<Worded>('response_type_not_allowed', {
  advice: SEND_RESPONSE_TYPE_CODE,
});

const COMPARE_CREDENTIALS = "Compare the app's credentials with its entry under `clients`.";

export const UNKNOWN_CLIENT = cause<Worded>('unknown_client', {});
export const NO_CREDENTIALS = cause<Worded>('no_credentials', {
  advice: 'Send `client_id` in the form, and `client_secret` if it has one, or both by HTTP Basic.',
});
export const WRONG_SECRET = cause<Worded>('wrong_secret', { advice: COMPARE_CREDENTIALS });
export const WRONG_AUTH_METHOD = cause<Worded>('wrong_auth_method', { advice: COMPARE_CREDENTIALS });
export const OTHER_SUBJECT = cause<{ subject: string; expected: string }>('other_subject', {
  reason: ({ subject }) => `the certificate is for another subject: ${subject}`,
  expected: ({ expected }) => expected,
  advice:
    "Use the client's own certificate, or set `tls_client_auth_subject_dn` to what `openssl x509 -noout -subject -nameopt RFC2253` prints. The order of the parts counts.",
});
export const CLIENT_REFUSED = cause<Worded>('client_refused', { advice: COMPARE_CREDENTIALS });
export const ASSERTION_REFUSED = cause<Worded>('assertion_refused', {
  advice:
    "Sign a fresh `client_assertion` with a key in the client's `jwks` or `jwks_uri`: `iss` and `sub` are its client_id, and `aud` is the `issuer`.",
});
export const WORKLOAD_REFUSED = cause<Worded & { expected?: string }>('workload_refused', {
  expected: ({ expected }) => expected,
  advice:
    "Send a current JWT whose `iss` and `sub` are those of one of the client's `workload`, and whose `aud` is the `issuer`.",
});
export const BAD_METADATA = cause<Worded>('bad_client_metadata', { description: asDescription });
export const BAD_DOCUMENT = cause<Worded>('bad_client_document', {
  message: 'refused.app_document',
  reason: ({ reason }) => `the client's metadata document was not used: ${reason}`,
  advice:
    'Have the `client_id` answer 200 with its metadata, within 5 seconds and 5 KiB. A private host has to be in `client_registration.allowed_hosts`.',
});

export const GRANT_NOT_ALLOWED = cause<Worded>('grant_not_allowed', {});
export const UNKNOWN_GRANT_TYPE = cause<Worded>('unknown_grant_type', {});
export const PROOF_MISSING = cause<Worded>('proof_missing', { advice: SEND_PROOF });
export const PROOF_REPLAYED = cause<Worded>('proof_replayed', { advice: SEND_PROOF });
export const CODE_USED = cause<Worded>('code_used', {
  advice: 'Redeem each code once: a repeat revokes its tokens. Look for a callback that runs twice.',
});
export const OTHER_REDIRECT_URI = cause<Worded>('other_redirect_uri', {
  advice: 'Send /token the very `redirect_uri` that was sent to /authorize.',
});
export const DEVICE_CODE_ENDED = cause<Worded>('device_code_ended', { advice: START_AT_DEVICE });
export const DEVICE_CODE_USED = cause('device_code_used', {
  reason: 'the device code was already used',
  advice: START_AT_DEVICE,
});
export const TOO_MANY_EXCHANGES = cause<{ max: number }>('too_many_exchanges', {
  reason: ({ max }) => `the token has been exchanged ${max} times`,
});

export const SEVERAL_APIS = cause<Worded>('several_apis', {
  description: asDescription,
  advice: 'Name one API with `resource`, and get a token for each.',
});
export const API_NOT_ALLOWED = cause<Worded>('api_not_allowed', {
  description: 'this client has no access to that resource',
});
export const NO_SCOPE_LEFT = cause('no_scope_left', {
  description: 'ask for a scope that this client may have, such as openid',
});

export const LOGIN_REQUIRED = cause<Worded>('login_required', {
  description: 'End-User authentication is required',
  advice: 'Nobody is signed in, or not well enough. Repeat the request without `prompt=none`.',
});
export const INTERACTION_EXPIRED = cause<Worded>('interaction_expired', { description: asDescription });
export const STALE_LOGOUT_FORM = cause<Worded>('stale_logout_form', {});
export const UNVERIFIABLE_HINT = cause<Worded>('unverifiable_hint', {});
