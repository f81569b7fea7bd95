import { readPostgresUrl } from '../../store/postgres/url.ts';
import { REDIS_URL_FORMS, readRedisUrl } from '../../store/redis/url.ts';
import { checkedText } from './values.ts';

// The URL parser quietly drops or rewrites these, while the protocol compares URIs as text.
export const parseUrl = (value: string): URL | null => (/[\s\p{Cc}\\]/u.test(value) ? null : URL.parse(value));
const isWeb = (value: string): boolean => /^https?:\/\/[^/]/.test(value);

export const issuer = checkedText((value) => {
  if (!parseUrl(value) || !isWeb(value) || /[^!-~]/.test(value)) return 'must be a URL such as https://id.example.com';
  if (/[?#]/.test(value)) return 'must have no query or fragment';
  const [, , authority = '', ...segments] = value.replace(/\/$/, '').split('/');
  if (authority.includes('@')) return 'must have no user name or password';
  if (!/^[\w.:[\]-]+$/.test(authority)) return 'must have a plain host name or IP address';
  if (segments.some((segment) => !/^[\w.~-]+$/.test(segment) || /^\.\.?$/.test(segment))) {
    return 'must have a path of letters, digits and - _ . ~ between single slashes, with no . or .. part';
  }
  return undefined;
});

function absoluteUriFault(value: string, example: string): string | undefined {
  if (!parseUrl(value)) return `must be an absolute URI with no spaces, such as ${example}`;
  return value.includes('#') ? 'must have no fragment; remove the # and what follows it' : undefined;
}

/** RFC 8707, section 2. */
export const apiId = checkedText((value) => absoluteUriFault(value, 'https://api.example.com'));

/** RFC 6749, section 3.1.2. */
export const redirectUri = checkedText((value) =>
  parseUrl(value)?.hostname.includes('*')
    ? 'is matched exactly, so it takes no wildcard; list each URI'
    : absoluteUriFault(value, 'https://app.example.com/callback'),
);

function webUrlFault(value: string, example: string): string | undefined {
  const url = parseUrl(value);
  if (!url || !isWeb(value)) return `must be a URL such as ${example}`;
  return url.username || url.password ? 'must have no user name or password' : undefined;
}

export const jwksUri = checkedText((value) => webUrlFault(value, 'https://app.example.com/jwks'));

export const backchannelUri = checkedText((value) => {
  const example = 'https://app.example.com/backchannel';
  return webUrlFault(value, example) ?? absoluteUriFault(value, example);
});

export const origin = checkedText((value) =>
  parseUrl(value) && /^[a-z][a-z\d+.-]*:\/\/[^/?#@*]+\/?$/i.test(value)
    ? undefined
    : 'must be an origin such as https://app.example.com, with no path or wildcard',
).transform((value) => {
  // As a browser sends it. The schemes of app web views, such as capacitor:, have no `origin` in the URL standard.
  const { protocol, host } = new URL(value);
  return `${protocol}//${host}`;
});

export const databaseUrl = checkedText((value) =>
  readPostgresUrl(value)
    ? undefined
    : 'must be a URL such as postgres://user:password@host/database, with symbols in the password percent-encoded',
);

export const redisUrl = checkedText((value) => (readRedisUrl(value) ? undefined : REDIS_URL_FORMS));
