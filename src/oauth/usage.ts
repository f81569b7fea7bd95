import { decodeProtectedHeader } from 'jose';
import type { Context, Middleware } from 'koa';
import type { KoaContextWithOIDC, Provider } from 'oidc-provider';
import { isOwnClient } from '../core/clients/own-client.ts';
import { registeredUri } from '../core/clients/usage/recorder.ts';
import type { Services } from '../core/services.ts';
import type { Client } from '../platform/config/types.ts';
import { exchangeOf } from '../platform/http/exchange.ts';
import { allowsOrigin } from './clients.ts';
import { identifiedClient, isAccountable, stateOf, textParam } from './request.ts';

/** Goes before `reportErrors`, which throws for every refusal, so only what succeeded is recorded. */
export function recordUse(services: Services): Middleware {
  return async (ctx: Context, next) => {
    await next();
    const client = identifiedClient(ctx);
    if (!client || ctx.status >= 300) return;
    const gotToken = ctx.oidc.route === 'token';
    // Anybody can make the other calls, in a public client's name or as a stranger.
    if (!gotToken && !isAccountable(client)) return;
    noteCaller(services, client, ctx);
    if (!gotToken) return noteCall(services, client, Object(ctx.body));
    const grant = client.grant_types.find((type) => type === ctx.oidc.params.grant_type);
    exchangeOf(ctx).grant = grant;
    noteToken(services, client, grant, stateOf(ctx).audience, Object(ctx.body));
  };
}

function noteCaller(services: Services, client: Client, ctx: Context): void {
  const { usage } = services;
  const { secretHash } = stateOf(ctx);
  if (secretHash) usage.noteSecret(client.client_id, secretHash);
  const origin = ctx.get('Origin');
  if (origin && allowsOrigin(client, origin)) usage.note(client.client_id, 'origins', origin);
  const assertion = ctx.oidc.params.client_assertion;
  if (typeof assertion === 'string') noteKey(services, client, assertion);
}

export function noteKey({ usage }: Services, { client_id, jwks }: Client, assertion: string): void {
  if (!jwks) return;
  const { kid } = decodeProtectedHeader(assertion);
  usage.note(client_id, 'keys', jwks.keys.some((key) => key.kid === kid) ? kid : '');
}

export function noteToken(
  { usage }: Services,
  { client_id }: Client,
  grant: string | undefined,
  audience: string | undefined,
  { scope, token_type }: { scope?: string; token_type?: string },
): void {
  usage.note(client_id, 'token');
  if (grant) usage.note(client_id, 'grant_types', grant);
  if (audience) usage.note(client_id, 'apis', audience);
  if (scope) for (const granted of scope.split(' ')) usage.note(client_id, 'scopes', granted);
  if (token_type !== 'DPoP') usage.note(client_id, 'without', 'dpop');
}

export function noteCall({ usage }: Services, client: Client, answer: Record<string, unknown>): void {
  if (!isAccountable(client)) return;
  const { client_id } = client;
  usage.note(client_id, 'call');
  const { active, aud, client_id: owner } = answer;
  if (active && owner !== client_id) usage.note(client_id, 'served', String(aud));
}

/** A redirect URI is used when a code is sent to it. To ask for one takes no credentials, so that does not count. */
export function recordAuthorizations(provider: Provider, { usage }: Services): void {
  provider.on('authorization.success', (ctx: KoaContextWithOIDC) => {
    const client = identifiedClient(ctx);
    const sent = textParam(ctx, 'redirect_uri');
    if (!client || !sent || isOwnClient(client.client_id)) return;
    const uri = registeredUri(client, 'redirect_uris', sent);
    if (uri) usage.note(client.client_id, 'redirect_uris', uri);
    if (!textParam(ctx, 'code_challenge')) usage.note(client.client_id, 'without', 'pkce');
    const { PushedAuthorizationRequest, Interaction } = ctx.oidc.entities;
    if (!PushedAuthorizationRequest && !Object(Interaction).parJti) usage.note(client.client_id, 'without', 'par');
  });
}
