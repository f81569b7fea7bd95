import type { RouterContext } from '@koa/router';
import type { Context, Middleware, Next } from 'koa';
import { type BodyLimit, bodyTooLarge, OTHER_BODY, PROTOCOL_BODY } from './body.ts';
import { NO_SUCH_ADDRESS, WRONG_METHOD } from './causes.ts';
import { exchangeOf } from './exchange.ts';
import { Failure, failureFrom, PROBLEM_TYPE, problemBody } from './failure.ts';

export type ShowFailure = (ctx: Context, failure: Failure) => void;

/** The first step of every route: it names the route in the log, limits the body, and says how failures look. */
export function answering(limit: BodyLimit, show: ShowFailure): Middleware {
  return async (ctx, next) => {
    exchangeOf(ctx).route = String(ctx._matchedRoute);
    try {
      if (ctx.request.length > limit.bytes) throw bodyTooLarge(limit);
      await next();
    } catch (error) {
      fail(ctx, error, show);
    }
  };
}

export function fail(ctx: Context, error: unknown, show: ShowFailure): void {
  const failure = failureFrom(error, ctx);
  // A redirect that was being prepared may hold a code.
  ctx.remove('Location');
  ctx.status = failure.status;
  ctx.set({ ...failure.headers, 'Cache-Control': 'no-store' });
  show(ctx, failure);
  // Unread, the rest of a body would stall the connection before the caller reads this answer.
  ctx.req.resume();
}

export const showProblem: ShowFailure = (ctx, failure) => {
  ctx.body = problemBody(failure, exchangeOf(ctx).id);
  ctx.set('Content-Type', PROBLEM_TYPE);
};

/** RFC 6749 5.2. */
const showOAuthError: ShowFailure = (ctx, { code, message }) => {
  ctx.type = 'json';
  ctx.body = { error: code, error_description: message };
};

export const protocolRoute = answering(PROTOCOL_BODY, showOAuthError);
export const apiRoute = answering(OTHER_BODY, showProblem);

/** Runs after the router, and lets through only what it matched. */
export function refuseUnrouted(showPage: ShowFailure) {
  return async (ctx: Context & Pick<RouterContext, 'matched'>, next: Next): Promise<void> => {
    if (exchangeOf(ctx).route) return next();
    const allow = [...new Set(ctx.matched?.flatMap((layer) => layer.methods))].sort().join(', ');
    const failure = allow
      ? new Failure(405, 'method_not_allowed', WRONG_METHOD({ allow }), { headers: { Allow: allow } })
      : new Failure(404, 'not_found', NO_SUCH_ADDRESS());
    fail(ctx, failure, ctx.accepts('json', 'html') === 'html' ? showPage : showProblem);
  };
}

/** A 303, so that a browser never sends a form on to where it is led (RFC 9700 4.12). */
export function seeOther(ctx: Context, url: string): void {
  ctx.status = 303;
  ctx.redirect(url);
}

/** For public documents. Endpoints that a client calls allow only that client's origins. */
export async function openToAnyOrigin(ctx: Context, next: Next): Promise<void> {
  ctx.set('Access-Control-Allow-Origin', '*');
  if (ctx.method !== 'OPTIONS') return next();
  ctx.set({ 'Access-Control-Allow-Methods': 'GET', 'Access-Control-Max-Age': '3600' });
  const headers = ctx.get('Access-Control-Request-Headers');
  if (headers) ctx.set('Access-Control-Allow-Headers', headers);
  ctx.status = 204;
}
