import type { EventEmitter } from 'node:events';
import type { Context, Next } from 'koa';
import { errors } from 'oidc-provider';
import { DEVICE_CODE } from '../platform/config/built-ins.ts';
import { exchangeOf } from '../platform/http/exchange.ts';
import { Failure, ProtocolFailure } from '../platform/http/failure.ts';
import { bodyTooLarge, PROTOCOL_BODY } from '../platform/http/limits.ts';
import { jwksFailureIn } from './clients.ts';
import { stateOf } from './request.ts';

const EVENTS = [
  'server_error',
  'authorization.error',
  'grant.error',
  'pushed_authorization_request.error',
  'device_authorization.error',
  'userinfo.error',
  'discovery.error',
  'end_session.error',
  'end_session_confirm.error',
  'end_session_success.error',
];

/** The provider answers its own errors and only announces them. This keeps each for `reportErrors`. */
export function catchProviderErrors(provider: EventEmitter): void {
  for (const event of EVENTS) {
    provider.on(event, (ctx: Context, error: unknown) => {
      stateOf(ctx).error = error;
    });
  }
  // Koa announces here a connection that broke while it was being answered. The request's log line says so.
  provider.on('error', () => {});
}

function asFailure(ctx: Context, error: errors.OIDCProviderError): Failure {
  const description = error.error_description ?? error.error;
  if (error.error_detail === 'request entity too large') return bodyTooLarge(PROTOCOL_BODY);
  if (error instanceof errors.SessionNotFound) return new Failure(400, 'expired', description);
  // RFC 6749 5.2 and RFC 7662 2.3 make this a failed authentication; the provider calls it a malformed request.
  if (description === 'no client authentication mechanism provided') {
    return new Failure(401, 'invalid_client', description, {
      headers: { 'WWW-Authenticate': 'Basic realm="grantor"' },
    });
  }
  // RFC 8628 3.2 takes its errors from RFC 6749 5.2; the provider calls this a malformed request.
  if (description === `${DEVICE_CODE} is not allowed for this client`) {
    return new ProtocolFailure(400, 'unauthorized_client', description);
  }
  // RFC 9449 5. The provider says invalid_grant, at which an app would sign its user out.
  if (error instanceof errors.InvalidGrant && error.error_detail?.startsWith('DPoP proof JWT')) {
    return new ProtocolFailure(400, 'invalid_dpop_proof', error.error_detail);
  }
  // A cause's message can quote the input that it failed to parse.
  const detail = error.cause instanceof SyntaxError ? undefined : (jwksFailureIn(error) ?? error.error_detail);
  const status = Math.max(error.statusCode, 400);
  return new ProtocolFailure(status, error.error, description, { reason: stateOf(ctx).inactive ?? detail });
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
  exchange.error = failure.code;
  exchange.reason = failure.reason ?? failure.message;
}
