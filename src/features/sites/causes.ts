import { cause, type Worded } from '../../platform/cause.ts';

export const SITE_HEADERS = cause<Worded>('site_headers', {
  description: ({ reason }) => reason,
  advice: 'Have the proxy set X-Forwarded-Proto, -Host and -Uri, or X-Original-URL, to what the visitor asked for.',
});
export const UNKNOWN_SITE = cause('unknown_site', {
  message: 'refused.unknown_site',
  reason: 'no site has the scheme, host and port that the proxy named',
  advice: "Add it to `sites`, or correct the site's `url` or the proxy's headers.",
});
export const NO_SITE_COOKIE = cause('no_site_cookie', {
  reason: 'the request has no cookie of this site',
  advice: 'Open the site in a browser and sign in, and see that the proxy passes on the header Cookie.',
});
