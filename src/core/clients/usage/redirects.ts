import { isLoopbackHost } from '../../../platform/config/address.ts';
import type { Client } from '../../../platform/config/types.ts';

function withoutPort(uri: string): string | undefined {
  const url = URL.parse(uri);
  if (url?.protocol !== 'http:' || !isLoopbackHost(url.hostname)) return undefined;
  url.port = '';
  return url.href;
}

/** The registered URI that stands for the one sent. A native app may use any port on loopback (RFC 8252 7.3). */
export function registeredUri(
  client: Client,
  list: 'redirect_uris' | 'post_logout_redirect_uris',
  sent: string,
): string | undefined {
  const href = URL.parse(sent)?.href;
  const same = client[list].find((uri) => uri === sent) ?? client[list].find((uri) => new URL(uri).href === href);
  const portless = client.application_type === 'native' && withoutPort(sent);
  return same ?? (portless ? client[list].find((uri) => withoutPort(uri) === portless) : undefined);
}
