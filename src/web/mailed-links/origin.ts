import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { cookieScope } from '../../platform/http/issuer.ts';
import { digest } from '../../platform/store/sealing.ts';
import type { LoginRequest } from '../login/steps.ts';
import type { PageRequest } from '../services.ts';
import { sealRequest } from './way-back.ts';

export const LINK_SECONDS = 24 * 60 * 60;

/** Where a mailed link was asked for: the browser, and the login that waits for it. */
export const originSchema = z.object({
  browser: z.string(),
  login: z.string().optional(),
  request: z.string().optional(),
});
export type Origin = z.infer<typeof originSchema>;

function cookieOf({ services, ctx }: PageRequest): { name: string; path: string; value: string | undefined } {
  const { prefix, path } = cookieScope(services.config.issuer);
  const name = `${prefix}grantor_asked`;
  return { name, path, value: ctx.cookies.get(name, { signed: false })?.match(/^[\w-]{43}$/)?.[0] };
}

export function markOrigin(request: PageRequest | LoginRequest): Origin {
  const { name, path, value = randomBytes(32).toString('base64url') } = cookieOf(request);
  request.ctx.cookies.set(name, value, { path, sameSite: 'lax', signed: false, maxAge: LINK_SECONDS * 1000 });
  const waiting = 'login' in request && { login: request.login.id, request: sealRequest(request) };
  return { browser: digest(value).toString('base64url'), ...waiting };
}

export function isOrigin(request: PageRequest, origin: Origin): boolean {
  const { value } = cookieOf(request);
  return value !== undefined && digest(value).toString('base64url') === origin.browser;
}
