import type { Api } from './types.ts';

export const ADMIN_ROLE = 'grantor:admin';
export const SUPPORT_ROLE = 'grantor:support';

/** These open the console, so they are given only by name, and cannot be removed. */
export function isBuiltInRole(role: string): boolean {
  return role === ADMIN_ROLE || role === SUPPORT_ROLE;
}

export const TOKEN_EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange';
export const DEVICE_CODE = 'urn:ietf:params:oauth:grant-type:device_code';

export const ADMIN_API: Api = {
  id: 'urn:grantor:admin',
  served_by: [],
  scopes: new Map([
    ['admin:read', { description: 'See all users, roles and keys', roles: [ADMIN_ROLE, SUPPORT_ROLE] }],
    ['admin:write', { description: 'Change users, roles and keys', roles: [ADMIN_ROLE, SUPPORT_ROLE] }],
  ]),
};

/** The scopes that are about the user and belong to no API, with the claims that each releases (OIDC Core 5.4). */
export const STANDARD_SCOPES: ReadonlyMap<string, readonly string[]> = new Map([
  ['openid', ['sub', 'auth_time', 'amr', 'acr']],
  ['offline_access', []],
  [
    'profile',
    [
      'name',
      'given_name',
      'family_name',
      'middle_name',
      'nickname',
      'preferred_username',
      'profile',
      'picture',
      'website',
      'gender',
      'birthdate',
      'zoneinfo',
      'locale',
      'updated_at',
    ],
  ],
  ['email', ['email', 'email_verified']],
  ['address', ['address']],
  ['phone', ['phone_number', 'phone_number_verified']],
  ['roles', ['roles']],
  ['groups', ['groups']],
]);

/** An attribute under one of these names could pass for something that Grantor vouches for. */
export const PROTOCOL_CLAIMS: ReadonlySet<string> = new Set([
  ...['iss', 'sub', 'aud', 'exp', 'nbf', 'iat', 'jti', 'typ'],
  ...['auth_time', 'nonce', 'acr', 'amr', 'azp', 'sid', 'at_hash', 'c_hash', 's_hash', 'sub_jwk', 'events'],
  ...['_claim_names', '_claim_sources'],
  ...['scope', 'client_id', 'cnf', 'act', 'may_act', 'authorization_details', 'active', 'token_type', 'username'],
  ...['gid', 'roles', 'groups', 'email', 'email_verified', 'preferred_username', 'updated_at'],
]);

export function isPublic(client: {
  secret_hashes: Buffer[];
  jwks?: object;
  jwks_uri?: string;
  tls_client_auth_subject_dn?: string;
  workload?: object;
}): boolean {
  return (
    client.secret_hashes.length === 0 &&
    client.jwks === undefined &&
    client.jwks_uri === undefined &&
    client.tls_client_auth_subject_dn === undefined &&
    client.workload === undefined
  );
}

/** Any other redirect URI has the scheme of an app. */
export function isWebUri(uri: string): boolean {
  return /^https?:/i.test(uri);
}
