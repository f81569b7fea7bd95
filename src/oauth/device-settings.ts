import type { Middleware } from 'koa';
import type { Configuration } from 'oidc-provider';
import { Failure } from '../platform/http/failure.ts';
import { INTERACTION_EXPIRED } from './causes.ts';
import { isReRenderError } from './internals.ts';
import { stateOf } from './request.ts';

export const DEVICE_SECONDS = 10 * 60;
export const POLL_SECONDS = 5;

/** The provider wraps a denial, and has errors of its own for a code that is gone, expired or decided on. */
export function deviceLoginError(error: unknown): unknown {
  if (!isReRenderError(error)) return error;
  return error.cause ?? new Failure(400, 'expired', INTERACTION_EXPIRED({ reason: error.message }));
}

/** `features/device/` draws the pages. */
export const deviceFlow: NonNullable<Configuration['features']>['deviceFlow'] = {
  enabled: true,
  charset: 'base-20',
  mask: '****-****',
  deviceInfo: () => ({}),
  successSource: () => {},
  // The provider calls this with whatever ended a login.
  userCodeInputSource: (ctx, _form, _out, error) => {
    stateOf(ctx).error = deviceLoginError(error);
    // It has just put a token for its own form in the session, and would fail to save that for an unknown browser.
    Object.assign(ctx.oidc.session ?? {}, { state: undefined, touched: false });
  },
};

export const addInterval: Middleware = async (ctx, next) => {
  await next();
  if (ctx.status === 200) Object(ctx.body).interval = POLL_SECONDS;
};
