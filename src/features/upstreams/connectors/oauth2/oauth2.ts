// The code flow (RFC 6749 4.1). openid-client would refuse what these providers really send: a form in place of JSON,
// no token_type, or an error with status 200.
import { hash, randomBytes } from 'node:crypto';
import type { Kept, UpstreamRequest } from '../../../../core/upstreams/connector.ts';
import { epochSeconds } from '../../../../platform/clock.ts';
import { isMapping } from '../../../../platform/config/cursor.ts';
import { basicCredentials, errorCode, fetchFrom, NoAnswer, NotVouched } from '../fetch.ts';
import type { Fields } from '../fields.ts';
import type { OAuth2Upstream } from './index.ts';

/** Some APIs, GitHub's among them, want to be told who calls. */
const HEADERS = { Accept: 'application/json', 'User-Agent': 'Grantor' };

const UP_SECONDS = 60;
/** By the config's own object, so that a reload forgets it. */
const upUntil = new WeakMap<OAuth2Upstream, number>();

/** Any answer to a bare GET will do, but that of a gateway with nothing behind it. */
export async function examineOAuth2(upstream: OAuth2Upstream): Promise<[]> {
  await fetchFrom(upstream, upstream.token_url, { headers: HEADERS }, (status) => [502, 503, 504].includes(status));
  upUntil.set(upstream, epochSeconds() + UP_SECONDS);
  return [];
}

export async function beginOAuth2(
  upstream: OAuth2Upstream,
  request: UpstreamRequest,
): Promise<{ url: string; kept: Kept }> {
  const isFresh = request.freshSince !== undefined;
  if (isFresh && !upstream.allow_insecure_reauthentication) {
    throw new NotVouched(
      upstream,
      'a new sign-in was asked for, and OAuth 2 cannot show one; set allow_insecure_reauthentication: true',
    );
  }
  // So that the users of a provider that is down get our page, with its way back, and not their browser's.
  if ((upUntil.get(upstream) ?? 0) <= epochSeconds()) await examineOAuth2(upstream);
  const verifier = randomBytes(32).toString('base64url');
  const parameters = {
    response_type: 'code',
    client_id: upstream.client_id,
    redirect_uri: request.callback,
    scope: upstream.scope,
    state: request.state,
    ...(upstream.pkce && { code_challenge: hash('sha256', verifier, 'base64url'), code_challenge_method: 'S256' }),
    ...(upstream.hintParameter && { [upstream.hintParameter]: request.loginHint }),
    ...(isFresh && upstream.freshParameters),
  };
  const url = new URL(upstream.authorization_url);
  for (const [name, value] of Object.entries(parameters)) if (value) url.searchParams.set(name, value);
  return { url: url.href, kept: upstream.pkce ? { verifier } : {} };
}

function fieldsOf(body: string): Fields {
  try {
    const parsed: unknown = JSON.parse(body);
    return isMapping(parsed) ? parsed : {};
  } catch {
    return Object.fromEntries(new URLSearchParams(body.trim()));
  }
}

/** Gives the access token. `answer` is the query that the browser brought back. */
export async function redeemCode(
  upstream: OAuth2Upstream,
  request: UpstreamRequest,
  answer: URLSearchParams,
  { verifier }: Kept,
): Promise<string> {
  if (answer.has('error')) throw new NotVouched(upstream, `it answered ${errorCode(answer.get('error'))}`);
  const code = answer.get('code');
  if (!code) throw new NotVouched(upstream, 'its answer has no code');
  const { client_id, client_secret, token_endpoint_auth_method } = upstream;
  const body = new URLSearchParams({ grant_type: 'authorization_code', code, redirect_uri: request.callback });
  const headers = new Headers(HEADERS);
  if (typeof verifier === 'string') body.set('code_verifier', verifier);
  if (client_secret && token_endpoint_auth_method === 'client_secret_basic') {
    headers.set('Authorization', basicCredentials(client_id, client_secret));
  } else {
    body.set('client_id', client_id);
    if (client_secret) body.set('client_secret', client_secret);
  }
  const response = await fetchFrom(upstream, upstream.token_url, { method: 'POST', headers, body });
  const { error, access_token } = fieldsOf(await response.text());
  if (error) throw new NotVouched(upstream, `it answered ${errorCode(error)}`);
  if (response.ok && typeof access_token === 'string' && /^[!-~]+$/.test(access_token)) return access_token;
  throw new NoAnswer(upstream, `its token endpoint gave no access token (status ${response.status})`);
}

export function fetchWithToken(upstream: { id: string; name: string }, url: string, token: string): Promise<Response> {
  return fetchFrom(upstream, url, { headers: { ...HEADERS, Authorization: `Bearer ${token}` } });
}

/** `what` names the request in the log. */
export async function jsonOf(
  upstream: { id: string; name: string },
  response: Response,
  what: string,
): Promise<unknown> {
  if (!response.ok) throw new NotVouched(upstream, `${what} answered ${response.status}`);
  return response.json().catch(() => {
    throw new NoAnswer(upstream, `${what} gave no JSON`);
  });
}
