/** The issuer's path without a closing slash: empty, or like `/id`. */
export function basePath(issuer: string): string {
  return new URL(issuer).pathname.replace(/\/$/, '');
}

/** The public URL of a route. It comes from the issuer, never from a request. */
export function urlOf(issuer: string, route: string): string {
  return issuer.replace(/\/$/, '') + route;
}

/** For a cookie that all routes get. The prefix keeps a sibling domain from planting one of its own. */
export function cookieScope(issuer: string): { prefix: string; path: string } {
  const path = basePath(issuer) || '/';
  return { path, prefix: !issuer.startsWith('https:') ? '' : path === '/' ? '__Host-' : '__Secure-' };
}

const METADATA = '/.well-known/oauth-authorization-server';

/** Turns a request target into one below the issuer, whether a proxy kept the issuer's path or stripped it. */
export function belowIssuer(base: string, target: string): string {
  if (base === '') return target;
  const path = target.split('?', 1)[0] ?? '';
  // RFC 8414 3.1 puts the well-known part before the issuer's path.
  if (path === METADATA + base || path === `${METADATA}${base}/`) return METADATA;
  if (path === base) return `/${target.slice(base.length)}`;
  return path.startsWith(`${base}/`) ? target.slice(base.length) : target;
}
