import { randomBytes } from 'node:crypto';
import type { Context } from 'koa';
import type { Services } from '../core/services.ts';
import { readsRequests } from '../core/upstreams/connector.ts';
import type { Client, Config } from '../platform/config/types.ts';
import { cookieScope } from '../platform/http/issuer.ts';
import { digest } from '../platform/store/sealing.ts';

type Request = Pick<Context, 'cookies'>;

function cookieOf({ issuer }: Config, name: 'grantor_browser' | 'grantor_recent' | 'grantor_signed_out') {
  const { prefix, path } = cookieScope(issuer);
  return { name: prefix + name, options: { path, sameSite: 'lax', signed: false } as const };
}

// A login that waits for a second factor has no session for a sign-out to end. So what it has been shown is tied to a
// cookie, which the sign-out removes.

/** Sets the cookie if there is none. */
export function markBrowser(config: Config, { cookies }: Request): string {
  const { name, options } = cookieOf(config, 'grantor_browser');
  let value = cookies.get(name, options);
  if (!value) {
    value = randomBytes(16).toString('base64url');
    cookies.set(name, value, options);
  }
  return digest(value).toString('base64url');
}

/** With no `mark`, nothing was tied to the browser. */
export function isSameBrowser(config: Config, { cookies }: Request, mark: string | undefined): boolean {
  const { name, options } = cookieOf(config, 'grantor_browser');
  return mark === undefined || mark === digest(cookies.get(name, options) ?? '').toString('base64url');
}

export function forgetBrowser(config: Config, { cookies }: Request): void {
  const { name, options } = cookieOf(config, 'grantor_browser');
  if (cookies.get(name, options)) cookies.set(name, null, options);
  if (!config.upstreams.filter(readsRequests).some(({ connector }) => connector.isAutomatic)) return;
  cookies.set(cookieOf(config, 'grantor_signed_out').name, '1', options);
}

// An automatic sign-in would undo a sign-out at once. So it rests until the browser is closed, or someone signs in.

export function hasSignedOut(config: Config, { cookies }: Request): boolean {
  const { name, options } = cookieOf(config, 'grantor_signed_out');
  return !!cookies.get(name, options);
}

export function forgetSignOut(config: Config, request: Request): void {
  const { name, options } = cookieOf(config, 'grantor_signed_out');
  if (hasSignedOut(config, request)) request.cookies.set(name, null, options);
}

// A login is gone soon after it ends, and its page stays in the browser's history. A cookie says which apps the latest
// were for, so that such a page can lead back. It only picks among what is registered, so it needs no signature.

const MAX_LOGINS = 5;
const ID_LENGTH = 8;

function entriesOf(config: Config, { cookies }: Request): string[] {
  const { name, options } = cookieOf(config, 'grantor_recent');
  return cookies.get(name, options)?.match(/[\w-]+\.\d*\.[\w-]+/g) ?? [];
}

export function rememberLogin(config: Config, request: Request, id: string, client: Client, uri: unknown): void {
  const index = client.redirect_uris.indexOf(String(uri));
  const entry = [id.slice(0, ID_LENGTH), index < 0 ? '' : index, Buffer.from(client.client_id).toString('base64url')];
  const { name, options } = cookieOf(config, 'grantor_recent');
  request.cookies.set(name, [entry.join('.'), ...entriesOf(config, request)].slice(0, MAX_LOGINS).join('~'), options);
}

export async function recentLogin(
  { config, clients }: Services,
  request: Request,
  id: string,
): Promise<{ client?: Client; redirectUri?: string }> {
  const entry = entriesOf(config, request).find((one) => one.startsWith(`${id.slice(0, ID_LENGTH)}.`));
  const [, index, clientId = ''] = entry?.split('.') ?? [];
  const client = await clients.find(Buffer.from(clientId, 'base64url').toString());
  return { client, redirectUri: index ? client?.redirect_uris[Number(index)] : undefined };
}
