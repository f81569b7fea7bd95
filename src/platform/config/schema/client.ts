import { z } from 'zod';
import { parseName } from '../../certificates/names.ts';
import { DEVICE_CODE, TOKEN_EXCHANGE } from '../built-ins.ts';
import { HASH_PREFIX, hashedForm, hashSecret } from '../secrets.ts';
import { jwks } from './jwks.ts';
import { backchannelUri, jwksUri, origin, parseUrl, redirectUri } from './urls.ts';
import { checkedText, duration, flag, list, oneOrMore, role, text } from './values.ts';

/** A client with none of these keys is public. */
export const CREDENTIAL_KEYS = [
  'client_secret',
  'client_secret_hash',
  'jwks',
  'jwks_uri',
  'tls_client_auth_subject_dn',
  'workload',
];
const grantType = z.enum([
  'authorization_code',
  'refresh_token',
  'client_credentials',
  'password',
  TOKEN_EXCHANGE,
  DEVICE_CODE,
]);
export const DEFAULT_GRANT_TYPES: z.output<typeof grantType>[] = ['authorization_code', 'refresh_token'];

// RFC 6749, appendix A.1 and A.2.
const PRINTABLE = /^[ -~]+$/;
const HASH_OF_NOTHING = hashedForm('');

const clientId = checkedText((id) =>
  id.startsWith('urn:grantor:')
    ? "cannot start with urn:grantor:, which is for Grantor's own names"
    : PRINTABLE.test(id) && id.length <= 255 && id === id.trim()
      ? undefined
      : 'must be at most 255 printable ASCII characters, with no space at either end',
);

const secret = checkedText((value) => {
  if (!PRINTABLE.test(value)) return 'must be printable ASCII on one line';
  if (!value.toLowerCase().startsWith(HASH_PREFIX)) return undefined;
  if (!/^sha256:[\da-fA-F]{64}$/.test(value)) return 'must be sha256: in lower case and then 64 hex digits';
  return value.toLowerCase() === HASH_OF_NOTHING ? 'is the hash of an empty secret; hash a real one' : undefined;
}).transform((value) =>
  value.startsWith(HASH_PREFIX) ? Buffer.from(value.slice(HASH_PREFIX.length), 'hex') : hashSecret(value),
);

const slowHash = checkedText((value) =>
  /^\$(?!plaintext\$|base64\$)[\w-]+\$[!-~]{20,1000}$/.test(value)
    ? undefined
    : 'must be a hash such as $pbkdf2-sha512$310000$…; a plain or sha256: secret goes in client_secret',
);

const distinguishedName = checkedText((value) =>
  parseName(value)
    ?.flat()
    .every(([type, part]) => type !== 'subject' && part !== '')
    ? undefined
    : 'must be a distinguished name such as CN=payments,O=Example, with a backslash before a comma in a value',
);

/** It becomes a link on a page, so no other scheme will do. */
const homePage = checkedText((value) => {
  const url = /^https?:\/\/[^/]/.test(value) && parseUrl(value);
  if (!url) return 'must be a URL such as https://app.example.com';
  return url.username || url.password ? 'must have no user name or password' : undefined;
});

export function splitScope(scope: string): string[] {
  return scope.split(/\s+/).filter(Boolean);
}

const scope = z
  .union([z.string(), z.array(text)])
  .transform((value) => [...new Set([value].flat().flatMap(splitScope))]);

const workload = z.strictObject({
  issuer: text.describe("The iss claim of the platform's JWTs."),
  subject: text.describe('Their sub claim, matched exactly.'),
  jwks_uri: jwksUri.optional().describe("Where the platform publishes its keys. Unset: its issuer's discovery says."),
  jwks: jwks.optional().describe('Those keys themselves: a JSON Web Key Set, as a map or as JSON text.'),
});

export const RESPONSE_TYPES = ['code', 'code id_token', 'id_token'] as const;

export const client = z.strictObject({
  client_id: clientId.describe('The name by which the client identifies itself.'),
  client_name: text.optional().describe('The name that people see. Unset: client_id.'),
  client_uri: homePage.optional().describe('Where people open it. With this, it is listed at /account/apps.'),
  logo_file: text.optional().describe('Its logo in that list: an SVG, PNG, JPEG, WebP or GIF file of up to 1 MiB.'),
  client_secret: oneOrMore(secret)
    .optional()
    .describe('Plain or sha256:<hex>, or a list of them. With no secret, keys or certificate, the client is public.'),
  client_secret_hash: oneOrMore(slowHash)
    .optional()
    .describe('A secret as another server hashed it, such as $pbkdf2-sha512$…, or a list of them.'),
  jwks: jwks.optional().describe('Public keys for private_key_jwt: a JSON Web Key Set, as a map or as JSON text.'),
  jwks_uri: jwksUri.optional().describe('Where the client publishes its keys for private_key_jwt.'),
  tls_client_auth_subject_dn: distinguishedName
    .optional()
    .describe('The subject of the certificate that it authenticates with, such as CN=payments,O=Example.'),
  workload: oneOrMore(workload)
    .optional()
    .describe('The pods or CI jobs that are this client, and show the JWT that their platform gave them.'),
  application_type: z
    .enum(['web', 'native'])
    .default('web')
    .describe('A native client may redirect to its own URI scheme, or to any port on loopback.'),
  grant_types: list(grantType)
    .prefault(DEFAULT_GRANT_TYPES)
    .describe('The grants that it may use. Empty for a client that only introspects.'),
  response_types: list(z.enum(RESPONSE_TYPES))
    .prefault(['code'])
    .describe('What it may ask of /authorize. No access token ever comes from there.'),
  redirect_uris: list(redirectUri).prefault([]).describe('Where people may be sent after signing in.'),
  post_logout_redirect_uris: list(redirectUri).prefault([]).describe('Where people may be sent after signing out.'),
  backchannel_logout_uri: backchannelUri.optional().describe('Where it is sent a logout token when a user signs out.'),
  apis: list(text).prefault([]).describe('The APIs that it may get tokens for. The first is its default.'),
  scope: scope.optional().describe("The most it can get. Unset: the identity scopes and its APIs' scopes."),
  consent: flag.default(false).describe('Whether people are asked before it gets access. True for third parties.'),
  require_roles: list(role).prefault([]).describe('A user needs one of these roles to sign in to it. Empty: everyone.'),
  require_pkce: flag.default(false).describe('Whether it must use PKCE. A public client always must.'),
  dpop_bound_access_tokens: flag.default(false).describe('Whether it must bind its tokens to a key, by DPoP.'),
  tls_client_certificate_bound_access_tokens: flag
    .default(false)
    .describe('Whether its tokens work only with its client certificate.'),
  require_pushed_authorization_requests: flag.default(false).describe('Whether it must start each login at /par.'),
  allowed_origins: list(origin).prefault([]).describe('Origins allowed by CORS, besides those of redirect_uris.'),
  access_ttl: duration.optional().describe('How long its access tokens last. Unset: tokens.access_ttl.'),
  roles: list(role).prefault([]).describe('The roles claim of its own tokens.'),
});
