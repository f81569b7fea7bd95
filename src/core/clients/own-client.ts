import { randomBytes } from 'node:crypto';
import type { Client } from '../../platform/config/types.ts';
import { text } from '../../platform/text/catalogue.ts';

export const OWN_CLIENT = 'urn:grantor:account';
export const OWN_CALLBACK = '/account/signed-in';

/**
 * The client through which Grantor's own pages have people sign in, so that they pass the same checks as for any
 * app. The pages use only the session that results: nobody has the secret that would redeem the code.
 */
export function ownClient(issuer: string): Client {
  return {
    client_id: OWN_CLIENT,
    get client_name() {
      return text('account.as_app');
    },
    secret_hashes: [randomBytes(32)],
    application_type: 'web',
    grant_types: ['authorization_code'],
    redirect_uris: [issuer.replace(/\/$/, '') + OWN_CALLBACK],
    post_logout_redirect_uris: [],
    apis: [],
    scope: ['openid'],
    consent: false,
    require_roles: [],
    require_pkce: false,
    dpop_bound_access_tokens: false,
    require_pushed_authorization_requests: false,
    allowed_origins: [],
    access_ttl: 1,
    roles: [],
  };
}
