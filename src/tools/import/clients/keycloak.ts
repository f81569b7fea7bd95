import { createHash } from 'node:crypto';
import { DEVICE_CODE, isBuiltInRole, TOKEN_EXCHANGE } from '../../../platform/config/built-ins.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { RealmRoles } from '../readers/keycloak.ts';
import { Draft, type Note, type Reading, writtenSecret } from './draft.ts';
import { type Fields, jwksOf, publicKeyOf } from './fields.ts';
import { readUris } from './keycloak-uris.ts';

const BUILT_IN = [
  'account',
  'account-console',
  'admin-cli',
  'admin-permissions',
  'broker',
  'realm-management',
  'security-admin-console',
];
/** Scopes and mappers that Keycloak adds by itself, and that no app asks for. */
const OWN_SCOPES = ['acr', 'basic', 'web-origins', 'microprofile-jwt', 'organization', 'service_account', 'role_list'];
const OWN_MAPPERS = ['Client ID', 'Client Host', 'Client IP Address'];
const OWN_FLOW =
  'authenticationFlowBindingOverrides: its own flow may have asked for a role or a second factor. ' +
  'See require_roles and accounts.require_mfa_for_roles.';
const MASKED = /^\*{10}$/;

/** Keycloak's bookkeeping, and its defaults for what Grantor does anyway. */
const IDLE_FIELDS = [
  'id',
  'description',
  'baseUrl',
  'rootUrl',
  'alwaysDisplayInConsole',
  'surrogateAuthRequired',
  'notBefore',
  'nodeReRegistrationTimeout',
  'frontchannelLogout',
  'access',
  'origin',
  'registrationAccessToken',
  'secret',
  'clientAuthenticatorType',
];
const IDLE_ATTRIBUTES =
  /^(saml[._]|client\.secret\.|jwt\.credential\.|(use\.)?jwks\.|realm_client$|(back|front)channel\.logout\.session\.required$|display\.on\.consent\.screen$|request\.object\.required$)/;

function readKeys(draft: Draft, attributes: Fields): void {
  const url = attributes.flag('use.jwks.url') && attributes.text('jwks.url');
  const jwks = attributes.flag('use.jwks.string') && attributes.text('jwks.string');
  const certificate = attributes.text('jwt.credential.certificate');
  const encoded = certificate ?? attributes.text('jwt.credential.public.key');
  if (url) draft.entry.jwks_uri = url;
  else if (jwks) draft.entry.jwks = jwks;
  else if (encoded) {
    const key = publicKeyOf(encoded, certificate ? 'certificate' : 'key');
    // The id that Keycloak's own adapters send.
    const usualId = createHash('sha256')
      .update(key.export({ format: 'der', type: 'spki' }))
      .digest('base64url');
    draft.entry.jwks = jwksOf([{ key, kid: attributes.text('jwt.credential.kid') ?? usualId }]);
  } else throw new Refusal('It signs JWTs, and the file has no key for it.');
}

function readSecrets(draft: Draft, secret: string, attributes: Fields): void {
  draft.setSecret(secret);
  if (/^\$\{[\w.]+(:[^}]*)?\}$/.test(secret)) {
    draft.note(
      'todo',
      'Its secret looks like a placeholder, and was taken as text. If it is one, write the real secret.',
    );
  }
  const expiryOf = (key: string): number => Number(attributes.text(`${key}.expiration.time`) ?? 0) * 1000;
  if (expiryOf('client.secret') > 0) draft.note('weaker', 'Its secret had an expiry date, and has none here.');
  const rotated = attributes.text('client.secret.rotated');
  if (rotated && !MASKED.test(rotated) && expiryOf('client.secret.rotated') > Date.now()) {
    draft.entry.client_secret = [secret, rotated].map(writtenSecret);
    draft.note(
      'weaker',
      'The second secret is the rotated one, and does not expire here. Remove it once it is unused.',
    );
  }
}

function readCredentials(draft: Draft, client: Fields, attributes: Fields): void {
  const method = client.text('clientAuthenticatorType') ?? 'client-secret';
  const secret = client.text('secret');
  if (!['client-secret', 'client-secret-jwt', 'client-jwt'].includes(method)) {
    throw new Refusal(`It authenticates by ${method}, which has no equivalent.`);
  }
  if (method === 'client-secret-jwt') draft.signedWithSecret();
  if (method === 'client-jwt') readKeys(draft, attributes);
  else if (secret === undefined) draft.setSecret(secret);
  else if (MASKED.test(secret)) draft.lacksSecret('The admin console masked its secret, which `kc.sh export` does not');
  else if (/^\$\{vault\.[^}]+\}$/.test(secret)) draft.lacksSecret("Its secret is in Keycloak's vault");
  else readSecrets(draft, secret, attributes);
}

function readGrants(draft: Draft, client: Fields, attributes: Fields): void {
  const grants = draft.entry.grant_types;
  const directOnly = client.flag('directGrantsOnly');
  if (client.flag('standardFlowEnabled', !directOnly)) grants.push('authorization_code');
  if (client.flag('directAccessGrantsEnabled', directOnly)) grants.push('password');
  if (attributes.flag('oauth2.device.authorization.grant.enabled')) grants.push(DEVICE_CODE);
  if (attributes.flag('use.refresh.tokens', true) && grants.length > 0) grants.push('refresh_token');
  if (client.flag('serviceAccountsEnabled') && !draft.isPublic) grants.push('client_credentials');
  if (attributes.flag('standard.token.exchange.enabled') && !draft.isPublic) {
    grants.push(TOKEN_EXCHANGE);
    draft.note('todo', 'To exchange tokens, it has to be in served_by of their API, and have the target in apis.');
  }
  if (client.flag('implicitFlowEnabled')) draft.note('dropped', 'There is no implicit flow. Use the code flow.');
  if (client.flag('bearerOnly')) {
    grants.length = 0;
    draft.note(
      'todo',
      'It is bearer-only. Add its API to apis, with this client in served_by, so that it can introspect.',
    );
  }
}

function readServiceRoles(draft: Draft, realm: Realm): void {
  const account = realm.serviceAccounts.get(draft.id);
  if (!account) {
    draft.note('todo', 'The export lacks its service account. If that had roles, list them in roles.');
    return;
  }
  if (!account.flag('enabled', true)) {
    draft.entry.grant_types = draft.entry.grant_types.filter((grant) => grant !== 'client_credentials');
    draft.note('dropped', 'Its service account is disabled, so it does not get client_credentials.');
    return;
  }
  const held = realm.roles.heldBy(account.texts('realmRoles'), account.map('clientRoles').raw, account.texts('groups'));
  const isOwn = (role: string): boolean => isBuiltInRole(role) || role.startsWith('realm-management/');
  draft.entry.roles = held.filter((role) => !isOwn(role));
  if (held.some(isOwn)) draft.note('dropped', `These admin roles are left out: ${held.filter(isOwn).join(', ')}.`);
}

function readLimits(draft: Draft, client: Fields, attributes: Fields): void {
  const { entry } = draft;
  entry.consent = client.flag('consentRequired');
  entry.require_pkce = attributes.has('pkce.code.challenge.method');
  if (attributes.text('pkce.code.challenge.method') === 'plain')
    draft.note('todo', 'The app has to use PKCE with S256.');
  entry.dpop_bound_access_tokens = attributes.flag('dpop.bound.access.tokens');
  entry.require_pushed_authorization_requests = attributes.flag('require.pushed.authorization.requests');
  const lifespan = Number(attributes.text('access.token.lifespan'));
  if (lifespan > 0) entry.access_ttl = `${lifespan}s`;

  const mappers = client.maps('protocolMappers');
  const scopes = [...client.texts('defaultClientScopes'), ...client.texts('optionalClientScopes')];
  const mapsGroups = mappers.some((mapper) => mapper.text('protocolMapper') === 'oidc-group-membership-mapper');
  if (scopes.length > 0)
    draft.setScopes([...scopes.filter((scope) => !OWN_SCOPES.includes(scope)), ...(mapsGroups ? ['groups'] : [])]);
  const named = mappers.map((mapper) => mapper.text('name') ?? 'unnamed').filter((name) => !OWN_MAPPERS.includes(name));
  if (named.length > 0) draft.note('todo', `Put what these mappers added under claims or apis: ${named.join(', ')}.`);

  if (client.has('authenticationFlowBindingOverrides')) draft.note('weaker', OWN_FLOW);
  for (const key of ['default.acr.values', 'minimum.acr.value'])
    if (attributes.has(key)) draft.neededSecondFactor(`${key} may have`);
  if (!client.flag('fullScopeAllowed', true))
    draft.note('weaker', "Its tokens carried only some roles. Limit them with an API's roles.");
  if (client.flag('authorizationServicesEnabled'))
    draft.note('weaker', 'Its authorization services have no equivalent.');
  if (attributes.flag('tls.client.certificate.bound.access.tokens'))
    draft.note('weaker', 'Its tokens were bound to a certificate.');
  if ((attributes.text('request.object.required') ?? 'not required') !== 'not required')
    draft.note('weaker', 'It had to sign its requests.');
}

function readClient(draft: Draft, client: Fields, realm: Realm): void {
  const { entry } = draft;
  const id = client.text('clientId') ?? '';
  entry.client_id = id;
  const isRealmsOwn = realm.name === 'master' && id.endsWith('-realm') && client.flag('bearerOnly');
  if (BUILT_IN.includes(id) || isRealmsOwn) throw new Refusal('It is built into Keycloak.');
  if (!client.flag('enabled', true)) throw new Refusal('It is disabled.');
  if (!realm.enabled) throw new Refusal('Its realm is disabled.');
  const protocol = client.text('protocol') ?? 'openid-connect';
  if (protocol !== 'openid-connect') throw new Refusal(`It uses ${protocol}, and Grantor serves only OAuth and OIDC.`);

  entry.client_name = client.text('name');
  const attributes = client.map('attributes');
  if (!client.flag('publicClient')) readCredentials(draft, client, attributes);
  const hasNothing = draft.isPublic || (!client.has('secret') && !entry.jwks && !entry.jwks_uri);
  if (client.flag('bearerOnly') && hasNothing) throw new Refusal('It is bearer-only, with no secret. Add it to apis.');
  readGrants(draft, client, attributes);
  if (entry.grant_types.includes('client_credentials')) readServiceRoles(draft, realm);
  readUris(draft, client, attributes);
  readLimits(draft, client, attributes);
  draft.noteUnread('settings', [
    ...client.unread().filter((key) => !IDLE_FIELDS.includes(key)),
    ...attributes.unread().filter((key) => !IDLE_ATTRIBUTES.test(key)),
  ]);
}

interface Realm {
  name: string | undefined;
  enabled: boolean;
  clients: Fields[];
  roles: RealmRoles;
  serviceAccounts: Map<string | undefined, Fields>;
  hasPolicies: boolean;
}

/** A folder export has one file for the realm and more for its users. */
function realmOf(name: string | undefined, all: Fields[]): Realm {
  const parts = all.filter((part) => part.text('realm') === name);
  const realmParts = parts.filter((part) => !part.has('clientId'));
  const accounts = realmParts
    .flatMap((part) => part.maps('users'))
    .filter((user) => user.has('serviceAccountClientId'));
  return {
    name,
    enabled: realmParts.every((part) => part.flag('enabled', true)),
    clients: parts.flatMap((part) => (part.has('clientId') ? [part] : part.maps('clients'))),
    roles: new RealmRoles(realmParts.map((part) => part.raw)),
    serviceAccounts: new Map(accounts.map((user) => [user.text('serviceAccountClientId'), user])),
    hasPolicies: realmParts.some((part) => part.map('clientPolicies').has('policies')),
  };
}

/** Each part is a realm, a file of its users, or one client. */
export function readKeycloak(parts: Fields[], only: string | undefined): Reading {
  const names = [...new Set(parts.map((part) => part.text('realm')))];
  if (only !== undefined && !names.includes(only)) {
    throw new Refusal(
      `There is no realm ${only}. The export has: ${names.filter(Boolean).join(', ') || 'only clients'}.`,
    );
  }
  const realms = (only === undefined ? names : [only]).map((name) => realmOf(name, parts));
  const read = realms.map((realm) =>
    realm.clients.map((client) => new Draft((draft) => readClient(draft, client, realm))),
  );

  const notes: Note[] = [];
  if (read.filter((drafts) => drafts.some((draft) => !draft.leftOut)).length > 1) {
    const message =
      'These clients are of several realms, and one Grantor has one set of users for all. --realm picks one realm.';
    notes.push({ kind: 'weaker', message });
  }
  if (realms.some((realm) => realm.hasPolicies))
    notes.push({ kind: 'weaker', message: 'Client policies have no equivalent.' });
  return { drafts: read.flat(), notes };
}
