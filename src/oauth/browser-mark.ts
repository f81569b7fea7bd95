// A login that waits for a second factor has no session for a sign-out to end. So what it has been shown is tied to a
// cookie, which the sign-out removes.
import { randomBytes } from 'node:crypto';
import type { Context } from 'koa';
import type { Config } from '../platform/config/types.ts';
import { cookieScope } from '../platform/http/issuer.ts';
import { digest } from '../platform/store/sealing.ts';

type Request = Pick<Context, 'cookies'>;

function cookieOf({ issuer }: Config) {
  const { prefix, path } = cookieScope(issuer);
  return { name: `${prefix}grantor_browser`, options: { path, sameSite: 'lax', signed: false } as const };
}

/** Sets the cookie if there is none. */
export function markBrowser(config: Config, { cookies }: Request): string {
  const { name, options } = cookieOf(config);
  let value = cookies.get(name, options);
  if (!value) {
    value = randomBytes(16).toString('base64url');
    cookies.set(name, value, options);
  }
  return digest(value).toString('base64url');
}

/** With no `mark`, nothing was tied to the browser. */
export function isSameBrowser(config: Config, { cookies }: Request, mark: string | undefined): boolean {
  const { name, options } = cookieOf(config);
  return mark === undefined || mark === digest(cookies.get(name, options) ?? '').toString('base64url');
}

export function forgetBrowser(config: Config, { cookies }: Request): void {
  const { name, options } = cookieOf(config);
  if (cookies.get(name, options)) cookies.set(name, null, options);
}
