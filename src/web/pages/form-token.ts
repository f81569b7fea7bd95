import { randomBytes, timingSafeEqual } from 'node:crypto';
import type { Context } from 'koa';
import { Failure } from '../../platform/http/failure.ts';
import { digest } from '../../platform/store/sealing.ts';
import { WRONG_CSRF_TOKEN } from '../causes.ts';

/** The token for a form that has neither a session nor a login to be tied to. It sets the cookie if there is none. */
export function cookieFormToken(ctx: Context, cookie: string, path: string): string {
  let secret = ctx.cookies.get(cookie, { signed: true });
  if (!secret) {
    secret = randomBytes(32).toString('base64url');
    ctx.cookies.set(cookie, secret, { path, sameSite: 'lax', signed: true });
  }
  return digest(`csrf ${secret}`).toString('base64url');
}

export function requireFormToken(fields: URLSearchParams, expected: string): void {
  if (timingSafeEqual(digest(fields.get('csrf') ?? ''), digest(expected))) return;
  throw new Failure(403, 'invalid_request', WRONG_CSRF_TOKEN());
}
