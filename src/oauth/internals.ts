// The one file that reaches past oidc-provider's public interface. That is why its version is pinned exactly.
import type { X509Certificate } from 'node:crypto';
import type { Context, Middleware, Next } from 'koa';
import type {
  AccessToken,
  AuthorizationCode,
  Grant,
  KoaContextWithOIDC,
  Provider,
  TokenEndpointGrantContext,
} from 'oidc-provider';
import authorizationSteps from 'oidc-provider/lib/actions/authorization/index.js';
import als from 'oidc-provider/lib/helpers/als.js';
import {
  isValidClientIdUrl,
  resolveClientByMetadataDocument,
} from 'oidc-provider/lib/helpers/client_id_metadata_document.js';
import { issueTokens } from 'oidc-provider/lib/helpers/grant_common.js';
import * as grantHelpers from 'oidc-provider/lib/helpers/grants.js';
import checkPkce from 'oidc-provider/lib/helpers/pkce.js';
import { ExpiredError, NotFoundError, ReRenderError } from 'oidc-provider/lib/helpers/re_render_errors.js';
import instance from 'oidc-provider/lib/helpers/weak_cache.js';
import assembleParams from 'oidc-provider/lib/shared/assemble_params.js';
import clientAuth, { getClientAuthParams } from 'oidc-provider/lib/shared/client_auth.js';
import cors from 'oidc-provider/lib/shared/cors.js';
import jwtClientAuth from 'oidc-provider/lib/shared/jwt_client_auth.js';
import rejectDupes from 'oidc-provider/lib/shared/reject_dupes.js';
import { urlencoded } from 'oidc-provider/lib/shared/selective_body.js';
import loadSession from 'oidc-provider/lib/shared/session.js';
import { generateXsrf } from 'oidc-provider/lib/shared/xsrf.js';

/** The provider itself reads a metadata document only for a client that its adapter does not have. */
export { isValidClientIdUrl as isDocumentUrl, resolveClientByMetadataDocument as resolveDocument };

export type GrantHandler = (ctx: TokenEndpointGrantContext) => Promise<void>;

/** One of the provider's own grants, so that steps can be put around it. */
export function builtInGrant(provider: Provider, name: string): { handle: GrantHandler; parameters: string[] } {
  const { grantTypeHandlers, grantTypeParams } = instance(provider);
  const handle = grantTypeHandlers.get(name);
  if (!handle) throw new Error(`oidc-provider has no ${name} grant`);
  return { handle, parameters: [...(grantTypeParams.get(name) ?? [])] };
}

/** `registerResponseMode` leaves a mode that the provider already has as it is. */
export function replaceResponseMode(
  provider: Provider,
  name: string,
  respond: (ctx: KoaContextWithOIDC, redirectUri: string, answer: Record<string, unknown>) => void,
): void {
  instance(provider).responseModes.set(name, respond);
}

/** Lets `amend` replace a token request's form once the provider has read it, and before it authenticates the client. */
export function amendTokenForm(provider: Provider, amend: (ctx: Context, form: object) => object): void {
  Object.defineProperty(provider.OIDCContext.prototype, 'body', {
    set(this: { ctx: Context; route: string }, form: object) {
      const value = this.route === 'token' ? amend(this.ctx, form) : form;
      Object.defineProperty(this, 'body', { value, writable: true, enumerable: true, configurable: true });
    },
  });
}

/** Lets `amend` change a request's parameters once the provider has read them, and before it checks any. */
export function amendParameters(
  provider: Provider,
  amend: (params: Record<string, unknown>, ctx?: Context) => void,
): void {
  Object.defineProperty(provider.OIDCContext.prototype, 'params', {
    set(this: { ctx: Context; route: string; body?: Record<string, unknown> }, value: Record<string, unknown>) {
      amend(value, this.ctx);
      // What is kept of a pushed request is its form.
      if (this.route === 'pushed_authorization_request' && this.body) amend(this.body);
      Object.defineProperty(this, 'params', { value, writable: true, enumerable: true, configurable: true });
    },
  });
}

/** The provider wants a client's redirect URIs to be all for the web or all for an app. `config/rules/` checks ours. */
export function skipRedirectUriRules(provider: Provider): void {
  Object(provider.Client).Schema.prototype.redirectUris = () => {};
}

/** What the provider does for a /logout with no parameters, for a request whose own it has refused. */
export function beginPlainLogout(provider: Provider, ctx: Context): Promise<void> {
  ctx.oidc ??= Object.assign(new provider.OIDCContext(ctx), { route: 'end_session' });
  ctx.oidc.params = {};
  delete ctx.oidc.entities.Client;
  return als.run(ctx, () => loadSession(ctx, () => generateXsrf(ctx, async () => {})));
}

export function passesPkce(verifier: string | undefined, challenge: unknown, method: unknown): boolean {
  try {
    checkPkce(verifier, challenge, method);
    return true;
  } catch {
    return false;
  }
}

/** The provider's check of `private_key_jwt` at /token, which uses the assertion up. False if keys have to be fetched first. */
export async function checkAssertion(provider: Provider, clientId: string, client_assertion: string): Promise<boolean> {
  const client = await provider.Client.find(clientId);
  const keys = Object(client).asymmetricKeyStore;
  if (client?.clientAuthMethod !== 'private_key_jwt' || !keys.fresh()) return false;
  const audiences = new Set([provider.issuer, provider.urlFor('token')]);
  const oidc = {
    provider,
    client,
    params: { client_assertion },
    isFapi() {},
    clientJwtAuthExpectedAudience: () => audiences,
  };
  await jwtClientAuth({ oidc }, keys, (alg) => !alg.startsWith('HS'));
  return true;
}

/** What the caller has shown that it holds. */
interface Proof {
  dPoP: grantHelpers.DPoPValidationResult | undefined;
  cert: X509Certificate | string | undefined;
}

/** The request's DPoP proof and certificate. Throws if the proof is bad, or if the client must send one and has not. */
export async function checkedProof(ctx: TokenEndpointGrantContext): Promise<Proof> {
  const dPoP = await grantHelpers.validateDpop(ctx.oidc.provider, ctx);
  grantHelpers.checkDpopRequired(ctx.oidc.provider, ctx, dPoP);
  return { dPoP, cert: grantHelpers.checkMtlsCert(ctx.oidc.provider, ctx) };
}

/** Uses a proof up, and binds a token to its key or certificate. */
export async function useProof(
  ctx: TokenEndpointGrantContext,
  { dPoP, cert }: Proof,
  token: AccessToken,
): Promise<void> {
  await grantHelpers.checkDpopReplay(ctx.oidc.provider, ctx, dPoP, ctx.oidc.client.clientId);
  if (cert) token.setThumbprint('x5t', cert);
  if (dPoP) token.setThumbprint('jkt', dPoP.thumbprint);
}

/** Answers a token request with the code that answers a redeemed authorization code. */
export function answerAsForCode(
  ctx: KoaContextWithOIDC,
  source: AuthorizationCode,
  grant: Grant,
  proof: Proof,
): Promise<void> {
  const { provider } = ctx.oidc;
  const helpers = {
    resolveAndApplyResource: grantHelpers.resolveAndApplyResource.bind(undefined, provider),
    applyAuthorizationDetails: grantHelpers.applyAuthorizationDetails.bind(undefined, provider),
    buildTokenResponse: grantHelpers.buildTokenResponse.bind(undefined, provider),
  };
  return issueTokens(provider, helpers, ctx, source, grant, { gty: 'password', entityLabel: 'password', ...proof });
}

/** Puts before `handle` the steps with which the provider begins a route: CORS, the form, client authentication. */
export function forAuthenticatedClient(
  provider: Provider,
  route: string,
  parameters: string[],
  handle: (ctx: KoaContextWithOIDC) => Promise<void>,
): Middleware[] {
  return [
    (ctx, next) => {
      ctx.oidc = Object.assign(new provider.OIDCContext(ctx), { route });
      ctx.set('Cache-Control', 'no-store');
      return next();
    },
    cors({ allowMethods: 'POST', clientBased: true, maxAge: 3600 }),
    urlencoded,
    (ctx, next) => assembleParams(new Set([...parameters, ...getClientAuthParams(ctx)]), ctx, next),
    ...clientAuth,
    (ctx, next) => rejectDupes({}, ctx, next),
    (ctx) => handle(ctx as KoaContextWithOIDC),
  ];
}

/**
 * What the provider does once its own form for a user code is confirmed: the login and consent policy, then the
 * approval. That form is left out, since it needs a stored session, and locks a code whose login is abandoned.
 */
export function authorizeDevice(provider: Provider, ctx: Context, id: string): Promise<void> {
  const oidc = Object.assign(new provider.OIDCContext(ctx), { route: 'code_verification' });
  ctx.oidc = oidc;
  return als.run(ctx, async () => {
    const code = await provider.DeviceCode.find(id, { ignoreExpiration: true });
    if (!code) throw new NotFoundError();
    if (code.isExpired || code.error) throw new ExpiredError();
    oidc.entity('DeviceCode', code);
    const steps = [loadSession, ...authorizationSteps('code_verification')];
    await steps.reduceRight<Next>(
      (next, step) => async () => step(ctx, next),
      async () => {},
    )();
  });
}

/** The errors at which the provider would show its form for a user code again. */
export function isReRenderError(error: unknown): error is Error {
  return error instanceof ReRenderError;
}

/** Makes every URL and cookie follow the issuer, whatever `Host` and `X-Forwarded-*` say. */
export function pinToIssuer(provider: Provider): void {
  const { protocol, host } = new URL(provider.issuer);
  Object.defineProperties(provider.request, { protocol: { value: protocol.slice(0, -1) }, host: { value: host } });
  provider.OIDCContext.prototype.urlFor = (name, options) => provider.urlFor(name, options);
}
