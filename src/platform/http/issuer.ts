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

const METADATA = ['/.well-known/oauth-authorization-server', '/.well-known/openid-configuration'];

/** Turns a request target into one below the issuer, whether a proxy kept the issuer's path or stripped it. */
export function belowIssuer(base: string, target: string): string {
  // An app adds a well-known path to an issuer that ends in a slash. Other paths stay, as a proxy may have rules on them.
  const doubled = [base, ''].find((start) => target.startsWith(`${start}//.well-known/`));
  if (doubled !== undefined) return target.slice(doubled.length + 1);
  if (base === '') return target;
  const path = target.split('?', 1)[0] ?? '';
  // RFC 8414 3.1 and 5 put the well-known part before the issuer's path.
  const metadata = METADATA.find((one) => path === one + base || path === `${one}${base}/`);
  if (metadata) return metadata;
  if (path === base) return `/${target.slice(base.length)}`;
  return path.startsWith(`${base}/`) ? target.slice(base.length) : target;
}
