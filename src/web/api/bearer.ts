import { createHash } from 'node:crypto';
import type { Context } from 'koa';
import type { Services } from '../../core/services.ts';
import { type ActiveToken, checkAccessToken } from '../../core/tokens/access-tokens.ts';
import { NO_TOKEN, PROOF_REFUSED, TOKEN_REFUSED, WRONG_CERTIFICATE } from '../../core/tokens/causes.ts';
import { type Credentials, parseAuthorization } from '../../guard/credentials.ts';
import { invalidProof, verifyProof } from '../../guard/dpop.ts';
import { type GuardCause, GuardError, invalidToken, missingToken } from '../../guard/refusal.ts';
import { Cause, type CauseKind, type Worded } from '../../platform/cause.ts';
import { SERVICE_UNAVAILABLE } from '../../platform/http/causes.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import type { ShortLived } from '../../platform/store/short-lived.ts';
import { MALFORMED_AUTHORIZATION, PROXY_HEADERS, ROLE_MISSING, SCOPE_MISSING } from './causes.ts';

export type Bearer = Credentials & ActiveToken;

const OF_GUARD: Record<GuardCause, CauseKind<Worded>> = {
  missing_token: NO_TOKEN,
  malformed_authorization: MALFORMED_AUTHORIZATION,
  invalid_token: TOKEN_REFUSED,
  wrong_scheme: PROOF_REFUSED,
  wrong_certificate: WRONG_CERTIFICATE,
  invalid_dpop_proof: PROOF_REFUSED,
  insufficient_scope: SCOPE_MISSING,
  role_missing: ROLE_MISSING,
  temporarily_unavailable: SERVICE_UNAVAILABLE,
};

/** A refusal in the guard's words, for a cause of ours. */
export function guardError(make: (reason: string) => GuardError, cause: Cause): GuardError {
  return Object.assign(make(cause.reason), { cause });
}

/** Gives `authorize` the request's access token if that is active. What either refuses is answered as the guard would. */
export async function withBearer<T>(
  ctx: Context,
  services: Services,
  authorize: (bearer: Bearer) => Promise<T>,
): Promise<T> {
  let credentials: Credentials | undefined;
  try {
    credentials = parseAuthorization(ctx.get('Authorization'));
    if (!credentials) throw missingToken();
    const checked = await checkAccessToken(services, credentials.token);
    if ('inactive' in checked) throw guardError(invalidToken, checked.inactive);
    Object.assign(exchangeOf(ctx), { client: checked.claims.client_id, user: checked.live?.user.id });
    return await authorize({ ...credentials, ...checked });
  } catch (error) {
    if (!(error instanceof GuardError)) throw error;
    error.scheme ??= credentials?.scheme;
    const { status, code, message, reason, headers } = error;
    const cause = error.cause instanceof Cause ? error.cause : OF_GUARD[error.causeCode]({ reason });
    throw new Failure(status, code, cause, { message, headers });
  }
}

/** Checks a DPoP proof against a request, by default the one that the proxy was sent, and uses the proof up. */
export async function consumeProof(
  ctx: Context,
  shortLived: ShortLived,
  token: string,
  jkt: string,
  target = originalRequest(ctx),
): Promise<void> {
  const request = { ...target, proof: ctx.get('DPoP'), token, jkt };
  const { jti, expiresAt } = await verifyProof(request).catch((error: unknown) => {
    // An API's path can hold a secret, so the log gets only its origin.
    throw error instanceof GuardError ? invalidProof(error.reason.replace(/(\/\/[^/]*\/).+/, '$1…')) : error;
  });
  const mark = createHash('sha256').update(`${jkt} ${jti}`).digest('base64url');
  const seconds = Math.max(1, Math.ceil((expiresAt.getTime() - Date.now()) / 1000));
  if (!(await shortLived.claim(`forward-auth:${mark}`, seconds))) throw invalidProof('the proof was used before');
}

const badHeaders = (reason: string): GuardError => guardError(invalidProof, PROXY_HEADERS({ reason }));

const PLAIN_ORIGIN = /^https?:\/\/(\[[\da-f:.]+\]|[\w.-]+)(:\d+)?\//i;

function originalRequest(ctx: Context): { method: string; url: string } {
  const [proto, host, uri] = ['Proto', 'Host', 'Uri'].map((name) => ctx.get(`X-Forwarded-${name}`));
  const urls = [uri && `${proto}://${host}${uri}`, ctx.get('X-Original-URL')];
  const method = agreed([ctx.get('X-Forwarded-Method'), ctx.get('X-Original-Method')]);
  const url = agreed(urls.map((text) => (text && URL.canParse(text) ? new URL(text).href : text)));
  // The URL is made of the caller's `Host`, which must not bring a path of its own.
  const plain = !/[/?#\\@]/.test(host ?? '') && urls.every((text) => !text || PLAIN_ORIGIN.test(text));
  if (method && url && plain && URL.canParse(url)) return { method, url };
  throw badHeaders(
    'the proxy must send X-Forwarded-Method, -Proto, -Host and -Uri, or X-Original-Method and X-Original-URL',
  );
}

/** A proxy overwrites one set of headers and passes on the caller's own of the other, so neither may outrank. */
function agreed(values: (string | undefined)[]): string | undefined {
  const [value, ...others] = new Set(values.filter(Boolean));
  if (others.length > 0) throw badHeaders('the X-Forwarded and X-Original headers disagree about the request');
  return value;
}
