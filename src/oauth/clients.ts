import { randomBytes } from 'node:crypto';
import type { Context, Next } from 'koa';
import {
  type ClientAuthMethod,
  type ClientMetadata,
  type Client as ClientModel,
  type Configuration,
  Provider,
} from 'oidc-provider';
import type { Services } from '../core/services.ts';
import { isPublic } from '../platform/config/built-ins.ts';
import { knownMatch, unprovenHashes } from '../platform/config/secrets.ts';
import type { Client, Config } from '../platform/config/types.ts';
import { basicOf, exchangeOf, networkOf } from '../platform/http/exchange.ts';
import { authenticating, clientsByModel, settledOf, stateOf } from './request.ts';
import { responseTypesOf } from './response-types.ts';
import { withDocument } from './strangers/documents.ts';
import { checkWorkload, refusePlatformJwt } from './workloads/assertion.ts';

/** The provider requires a secret. It is never compared, and no HMAC algorithm is enabled that could use it as a key. */
const STAND_IN_SECRET = randomBytes(32).toString('hex');

function authMethod(client: Client): ClientAuthMethod {
  if (isPublic(client)) return 'none';
  if (client.tls_client_auth_subject_dn) return 'tls_client_auth';
  // The provider takes a secret by Basic or by post, whichever of the two is registered.
  return client.secret_hashes.length > 0 || client.workload ? 'client_secret_basic' : 'private_key_jwt';
}

export function metadataOf(client: Client): ClientMetadata {
  const method = authMethod(client);
  return {
    client_id: client.client_id,
    client_secret: method === 'client_secret_basic' ? STAND_IN_SECRET : undefined,
    token_endpoint_auth_method: method,
    jwks: client.jwks,
    jwks_uri: client.jwks_uri,
    application_type: client.application_type,
    grant_types: client.grant_types,
    response_types: responseTypesOf(client),
    dpop_bound_access_tokens: client.dpop_bound_access_tokens,
    tls_client_auth_subject_dn: client.tls_client_auth_subject_dn,
    tls_client_certificate_bound_access_tokens: client.tls_client_certificate_bound_access_tokens,
    require_pushed_authorization_requests: client.require_pushed_authorization_requests,
    redirect_uris: client.redirect_uris,
    post_logout_redirect_uris: client.post_logout_redirect_uris,
  };
}

export function allowsOrigin(client: Client | undefined, origin: string): boolean {
  // An app's own scheme has the origin "null", and so has any sandboxed frame.
  if (!client || origin === 'null') return false;
  return client.allowed_origins.includes(origin) || client.redirect_uris.some((uri) => new URL(uri).origin === origin);
}

/**
 * The provider hashes an adapter's client at every look-up, and remembers about a hundred. Past that it would validate
 * them again, and fetch their `jwks_uri` again. So it is asked once for each client.
 */
export function rememberClients(provider: Provider, services: Services): void {
  const fromAdapter = provider.Client.find.bind(provider.Client);
  const models = new WeakMap<Client, ClientModel>();
  provider.Client.find = async (id) => {
    const ctx = Provider.ctx ?? authenticating.getStore();
    const client = await withDocument(provider, services, ctx, id, await services.clients.find(id));
    if (!client) return undefined;
    if (ctx && stateOf(ctx).platformJwt && !client.workload && !ctx.oidc.client) refusePlatformJwt();
    const known = models.get(client);
    if (known) return known;
    const model = await fromAdapter(id);
    if (!model) return undefined;
    models.set(client, model);
    clientsByModel.set(model, client);
    return model;
  };
}

export function clientAuthMethods({ client_certificates }: Config): ClientAuthMethod[] {
  const always: ClientAuthMethod[] = ['client_secret_basic', 'client_secret_post', 'private_key_jwt', 'none'];
  return client_certificates?.trust ? [...always, 'tls_client_auth'] : always;
}

export const clientSettings: Configuration = {
  clientBasedCORS: (_ctx, origin, model) => allowsOrigin(clientsByModel.get(model), origin),
  pkce: { required: (_ctx, model) => clientsByModel.get(model)?.require_pkce ?? true },
};

export function formDecode(text: string): string | undefined {
  if (!text.includes('%') && !text.includes('+')) return text;
  try {
    return decodeURIComponent(text.replaceAll('+', ' '));
  } catch {
    return undefined;
  }
}

/** What a secret from a Basic header may mean: some clients form-encode it, and some do not. */
export function readingsOf(secret: string): string[] {
  const decoded = formDecode(secret) ?? secret;
  return decoded === secret ? [secret] : [decoded, secret];
}

/** Checks secrets against the file's hashes. The middleware that it returns goes before the provider. */
export function checkSecretsByHash(
  provider: Provider,
  { config, clients, newestClients, secretGuesses }: Services,
): (ctx: Context, next: Next) => Promise<void> {
  const setAside = new WeakMap<Context, { id: string; readings: string[] }>();
  provider.Client.prototype.compareClientSecret = async function (secret) {
    const ctx = authenticating.getStore();
    if (ctx && settledOf(ctx.req).wrongSecret) return false;
    const { id, readings } = (ctx && setAside.get(ctx)) ?? { id: this.clientId, readings: [secret] };
    const client = id === this.clientId ? await newestClients().find(id) : undefined;
    const network = networkOf(ctx && exchangeOf(ctx).ip);
    const count = (isRight: boolean): boolean => secretGuesses.guess(network, this.clientId, () => isRight);
    if (!client) return count(false);
    if (ctx && (client.workload || stateOf(ctx).platformJwt))
      return checkWorkload(config, ctx, client).then(() => true);

    let match = knownMatch(client, readings);
    if (match || unprovenHashes(client).length === 0) count(match !== undefined);
    else match = await (await import('./slow-secrets.ts')).slowMatch(client, readings, count);
    if (ctx) stateOf(ctx).secretHash = match;
    return match !== undefined;
  };

  // RFC 6749 2.3.1 form-encodes Basic credentials. `curl -u` and many libraries do not, and the provider refuses those.
  // So where the two readings differ, both are kept here, and the provider is handed a stand-in for the secret. That
  // is worth nothing by itself, as a server that mounts Grantor can see the header.
  const withStandIn = async (ctx: Context, next: Next): Promise<void> => {
    const { id: rawId = '', secret: rawSecret = '' } = basicOf(ctx.get('Authorization')) ?? {};
    if (rawId && /[%+]|[^ -~]/.test(rawId + rawSecret)) {
      // The id must not depend on the secret, or wrong guesses would count against no client.
      const id = (await clients.find(formDecode(rawId)))?.client_id ?? rawId;
      setAside.set(ctx, { id, readings: readingsOf(rawSecret) });
      ctx.req.headers.authorization = `Basic ${Buffer.from(`${encodeURIComponent(id)}:checked`).toString('base64')}`;
    }
    return next();
  };
  return (ctx, next) => authenticating.run(ctx, withStandIn, ctx, next);
}
