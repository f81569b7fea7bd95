import { assembleClient } from '../../platform/config/assemble.ts';
import { client } from '../../platform/config/schema/client.ts';
import { newSecret } from '../../platform/config/secrets.ts';
import type { Client } from '../../platform/config/types.ts';
import { text } from '../../platform/text/catalogue.ts';

/** The schema refuses an id that starts so, and so no file can have one. */
export const OWN_PREFIX = 'urn:grantor:';
export const OWN_CLIENT = `${OWN_PREFIX}account`;
export const OWN_CALLBACK = '/account/signed-in';

/** That of Grantor's own pages, or of a site. No list of clients or of a user's apps has these. */
export function isOwnClient(id: string): boolean {
  return id.startsWith(OWN_PREFIX);
}

/** A client that gets codes and no tokens: nobody has the secret that /token would ask for. */
export function builtInClient(client_id: string, callback: string): Client {
  const entry = client.parse({
    client_id: 'own',
    client_secret: newSecret(),
    grant_types: ['authorization_code'],
    scope: 'openid',
  });
  return { ...assembleClient(entry, 1), client_id, redirect_uris: [callback] };
}

/**
 * The client through which Grantor's own pages have people sign in, so that they pass the same checks as for any
 * app. The pages use only the session that results.
 */
export function ownClient(issuer: string): Client {
  return {
    ...builtInClient(OWN_CLIENT, issuer.replace(/\/$/, '') + OWN_CALLBACK),
    get client_name() {
      return text('account.as_app');
    },
  };
}
