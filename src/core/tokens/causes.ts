import { cause, type Worded } from '../../platform/cause.ts';
import { span } from '../../platform/text/wording.ts';
import { SIGN_IN_AGAIN } from '../admission/causes.ts';

export const GET_NEW_TOKEN = 'Get a new access token. `grantor explain` takes the old one on standard input.';
export const SEND_PROOF =
  "Send a fresh DPoP proof with each request, signed by the token's key, for this method and the URL as `issuer` spells it. A client that cannot must not have `dpop_bound_access_tokens`.";
const STORE_NEW_ONE = 'Store the new refresh token of every answer. If requests race, raise `tokens.refresh_grace`.';
const SEND_WHOLE = 'Send the token whole and unchanged, to the issuer that gave it.';
const USE_OFFLINE_ACCESS = `${SIGN_IN_AGAIN} Only a grant with the scope offline_access outlives a sign-out, \`sessions.idle\` and \`sessions.max\`.`;

export const UNKNOWN_CODE = cause<Worded>('unknown_code', {
  advice: 'Redeem a code once, within 60 seconds, at the issuer that gave it.',
});
export const GRANT_ENDED = cause<Worded>('grant_ended', {
  advice: `${USE_OFFLINE_ACCESS} It also ends when the user is disabled or their upstream deactivates them, which \`grantor users show\` tells.`,
});
export const SESSION_EXPIRED = cause('session_expired', {
  reason: 'the browser session has expired',
  advice: USE_OFFLINE_ACCESS,
});
export const CLIENT_REMOVED = cause('client_removed', {
  reason: 'its client is no longer in the config',
  advice: 'Put the client back under `clients`, or get a token for another one.',
});
export const OTHER_CLIENT = cause<Worded>('other_client', { advice: 'Use the `client_id` that it was issued to.' });

export const NO_TOKEN = cause<Worded>('no_token', {
  advice: 'Send `Authorization: Bearer TOKEN`, and see that proxies pass it on.',
});
export const TOKEN_REFUSED = cause<Worded>('token_refused', { advice: GET_NEW_TOKEN });
export const PROOF_REFUSED = cause<Worded>('proof_refused', { advice: SEND_PROOF });
export const NOT_AN_ACCESS_TOKEN = cause<{ fault: string }>('not_an_access_token', {
  reason: ({ fault }) => `not an access token of this server (${fault})`,
  advice: GET_NEW_TOKEN,
});
export const ACCESS_TOKEN_EXPIRED = cause('access_token_expired', {
  reason: 'the access token has expired',
  advice: GET_NEW_TOKEN,
});
export const ACCESS_TOKEN_REVOKED = cause('access_token_revoked', {
  reason: 'the access token was revoked',
  advice: 'Get a new token. `grantor audit` shows revocations of tokens, clients and keys.',
});
export const NOT_IN_SERVED_BY = cause<Worded>('not_in_served_by', {});
export const TOKEN_HAS_NO_USER = cause('token_has_no_user', {
  reason: "a client's own token has no user",
  advice: "Send a user's token. One from client_credentials stands for no user.",
});
export const WRONG_CERTIFICATE = cause<Worded>('wrong_certificate', {
  advice:
    'Connect with the certificate that the token was issued to, or get a new token. A proxy must be in `trusted_proxies`, and pass the certificate on in `client_certificates.header`.',
});
export const TOKEN_HAS_CERTIFICATE = cause('token_has_certificate', {
  reason: 'the token is bound to a certificate',
  advice: 'Only an unbound token will do here: one of a client without `tls_client_certificate_bound_access_tokens`.',
});
export const TOKEN_IS_BOUND = cause('token_is_bound', {
  reason: 'the token is bound to a DPoP key',
  advice: SEND_PROOF,
});

export const NOT_A_REFRESH_TOKEN = cause('not_a_refresh_token', {
  reason: 'this is not a refresh token of this server',
  advice: SEND_WHOLE,
});
export const REFRESH_TOKEN_ALTERED = cause('refresh_token_altered', {
  reason: 'the refresh token was altered',
  advice: SEND_WHOLE,
});
export const REFRESH_TOKEN_USED = cause('refresh_token_used', {
  reason: 'refresh token already used',
  advice: STORE_NEW_ONE,
});
/** `grace` is set while a retry still works. */
export const REFRESH_TOKEN_REPLACED = cause<{ grace?: number }>('refresh_token_replaced', {
  reason: ({ grace }) =>
    `the refresh token has been replaced${grace ? ', though a retry works until tokens.refresh_grace has passed' : ''}`,
  expected: ({ grace }) => (grace ? `tokens.refresh_grace is ${span(grace)}` : undefined),
  advice: STORE_NEW_ONE,
});
export const REFRESH_MAX_PASSED = cause<{ refresh_max: number }>('refresh_max_passed', {
  reason: 'the grant is older than tokens.refresh_max',
  expected: ({ refresh_max }) => `tokens.refresh_max is ${span(refresh_max)}`,
  advice: `${SIGN_IN_AGAIN} To allow longer sign-ins, raise \`tokens.refresh_max\`.`,
});
export const REFRESH_IDLE_PASSED = cause<{ refresh_idle: number }>('refresh_idle_passed', {
  reason: 'the refresh token was unused for tokens.refresh_idle',
  expected: ({ refresh_idle }) => `tokens.refresh_idle is ${span(refresh_idle)}`,
  advice: `${SIGN_IN_AGAIN} To allow longer pauses, raise \`tokens.refresh_idle\`.`,
});
