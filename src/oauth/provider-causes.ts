// The provider's errors differ only in their English. This is the one place that reads it.
import { errors } from 'oidc-provider';
import { SIGN_IN_AGAIN } from '../core/admission/causes.ts';
import {
  NO_TOKEN,
  OTHER_CLIENT,
  PROOF_REFUSED,
  REFRESH_TOKEN_USED,
  TOKEN_REFUSED,
  UNKNOWN_CODE,
  WRONG_CERTIFICATE,
} from '../core/tokens/causes.ts';
import { type Cause, type CauseKind, cause, type Worded } from '../platform/cause.ts';
import { PROTOCOL_BODY } from '../platform/http/body.ts';
import { BODY_TOO_LARGE, SEND_A_FORM } from '../platform/http/causes.ts';
import {
  API_NOT_ALLOWED,
  ASSERTION_REFUSED,
  BAD_PARAMETER,
  BAD_REQUEST_URI,
  CLIENT_REFUSED,
  CODE_USED,
  DEVICE_CODE_ENDED,
  GRANT_NOT_ALLOWED,
  INTERACTION_EXPIRED,
  LOGIN_REQUIRED,
  NO_CREDENTIALS,
  ORIGIN_NOT_ALLOWED,
  OTHER_REDIRECT_URI,
  PARAMETER_MISSING,
  PROOF_MISSING,
  PROOF_REPLAYED,
  RESPONSE_TYPE_NOT_ALLOWED,
  SEND_RESPONSE_TYPE_CODE,
  STALE_LOGOUT_FORM,
  START_SIGN_IN_AGAIN,
  UNKNOWN_CLIENT,
  UNKNOWN_GRANT_TYPE,
  UNREGISTERED_LOGOUT_URI,
  UNREGISTERED_REDIRECT_URI,
  UNVERIFIABLE_HINT,
  WRONG_AUTH_METHOD,
  WRONG_SECRET,
} from './causes.ts';
import { jwksFailureIn } from './client-fetch.ts';

const advising = (code: string, advice: string): CauseKind<Worded> => cause(code, { advice });

/**
 * The provider's errors differ only in their English, and this is the one place that reads it. The first row that
 * matches the error's detail or its description counts.
 */
const BY_WORDS: [RegExp, (words: Worded) => Cause][] = [
  // First, as the rest of it is the caller's own header.
  [/^origin /, ORIGIN_NOT_ALLOWED],
  [/^request entity too large$/, () => BODY_TOO_LARGE({ limit: PROTOCOL_BODY.name })],
  [/^(xsrf token invalid|could not find logout details)$/, STALE_LOGOUT_FORM],
  [/^could not validate id_token_hint$/, UNVERIFIABLE_HINT],
  [/^client (not found|is invalid)/, UNKNOWN_CLIENT],
  [/^no client authentication mechanism provided$/, NO_CREDENTIALS],
  [/^invalid secret provided$/, WRONG_SECRET],
  [/registered client authentication method/, WRONG_AUTH_METHOD],
  [/^post_logout_redirect_uri not/, UNREGISTERED_LOGOUT_URI],
  [/^redirect_uri did not match/, UNREGISTERED_REDIRECT_URI],
  [/code redirect_uri mismatch$/, OTHER_REDIRECT_URI],
  [/^urn:\S+:device_code is not allowed for this client$/, GRANT_NOT_ALLOWED],
  [/^requested response_type is not allowed/, RESPONSE_TYPE_NOT_ALLOWED],
  [/^resource indicator must (be an absolute URI|not contain a fragment)/, API_NOT_ALLOWED],
  [/code is expired/, UNKNOWN_CODE],
  [/code already consumed/, CODE_USED],
  [/^refresh token already used$/, () => REFRESH_TOKEN_USED()],
  [/^client mismatch/, OTHER_CLIENT],
  [
    /missing openid scope|openid scope must/,
    advising('openid_missing', "Ask for the scope openid, and keep it in the client's `scope`."),
  ],
  [
    /missing requested scope/,
    advising('scope_not_granted', 'Ask for no more than the grant has, or sign in again with the wider `scope`.'),
  ],
  [/^failed x5t#S256 verification$/, () => WRONG_CERTIFICATE({ reason: 'the token is bound to another certificate' })],
  [
    /^multiple proof-of-possession/,
    advising('bound_twice', 'Send no DPoP proof: the tokens of this client are bound to its certificate.'),
  ],
  [/^DPoP proof JWT Replay/, PROOF_REPLAYED],
  [/^DPoP proof JWT/, PROOF_MISSING],
  [/dpop|proof/i, PROOF_REFUSED],
  [
    /code_verifier|pkce verif/i,
    advising(
      'wrong_verifier',
      'Send the `code_verifier` of this very login. Its SHA-256, in base64url with no padding, is the `code_challenge`.',
    ),
  ],
  [
    /pkce|code_challenge/i,
    advising(
      'pkce_required',
      'Send `code_challenge` with `code_challenge_method=S256`. A confidential client that cannot may have `require_pkce: false`.',
    ),
  ],
  [
    /pushed authorization request must/i,
    advising(
      'par_required',
      "Send the request to /par first, or remove the client's `require_pushed_authorization_requests`.",
    ),
  ],
  [/request_uri/, BAD_REQUEST_URI],
  [/response_type/, advising('unsupported_response_type', SEND_RESPONSE_TYPE_CODE)],
  [/^only .*content-type/, advising('wrong_content_type', SEND_A_FORM)],
  [
    /one mechanism/,
    advising('credentials_twice', 'Send the credentials once: in the Authorization header or in the body.'),
  ],
  [
    /^client_assertion_type must/,
    advising(
      'wrong_assertion_type',
      'Send `client_assertion_type=urn:ietf:params:oauth:client-assertion-type:jwt-bearer` with the `client_assertion`.',
    ),
  ],
  [/assertion|jwt|signature|keystore|jwks|json web key/i, ASSERTION_REFUSED],
  [/no access token/, NO_TOKEN],
  [/missing required param|provided twice/, PARAMETER_MISSING],
];

/** For words that no row knows. */
const BY_ERROR = new Map<string, CauseKind<Worded>>([
  ['login_required', LOGIN_REQUIRED],
  [
    'consent_required',
    advising('consent_required', 'Repeat the request without `prompt=none`. Your own apps need no `consent: true`.'),
  ],
  [
    'interaction_required',
    advising('interaction_required', 'The user has to see a page. Repeat the request without `prompt=none`.'),
  ],
  ['access_denied', advising('access_denied', START_SIGN_IN_AGAIN)],
  [
    'authorization_pending',
    advising('authorization_pending', 'Nothing is wrong: the user has not decided yet. Keep polling.'),
  ],
  [
    'slow_down',
    advising('slow_down', 'Poll no more often than the `interval` of the answer, and add 5 seconds at each slow_down.'),
  ],
  ['expired_token', DEVICE_CODE_ENDED],
  ['unauthorized_client', GRANT_NOT_ALLOWED],
  ['unsupported_grant_type', UNKNOWN_GRANT_TYPE],
  ['invalid_client', CLIENT_REFUSED],
  ['invalid_grant', advising('grant_refused', SIGN_IN_AGAIN)],
  ['invalid_token', TOKEN_REFUSED],
]);

const JWKS_UNAVAILABLE = advising(
  'jwks_unavailable',
  "Have the client's `jwks_uri` answer 200 with its keys, within 5 seconds and 1 MiB, and not redirect.",
);

export function causeOfProviderError(error: errors.OIDCProviderError): Cause {
  const description = error.error_description ?? error.error;
  const ofJwks = jwksFailureIn(error);
  if (ofJwks) return JWKS_UNAVAILABLE({ reason: ofJwks });
  // A parser's message can quote the input that it failed at.
  const reason = (error.cause instanceof SyntaxError ? undefined : error.error_detail) ?? description;
  const [, byWords] = BY_WORDS.find(([words]) => words.test(reason) || words.test(description)) ?? [];
  const otherwise = error instanceof errors.SessionNotFound ? INTERACTION_EXPIRED : BAD_PARAMETER;
  return (byWords ?? BY_ERROR.get(error.error) ?? otherwise)({ reason });
}
