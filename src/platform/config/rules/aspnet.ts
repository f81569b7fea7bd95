import type { Cursor } from '../cursor.ts';
import { flag } from '../schema/values.ts';
import { hasCredentials } from './clients.ts';

export function checkAspNetCompat(file: Cursor, clients: Map<string, Cursor>): void {
  const place = file.at('aspnet_compat').at('client_id');
  if (place.text === undefined) return;
  const client = clients.get(place.text);
  if (!client) {
    place.refuse('is not the client_id of any of clients');
    return;
  }
  if (hasCredentials(client)) {
    place.refuse('must name a public client, with no client_secret, jwks or jwks_uri: these apps send no credentials');
  }
  if (![...client.at('grant_types').texts()].some(([type]) => type === 'password')) {
    place.refuse('must name a client that has password in its grant_types');
  }
  if (flag.safeParse(client.at('dpop_bound_access_tokens').value).data === true) {
    place.refuse('must name a client without dpop_bound_access_tokens: these apps send no proof');
  }
}
