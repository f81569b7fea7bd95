import { distance } from 'fastest-levenshtein';
import { isWebUri } from '../built-ins.ts';
import type { Cursor } from '../cursor.ts';
import { checkTransport } from './server.ts';

const FORBIDDEN_SCHEMES = new Set(['javascript:', 'vbscript:', 'data:', 'blob:', 'file:', 'about:']);

/** One client may serve a site and its mobile app, and then has both kinds of URI. */
export function checkRedirects(client: Cursor, file: Cursor): void {
  const isNative = client.at('application_type').text === 'native';
  const hasSite = client
    .at('redirect_uris')
    .texts()
    .some(([uri]) => isWebUri(uri));
  for (const key of ['redirect_uris', 'post_logout_redirect_uris']) {
    for (const [uri, place] of client.at(key).texts()) {
      const protocol = URL.parse(uri)?.protocol;
      if (protocol === undefined) continue;
      if (FORBIDDEN_SCHEMES.has(protocol)) place.refuse(`cannot use the scheme ${protocol} because no app can own it`);
      // RFC 8252 7.3.
      else if (isNative) checkTransport(place, file);
      else if (!isWebUri(uri) && (!hasSite || isMistyped(uri, protocol))) {
        place.refuse("must start with https:// or http://; for an app's own scheme, set application_type: native");
      }
    }
  }
}

/** `localhost:3000/callback` and `htps://…` would pass for the schemes of apps. */
function isMistyped(uri: string, protocol: string): boolean {
  return /^[^/]+:\d+([/?]|$)/.test(uri) || ['http:', 'https:'].some((web) => distance(web, protocol) <= 1);
}
