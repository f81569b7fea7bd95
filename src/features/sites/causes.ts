import { cause, type Worded } from '../../platform/cause.ts';

export const SITE_HEADERS = cause<Worded>('site_headers', {
  description: ({ reason }) => reason,
  advice: 'Have the proxy set X-Forwarded-Proto, -Host and -Uri, or X-Original-URL, to what the visitor asked for.',
});

/** The origin is the caller's text. */
const MAX_ORIGIN = 200;

export const UNKNOWN_SITE = cause<{ origin: string; sites: string }>('unknown_site', {
  message: 'refused.unknown_site',
  reason: ({ origin, sites }) =>
    `the proxy named ${origin.slice(0, MAX_ORIGIN)}, and no site has that scheme, host and port; the sites are ${sites}`,
  expected: ({ sites }) => sites,
  advice:
    "Open the site at its `url` exactly. Or add this one to `sites`, or correct the site's `url` or the proxy's headers.",
});
export const NO_SITE_COOKIE = cause('no_site_cookie', {
  reason: 'the request has no cookie of this site',
  advice: 'Open the site in a browser and sign in, and see that the proxy passes on the header Cookie.',
});
export const NO_BINDER_COOKIE = cause('no_binder_cookie', {
  reason: 'this browser did not begin this sign-in: it came back without the cookie that is set at the start',
  advice:
    'Open the site at its `url`. If it is opened under another host name, such as 127.0.0.1 for localhost, the cookie stays with that name. Else the sign-in took too long or began in another browser, or the proxy drops Cookie or Set-Cookie.',
});
