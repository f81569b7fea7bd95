// A login is gone soon after it ends, and its page stays in the browser's history. A cookie says which apps the latest
// were for, so that such a page can lead back. It only picks among what is registered, so it needs no signature.

import type { Context } from 'koa';
import type { Services } from '../core/services.ts';
import type { Client, Config } from '../platform/config/types.ts';
import { cookieScope } from '../platform/http/issuer.ts';

const MAX_LOGINS = 5;
const ID_LENGTH = 8;

type Request = Pick<Context, 'cookies'>;

function cookieOf({ issuer }: Config) {
  const { prefix, path } = cookieScope(issuer);
  return { name: `${prefix}grantor_recent`, options: { path, sameSite: 'lax', signed: false } as const };
}

function entriesOf(config: Config, { cookies }: Request): string[] {
  const { name, options } = cookieOf(config);
  return cookies.get(name, options)?.match(/[\w-]+\.\d*\.[\w-]+/g) ?? [];
}

export function rememberLogin(config: Config, request: Request, id: string, client: Client, uri: unknown): void {
  const index = client.redirect_uris.indexOf(String(uri));
  const entry = [id.slice(0, ID_LENGTH), index < 0 ? '' : index, Buffer.from(client.client_id).toString('base64url')];
  const { name, options } = cookieOf(config);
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
