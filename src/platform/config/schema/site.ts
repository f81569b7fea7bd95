import { z } from 'zod';
import { isPlainPath } from '../../http/plain-path.ts';
import { parseUrl } from './urls.ts';
import { checkedText, list, role, text } from './values.ts';

/** It becomes part of a cookie's name. */
const id = text.regex(/^[\w.-]{1,64}$/, 'must be at most 64 letters, digits and - _ .');

export function siteUrlFault(value: string): string | undefined {
  const url = parseUrl(value);
  const [, authority, rest] = /^https?:\/\/([^/?#]+)(.*)$/i.exec(value) ?? [];
  if (!url || !authority) return 'must be a URL such as https://wiki.example.com';
  if (authority.includes('@')) return 'must have no user name or password';
  if (!/^[\w.:[\]-]+$/.test(url.host)) return 'must have a plain host name or IP address, with no wildcard';
  // A browser keeps nothing of one path from the scripts of another.
  return rest === '' || rest === '/' ? undefined : 'must have no path or query, since a site is a whole host';
}

const publicPath = checkedText((value) => {
  if (value === '/') return 'would make the whole site public; list the paths that are';
  if (value.includes('*')) return 'takes no wildcard; a path such as /assets covers all that is below it';
  return isPlainPath(value)
    ? undefined
    : 'must be a path such as /health, in ASCII, with no query, %, ;, doubled slash, or . or .. part';
});

export const site = z.strictObject({
  id: id.describe('Its name in the log, and in the name of its cookie.'),
  name: text.optional().describe('The name that people see. Unset: id.'),
  url: checkedText(siteUrlFault)
    .transform((value) => new URL(value).origin)
    .describe('Where people open it, such as https://wiki.example.com, with no path.'),
  require_roles: list(role).prefault([]).describe('A user needs one of these roles to open it. Empty: everyone.'),
  public_paths: list(publicPath).prefault([]).describe('Paths that need no sign-in, each with all that is below it.'),
});
