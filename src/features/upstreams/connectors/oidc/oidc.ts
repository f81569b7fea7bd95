import * as client from 'openid-client';
import type { Identity, Kept, UpstreamRequest } from '../../../../core/upstreams/connector.ts';
import { epochSeconds } from '../../../../platform/clock.ts';
import { basicCredentials, errorCode, fetchFrom, NoAnswer, NotAdmitted, NotVouched } from '../fetch.ts';
import { identityFromClaims, lacksClaims } from './claims.ts';
import type { OidcUpstream } from './index.ts';
import { requireSignature } from './keys.ts';

/** Short, so that the users of an upstream that has gone down get our page and not their browser's. */
const DISCOVERY_SECONDS = 60;
const CLOCK_TOLERANCE_SECONDS = 60;
/** It gives `auth_time` only when that is asked for by name. */
const GOOGLE = 'https://accounts.google.com';
const ASK_AUTH_TIME = JSON.stringify({ id_token: { auth_time: { essential: true } } });

/** By the config's own object, so that a reload forgets what was discovered. */
const discovered = new WeakMap<OidcUpstream, { until: number; configuration: Promise<client.Configuration> }>();

/** Servers disagree on how Basic credentials are encoded, so the form is preferred. */
function authentication({
  client_secret: secret,
  token_endpoint_auth_method: chosen,
  makeSecret,
}: OidcUpstream): client.ClientAuth {
  if (makeSecret) return async (...request) => client.ClientSecretPost(await makeSecret())(...request);
  if (!secret) return client.None();
  return (server, metadata, body, headers) => {
    const methods = chosen ? [chosen] : server.token_endpoint_auth_methods_supported;
    if (methods?.includes('client_secret_post'))
      return client.ClientSecretPost(secret)(server, metadata, body, headers);
    headers.set('Authorization', basicCredentials(metadata.client_id, secret));
  };
}

/** The library wraps what our fetch throws. */
function outageIn(error: unknown): NoAnswer | undefined {
  if (error instanceof NoAnswer) return error;
  return error instanceof Error ? outageIn(error.cause) : undefined;
}

/** The library's messages name the check that failed, and quote no value. */
function causeOf(error: unknown): string {
  if (error instanceof client.AuthorizationResponseError || error instanceof client.ResponseBodyError) {
    return `it answered ${errorCode(error.error)}`;
  }
  if (!(error instanceof Error)) return 'an unknown error';
  return error.cause instanceof Error && error.cause.name === 'OperationProcessingError'
    ? error.cause.message
    : error.message;
}

function discover(upstream: OidcUpstream): Promise<client.Configuration> {
  const known = discovered.get(upstream);
  if (known && known.until > epochSeconds()) return known.configuration;
  const issuer = new URL(upstream.issuer);
  const metadata = { [client.clockTolerance]: CLOCK_TOLERANCE_SECONDS };
  const configuration = client
    .discovery(issuer, upstream.client_id, metadata, authentication(upstream), {
      [client.customFetch]: (url, init) => fetchFrom(upstream, url, init),
      execute: issuer.protocol === 'http:' ? [client.allowInsecureRequests] : [],
    })
    .catch((error: unknown) => {
      discovered.delete(upstream);
      throw outageIn(error) ?? new NoAnswer(upstream, `discovery failed: ${causeOf(error)}`);
    });
  discovered.set(upstream, { until: epochSeconds() + DISCOVERY_SECONDS, configuration });
  return configuration;
}

export async function examineOidc(upstream: OidcUpstream): Promise<[]> {
  await discover(upstream);
  return [];
}

export async function beginOidc(
  upstream: OidcUpstream,
  request: UpstreamRequest,
): Promise<{ url: string; kept: Kept }> {
  const kept = { nonce: client.randomNonce(), verifier: client.randomPKCECodeVerifier() };
  const configuration = await discover(upstream);
  const parameters = {
    redirect_uri: request.callback,
    scope: upstream.scope,
    state: request.state,
    nonce: kept.nonce,
    code_challenge: await client.calculatePKCECodeChallenge(kept.verifier),
    code_challenge_method: 'S256',
    // OIDC Core, 3.1.2.1: only `max_age` obliges a provider to say when the user signed in.
    ...(request.freshSince !== undefined && { max_age: String(request.maxAge ?? 0) }),
    ...(request.freshSince !== undefined && !request.maxAge && { prompt: 'login' }),
    ...(request.freshSince !== undefined && upstream.issuer === GOOGLE && { claims: ASK_AUTH_TIME }),
    login_hint: request.loginHint,
    ...upstream.parameters,
  };
  const given = Object.entries(parameters).flatMap(([name, value]): [string, string][] =>
    value ? [[name, value]] : [],
  );
  try {
    const url = client.buildAuthorizationUrl(configuration, new URLSearchParams(given));
    // Apple documents only this spelling of a space, and it means the same to all.
    url.search = url.search.replaceAll('+', '%20');
    return { url: url.href, kept };
  } catch (error) {
    throw new NoAnswer(upstream, `discovery failed: ${causeOf(error)}`);
  }
}

/** AD FS can refuse its own access token here. Claims that are missing give nothing, so the sign-in goes on without them. */
async function userinfo(configuration: client.Configuration, accessToken: string, subject: string) {
  if (!configuration.serverMetadata().userinfo_endpoint) return {};
  return client.fetchUserInfo(configuration, accessToken, subject).catch((error: unknown) => {
    const refused = error instanceof client.ClientError && error.code === 'OAUTH_RESPONSE_IS_NOT_CONFORM';
    if (refused || error instanceof client.WWWAuthenticateChallengeError) return {};
    throw error;
  });
}

/** Only `auth_time` shows that the request was heeded: a provider may ignore `prompt`, and a browser can remove it. */
function requireFresh(upstream: OidcUpstream, authTime: number | undefined, since: number): void {
  if (authTime === undefined) {
    if (upstream.allow_insecure_reauthentication) return;
    throw new Error(
      'a new sign-in was asked for, and its ID token has no auth_time to show one; have it send that claim, or set ' +
        'allow_insecure_reauthentication: true',
    );
  }
  if (authTime + CLOCK_TOLERANCE_SECONDS < since) throw new Error('it did not ask the user to sign in again');
}

/** `answer` is the query that the browser brought back. */
export async function oidcIdentity(
  upstream: OidcUpstream,
  request: UpstreamRequest,
  answer: URLSearchParams,
  { nonce, verifier }: Kept,
): Promise<Identity> {
  if (typeof nonce !== 'string' || typeof verifier !== 'string') {
    throw new NotVouched(upstream, 'its type was changed during the sign-in');
  }
  if (answer.has('error')) throw new NotVouched(upstream, `it answered ${errorCode(answer.get('error'))}`);
  const configuration = await discover(upstream);
  try {
    const tokens = await client.authorizationCodeGrant(configuration, new URL(`${request.callback}?${answer}`), {
      expectedState: request.state,
      expectedNonce: nonce,
      pkceCodeVerifier: verifier,
    });
    // Left to itself, the library trusts TLS in place of the ID token's signature.
    await requireSignature(upstream, configuration.serverMetadata().jwks_uri, tokens.id_token ?? '');
    const claims = tokens.claims();
    if (!claims?.sub) throw new Error('the ID token names no subject');
    if (request.freshSince !== undefined) requireFresh(upstream, claims.auth_time, request.freshSince);
    const more = lacksClaims(upstream, claims) ? await userinfo(configuration, tokens.access_token, claims.sub) : {};
    const identity = {
      ...identityFromClaims(upstream, claims, more),
      authTime: request.maxAge ? claims.auth_time : undefined,
    };
    return upstream.amend?.(identity, claims, answer) ?? identity;
  } catch (error) {
    if (error instanceof NotAdmitted) throw error;
    throw outageIn(error) ?? new NotVouched(upstream, causeOf(error));
  }
}
