import { isLoopbackHost } from '../address.ts';
import type { Cursor } from '../cursor.ts';

export function checkServer(file: Cursor): void {
  checkTransport(file.at('issuer'), file);
  if (file.at('tls').given && file.at('issuer').text?.startsWith('http:')) {
    file.at('issuer').refuse('must use https, since tls is set');
  }
  if (file.at('database_url').given && !file.at('master_key').given) {
    file
      .at('database_url')
      .refuse('needs master_key as well, of 32 characters or more; `openssl rand -hex 32` makes one');
  }
}

export function checkTransport(place: Cursor, file: Cursor): void {
  const url = place.text === undefined ? null : URL.parse(place.text);
  if (url?.protocol !== 'http:' || isLoopbackHost(url.hostname)) return;
  if (file.at('allow_insecure_http').isOn) return;
  place.refuse('must use https, as its host is not loopback; or set allow_insecure_http: true');
}
