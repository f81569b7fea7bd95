import { assembleClient } from '../../platform/config/assemble.ts';
import { client } from '../../platform/config/schema/client.ts';
import { newSecret } from '../../platform/config/secrets.ts';
import type { Client } from '../../platform/config/types.ts';
import { text } from '../../platform/text/catalogue.ts';

export const OWN_CLIENT = 'urn:grantor:account';
export const OWN_CALLBACK = '/account/signed-in';

/**
 * The client through which Grantor's own pages have people sign in, so that they pass the same checks as for any
 * app. The pages use only the session that results: nobody has the secret that would redeem the code.
 */
export function ownClient(issuer: string): Client {
  const entry = client.parse({
    client_id: 'own',
    client_secret: newSecret(),
    grant_types: ['authorization_code'],
    scope: 'openid',
  });
  return {
    ...assembleClient(entry, 1),
    // The schema refuses this id, so that no file can have it.
    client_id: OWN_CLIENT,
    get client_name() {
      return text('account.as_app');
    },
    redirect_uris: [issuer.replace(/\/$/, '') + OWN_CALLBACK],
  };
}
