import type { Site } from '../../platform/config/types.ts';
import { isPlainPath } from '../../platform/http/plain-path.ts';

/** The way back travels in URLs, and proxies take 8 KiB for a request's first line. */
const MAX_WAY_BACK = 5000;

/** A path that an app could read as another one is never public, since apps differ in how they do. */
export function isPublicPath({ public_paths }: Site, path: string): boolean {
  const covers = (one: string): boolean => path === one || path.startsWith(one.endsWith('/') ? one : `${one}/`);
  return public_paths.some(covers) && isPlainPath(path);
}

/** The `state` of a sign-in, which holds where it ends. What is too long loses its query, and then its path. */
export function stateFor({ target, path }: { target: string; path: string }): string {
  const wayBack = [target, path].find(({ length }) => length <= MAX_WAY_BACK) ?? '/';
  return Buffer.from(wayBack, 'latin1').toString('base64url');
}

/** Anybody can make up a `state`. Whatever it holds, this is a page of the site. */
export function wayBackIn(site: Site, state: string): string {
  const target = Buffer.from(state, 'base64url').toString('latin1');
  const escaped = target.replace(/[^!-~]/g, (byte) => `%${Buffer.from(byte, 'latin1').toString('hex')}`);
  const url = site.url + escaped;
  return target.startsWith('/') && !new URL(url).pathname.startsWith('/_grantor/') ? url : `${site.url}/`;
}
