import { DEVICE_CODE } from '../../platform/config/built-ins.ts';
import { summarizeClient } from '../../platform/config/summary.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { allowedScopes } from '../tokens/scope.ts';

/** `key` is its name in JSON, which is that of discovery or of RFC 7591 where they have one. */
export interface Setting {
  key: string;
  label: string;
  value: string | string[];
}

/** What an app has to be told to act as this client, less its secret. Endpoints that it has no use for are left out. */
export function connectionOf(config: Config, client: Client): Setting[] {
  const { issuer } = config;
  const { authentication } = summarizeClient(client);
  const grants = client.grant_types;
  const hasBrowser = client.redirect_uris.length > 0;
  const hasUsers = grants.some((grant) => grant !== 'client_credentials');
  const mustPush = client.require_pushed_authorization_requests;
  const servesApi = [...config.apis.values()].some(({ served_by }) => served_by.includes(client.client_id));
  const hasCertificate = authentication === 'tls_client_auth' || client.tls_client_certificate_bound_access_tokens;
  // RFC 8705, section 5: a certificate may be asked for only at another address.
  const direct = (route: string) => urlOf((hasCertificate && config.client_certificates?.url) || issuer, route);
  const methods: Record<string, string> = { client_secret: 'client_secret_basic', workload: 'private_key_jwt' };
  const method = methods[authentication] ?? authentication;
  const scopes = new Set(allowedScopes(config, client, client.apis, hasUsers ? 'any user' : 'the client'));

  const all: [key: string, label: string, value: Setting['value'] | false][] = [
    ['client_id', 'Client id', client.client_id],
    ['token_endpoint_auth_method', 'Authentication', method],
    ['code_challenge_method', 'PKCE', hasBrowser && client.require_pkce && 'S256'],
    ['grant_types', 'Grants', grants],
    ['redirect_uris', 'Redirect URIs', client.redirect_uris],
    ['scope', 'Allowed scopes', [...scopes].join(' ')],
    ['apis', 'APIs', client.apis],
    ['issuer', 'Issuer', issuer],
    ['discovery_url', 'Discovery URL', urlOf(issuer, '/.well-known/openid-configuration')],
    ['authorization_endpoint', 'Authorization URL', hasBrowser && urlOf(issuer, '/authorize')],
    ['pushed_authorization_request_endpoint', 'Pushed request URL', mustPush && direct('/par')],
    ['device_authorization_endpoint', 'Device URL', grants.includes(DEVICE_CODE) && direct('/device/authorize')],
    ['token_endpoint', 'Token URL', grants.length > 0 && direct('/token')],
    ['userinfo_endpoint', 'Userinfo URL', hasUsers && direct('/userinfo')],
    ['introspection_endpoint', 'Introspection URL', servesApi && direct('/introspect')],
    ['end_session_endpoint', 'Sign-out URL', hasBrowser && urlOf(issuer, '/logout')],
    ['jwks_uri', 'JWKS URL', urlOf(issuer, '/jwks')],
  ];
  return all.flatMap(([key, label, value]) => (value && value.length > 0 ? { key, label, value } : []));
}
