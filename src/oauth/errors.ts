import type { EventEmitter } from 'node:events';
import type { Context, Next } from 'koa';
import { errors } from 'oidc-provider';
import { isStranger } from '../core/clients/clients.ts';
import { bodyTooLarge, PROTOCOL_BODY } from '../platform/http/body.ts';
import { BODY_TOO_LARGE } from '../platform/http/causes.ts';
import { exchangeOf, noteRefusal } from '../platform/http/exchange.ts';
import { Failure, ProtocolFailure } from '../platform/http/failure.ts';
import { GRANT_NOT_ALLOWED, NO_CREDENTIALS, PROOF_MISSING, PROOF_REPLAYED } from './causes.ts';
import { causeOfProviderError } from './provider-causes.ts';
import { identifiedClient, ownCauseOf, stateOf } from './request.ts';

const EVENTS = [
  'server_error',
  'authorization.error',
  'grant.error',
  'pushed_authorization_request.error',
  'device_authorization.error',
  'userinfo.error',
  'discovery.error',
  'registration_create.error',
  'end_session.error',
  'end_session_confirm.error',
  'end_session_success.error',
];

/** Anyone can be a stranger, so an error goes to one only once a person has seen where that is (RFC 9700 4.11.2). */
function mayRedirect(ctx: Context): boolean {
  const client = identifiedClient(ctx);
  const login = ctx.oidc?.entities.Interaction;
  return !client || !isStranger(client) || (login?.prompt.name === 'consent' && login.result !== undefined);
}

/** The provider answers its own errors and only announces them. This keeps each for `reportErrors`. */
export function catchProviderErrors(provider: EventEmitter): void {
  for (const event of EVENTS) {
    provider.on(event, (ctx: Context, error: unknown) => {
      stateOf(ctx).error = error;
      if (!mayRedirect(ctx)) Object(error).allow_redirect = false;
    });
  }
  // Koa announces here a connection that broke while it was being answered. The request's log line says so.
  provider.on('error', () => {});
}

function asFailure(ctx: Context, error: errors.OIDCProviderError): Failure {
  const message = error.error_description ?? error.error;
  const cause = ownCauseOf(error) ?? causeOfProviderError(error);
  if (cause.is(BODY_TOO_LARGE)) return bodyTooLarge(PROTOCOL_BODY);
  if (error instanceof errors.SessionNotFound) return new Failure(400, 'expired', cause, { message });
  // RFC 6749 5.2 and RFC 7662 2.3 make this a failed authentication; the provider calls it a malformed request.
  if (cause.is(NO_CREDENTIALS)) {
    return new Failure(401, 'invalid_client', cause, {
      message,
      headers: { 'WWW-Authenticate': 'Basic realm="grantor"' },
    });
  }
  // RFC 8628 3.2 takes its errors from RFC 6749 5.2; the provider calls this a malformed request.
  if (cause.is(GRANT_NOT_ALLOWED)) return new ProtocolFailure(400, 'unauthorized_client', cause, { message });
  // RFC 9449 5. The provider says invalid_grant, at which an app would sign its user out.
  if (error instanceof errors.InvalidGrant && cause.is(PROOF_MISSING, PROOF_REPLAYED)) {
    return new ProtocolFailure(400, 'invalid_dpop_proof', cause, { message: cause.reason });
  }
  const status = Math.max(error.statusCode, 400);
  return new ProtocolFailure(status, error.error, stateOf(ctx).inactive ?? cause, { message });
}

/**
 * Turns the provider's errors into our failures, so that all are answered and logged alike, and a store that is
 * down gives 503. An error that was sent back to the app stays as it is.
 */
export async function reportErrors(ctx: Context, next: Next): Promise<void> {
  const state = stateOf(ctx);
  const exchange = exchangeOf(ctx);
  try {
    await next();
  } catch (error) {
    state.error = error;
    state.unanswered = true;
  }
  exchange.client ??= ctx.oidc?.client?.clientId;
  exchange.user ??= state.live?.user.id;
  if (!state.error) return;
  if (!(state.error instanceof errors.OIDCProviderError)) throw state.error;

  const failure = asFailure(ctx, state.error);
  const sentToApp = (ctx.oidc?.route === 'authorization' || ctx.oidc?.route === 'resume') && !state.unanswered;
  if (!sentToApp) throw failure;
  noteRefusal(ctx, failure.cause, failure.code);
}
