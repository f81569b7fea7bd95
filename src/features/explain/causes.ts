import type { Client, Config } from '../../platform/config/types.ts';
import { type Diagnosis, listed, span } from './explanation.ts';

const AGAIN = 'The user has to sign in again.';
const CHANGE_THERE = 'Have the user change it in the directory, or reset it there. Grantor cannot change it.';

/** By the private reason's wording. The first that matches counts. */
const FIXES: [RegExp, string][] = [
  [
    /^directory_refused/,
    'The directory will not let this account in. Activate or unlock it there, or lift its limits.',
  ],
  [/^throttled/, 'Too many wrong guesses came before it. Stop whatever repeats them, and wait for `Retry-After`.'],
  [
    /^no room for more/,
    'Too many unfinished requests came from this network, or from all. Stop the flood, and check `trusted_proxies`.',
  ],
  [/parameters are over the limit/, 'Keep large values in the app, and send a short `state` that finds them.'],
  [/no longer in the config/, 'Put the client back under `clients`, or get a token for another one.'],
  [/access token was revoked/, 'Get a new token. `grantor audit` shows revocations of tokens, clients and keys.'],
  [/code is unknown|code is expired/, 'Redeem a code once, within 60 seconds, at the issuer that gave it.'],
  [/code already consumed/, 'Redeem each code once: a repeat revokes its tokens. Look for a callback that runs twice.'],
  [
    /already used|has been replaced/,
    'Store the new refresh token of every answer. If requests race, raise `tokens.refresh_grace`.',
  ],
  [/refresh_idle/, `${AGAIN} To allow longer pauses, raise \`tokens.refresh_idle\`.`],
  [/refresh_max/, `${AGAIN} To allow longer sign-ins, raise \`tokens.refresh_max\`.`],
  [
    /browser session has expired|ended with a sign-out|grant has expired/,
    `${AGAIN} Only a grant with the scope offline_access outlives a sign-out, \`sessions.idle\` and \`sessions.max\`.`,
  ],
  [/signed out everywhere/, `${AGAIN} A new password or \`grantor users sign-out\` ends all of a user's tokens.`],
  [/not a refresh token|was altered/, 'Send the token whole and unchanged, to the issuer that gave it.'],
  [/belongs to another client|issued to another client|^client mismatch/, 'Use the `client_id` that it was issued to.'],
  [/own token has no user/, "Send a user's token. One from client_credentials stands for no user."],
  [/missing openid scope|openid scope must/, "Ask for the scope openid, and keep it in the client's `scope`."],
  [/missing requested scope/, 'Ask for no more than the grant has, or sign in again with the wider `scope`.'],
  [/proxy must send|headers disagree/, 'Have the proxy set the X-Forwarded-Method, -Proto, -Host and -Uri headers.'],
  [
    /dpop|proof/i,
    "Send a fresh DPoP proof with each request, signed by the token's key, for this method and the URL as `issuer` spells it. A client that cannot must not have `dpop_bound_access_tokens`.",
  ],
  [
    /code_verifier|pkce verif/i,
    'Send the `code_verifier` of this very login. Its SHA-256, in base64url with no padding, is the `code_challenge`.',
  ],
  [
    /pkce|code_challenge/i,
    'Send `code_challenge` with `code_challenge_method=S256`. A confidential client that cannot may have `require_pkce: false`.',
  ],
  [
    /pushed authorization request must/i,
    "Send the request to /par first, or remove the client's `require_pushed_authorization_requests`.",
  ],
  [/request_uri/, 'Use the `request_uri` from /par once, promptly, and with the same `client_id`.'],
  [/code redirect_uri mismatch/, 'Send /token the very `redirect_uri` that was sent to /authorize.'],
  [/response_type/, 'Send `response_type=code`. The implicit and hybrid flows are not offered.'],
  [/only .*content-type/, 'Send the body as a form, with `Content-Type: application/x-www-form-urlencoded`.'],
  [/one mechanism/, 'Send the credentials once: in the Authorization header or in the body.'],
  [
    /^jwks_uri:/,
    "Have the client's `jwks_uri` answer 200 with its keys, within 5 seconds and 1 MiB, and not redirect.",
  ],
  [
    /assertion|jwt|signature|keystore|jwks|json web key/i,
    "Sign a fresh `client_assertion` with a key in the client's `jwks` or `jwks_uri`: `iss` and `sub` are its client_id, and `aud` is the `issuer`.",
  ],
  [/needs an access token|no access token/, 'Send `Authorization: Bearer TOKEN`, and see that proxies pass it on.'],
  [/`api`|`scope`|`role`/, "Correct the query of the /forward-auth address in the proxy's config."],
  [/several APIs|one resource|audience and resource/, 'Name one API with `resource`, and get a token for each.'],
  [/cookie is missing|csrf/, 'Start again from the app, with cookies allowed, on the host that `issuer` names.'],
  [/missing required param|are required|provided twice/, 'Have the app send each required parameter exactly once.'],
];

const BY_ERROR = new Map([
  ['login_required', 'Nobody is signed in, or not well enough. Repeat the request without `prompt=none`.'],
  ['consent_required', 'Repeat the request without `prompt=none`. Your own apps need no `consent: true`.'],
  ['interaction_required', 'The user has to see a page. Repeat the request without `prompt=none`.'],
  ['access_denied', 'The user declined, or could not do what the app asked. Start the sign-in again.'],
  ['authorization_pending', 'Nothing is wrong: the user has not decided yet. Keep polling.'],
  ['slow_down', 'Poll no more often than the `interval` of the answer, and add 5 seconds at each slow_down.'],
  ['method_not_allowed', 'Have the app use the HTTP method that the reason names.'],
  ['expired_token', 'Start again at /device/authorize.'],
  ['invalid_client', "Compare the app's credentials with its entry under `clients`."],
  ['invalid_grant', AGAIN],
  ['invalid_token', 'Get a new access token. `grantor explain` takes the old one on standard input.'],
  ['temporarily_unavailable', 'Try again. If it lasts, `grantor doctor` checks `database_url` and `redis_url`.'],
  ['server_error', "This is a fault in Grantor. The log's line with this request id has the stack."],
]);

export interface Subject {
  error?: string;
  client?: Client;
  userId?: string;
}

/** The reasons that are single words, from the decision on who gets in. */
function barred({ accounts }: Config, reason: string, { client, userId = 'NAME' }: Subject): Diagnosis | undefined {
  switch (reason) {
    case 'unknown_user':
      return { reason: 'no user has that name or address', fix: 'See `grantor users list`, or `grantor users add`.' };
    case 'wrong_password':
      return { reason: 'the password is wrong', fix: `Try again, or run \`grantor users set-password ${userId}\`.` };
    case 'wrong_code':
      return { reason: 'the one-time code is wrong or used', fix: "Check the device's clock, or use a recovery code." };
    case 'disabled':
    case 'the user is disabled':
      return { reason: 'the user is disabled', fix: `Run \`grantor users enable ${userId}\`.` };
    case 'password_expired':
      return { reason: 'the password is right, but has expired in the directory', fix: CHANGE_THERE };
    case 'password_must_change':
      return { reason: 'the password is right, but the directory wants it changed first', fix: CHANGE_THERE };
    case 'directory_locked':
      return {
        reason: 'the directory has locked the account after too many wrong passwords',
        fix: 'Unlock it in the directory, or wait until its lockout ends. `grantor users unlock` does not reach it.',
      };
    case 'directory_disabled':
      return {
        reason: 'the account is disabled or has expired in the directory',
        fix: 'Enable it there, or move its expiry date.',
      };
    case 'upstream_removed':
      return {
        reason: "the user's upstream has left the config",
        fix: 'Put it back under `upstreams`, with the same `id`.',
      };
    case 'upstream_unlinked':
      return { reason: 'the sign-in came through an upstream account that has been unlinked', fix: AGAIN };
    case 'upstream_account_gone':
      return {
        reason: "the user's entry is deleted or disabled in the directory, or no longer matches `filter`",
        fix: `Restore or enable it there. ${AGAIN}`,
      };
    case 'tenant_not_listed':
      return {
        reason: "the user's tenant is not known to be among the upstream's `tenants`",
        fix: `${AGAIN} If they are refused, add their tenant to \`tenants\`.`,
      };
    case 'sign_in_too_old':
      return {
        reason: "the sign-in is older than its upstream's `sign_in_every`",
        fix: `${AGAIN} To allow longer, raise that.`,
      };
    case 'unverified':
      return {
        reason: "the user's e-mail address is not verified",
        fix: 'Have the user sign in through the browser and verify it, or unset `accounts.require_verified_email`.',
      };
    case 'second_factor_missing':
      return {
        reason: 'the user has to use a second factor, and has not',
        expected: `a second factor from whoever has one or was imported with one, and from these roles: ${listed(accounts.require_mfa_for_roles)}`,
        fix: 'Have the user sign in through the browser, or change `accounts.require_mfa_for_roles`.',
      };
    case 'role_required':
      return {
        reason: 'the user has none of the roles that the client requires',
        expected: client && `one of the roles ${listed(client.require_roles)}`,
        fix: `Run \`grantor users add-role ${userId} ${client?.require_roles[0] ?? 'ROLE'}\`, or change the client's \`require_roles\`.`,
      };
    default:
      return undefined;
  }
}

/** What can be said from the private reason alone. It always has an answer. */
export function diagnoseCause(config: Config, reason: string, subject: Subject): Diagnosis {
  const bar = barred(config, reason, subject);
  if (bar) return bar;
  const limits = Object.entries(config.tokens).filter(([key]) => reason.includes(`tokens.${key}`));
  return {
    reason,
    expected: limits.map(([key, seconds]) => `tokens.${key} is ${span(seconds)}`)[0],
    fix:
      (subject.error === 'temporarily_unavailable' ? undefined : FIXES.find(([words]) => words.test(reason))?.[1]) ??
      BY_ERROR.get(subject.error ?? '') ??
      "Correct what the reason names in the app's request. /.well-known/openid-configuration lists what is supported.",
  };
}
