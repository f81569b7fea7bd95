import { hashFault } from '../../../core/users/hashes/parse.ts';
import { DEVICE_CODE } from '../../../platform/config/built-ins.ts';
import type { GrantType } from '../../../platform/config/types.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { isObject } from '../readers/row.ts';
import { Draft, type Reading } from './draft.ts';
import { type Fields, jwksOf, publicKeyOf } from './fields.ts';

const DEFAULT_POLICY = 'two_factor';
const letsIn = (level: string): boolean => level === 'one_factor' || level === 'two_factor';

interface Rule {
  level: string;
  /** The groups that are enough by themselves to match it. */
  groups: string[];
  /** It also matches by user, by network, or by several groups at once. */
  hasMore: boolean;
}

function ruleOf(rule: Fields): Rule {
  // Any item of `subject` matches. An item that is a list needs all of its own.
  const subjects = rule.list('subject').map((item) => [item].flat().map(String));
  const groups = rule.has('networks')
    ? []
    : subjects.flatMap(([only = '', ...more]) =>
        more.length === 0 && only.startsWith('group:') ? [only.slice(6).trim()] : [],
      );
  return {
    level: rule.text('policy') ?? DEFAULT_POLICY,
    groups,
    hasMore: groups.length === 0 || groups.length < subjects.length,
  };
}

function readRules(draft: Draft, policy: Fields, setting: string): void {
  const fallback = policy.text('default_policy') ?? DEFAULT_POLICY;
  const rules = policy.maps('rules').map(ruleOf);
  if ([fallback, ...rules.map(({ level }) => level)].includes('two_factor')) draft.neededSecondFactor(setting);

  // The first rule that matches decides, so only those before the first denial are sure to let a group in.
  const denial = rules.findIndex(({ level }) => !letsIn(level));
  if (denial < 0 && letsIn(fallback)) return;
  const sure = denial < 0 ? rules : rules.slice(0, denial);
  const later = rules.slice(sure.length);
  draft.entry.require_roles = sure.flatMap((rule) => rule.groups);
  if (draft.entry.require_roles.length === 0) draft.closeBehindRole(`${setting} kept people out by a rule`);
  else if (letsIn(fallback) || sure.some((rule) => rule.hasMore) || later.some(({ level }) => letsIn(level))) {
    draft.note('todo', `${setting} also let in people outside these groups. Give them a role in require_roles.`);
  }
}

/** Carries `authorization_policy` over as `require_roles`, and never so that more people get in. */
function readPolicy(draft: Draft, client: Fields, oidc: Fields): void {
  const name = client.text('authorization_policy') ?? DEFAULT_POLICY;
  const setting = `authorization_policy ${name}${client.has('authorization_policy') ? '' : ', the default,'}`;
  const policies = oidc.map('authorization_policies');
  if (name === 'two_factor') draft.neededSecondFactor(setting);
  else if (policies.has(name)) readRules(draft, policies.map(name), setting);
  else if (name !== 'one_factor') draft.closeBehindRole(`It has ${setting} and no rules for it in this file`);
}

const GRANTS: GrantType[] = ['authorization_code', DEVICE_CODE, 'refresh_token', 'client_credentials'];
const DEFAULT_SCOPES = ['openid', 'groups', 'profile', 'email'];
/** Grantor takes each of their usual values without being told. */
const IDLE_KEYS =
  /^(response_modes|pre_configured_consent_duration|allow_multiple_auth_methods|\w+_endpoint_auth_(method|signing_alg))$/;

const UNITS: [RegExp, number][] = [
  [/^(s|seconds?|)$/, 1],
  [/^(m|minutes?)$/, 60],
  [/^(h|hours?)$/, 3600],
  [/^(d|days?)$/, 86_400],
  [/^(w|weeks?)$/, 604_800],
];

/** Such as `90m` or `1 hour and 30 minutes`. NaN for any other form. */
function secondsOf(duration: string): number {
  const parts = [...duration.replace(/\band\b|\s/g, '').matchAll(/(\d*)(\D+|$)/g)].filter(([all]) => all);
  const seconds = parts.map(
    ([, count, unit = '']) =>
      Number(count || Number.NaN) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? Number.NaN),
  );
  return seconds.reduce((sum, part) => sum + part, 0);
}

function readHash(draft: Draft, hash: string): void {
  const fault = hashFault(hash);
  if (fault) draft.lacksSecret(fault.replace('password', 'secret').replace(/\.$/, ''));
  else draft.entry.client_secret_hash = hash;
}

function readSecret(draft: Draft, client: Fields): void {
  // The Helm chart has the secret under `value`, or in a file.
  const secret = isObject(client.get('client_secret'))
    ? client.map('client_secret').text('value')
    : client.text('client_secret', 'secret');
  const [, scheme, rest = ''] = /^\$([\w-]+)\$(.+)$/s.exec(secret ?? '') ?? [];
  if (scheme === 'plaintext') draft.setSecret(rest);
  else if (scheme === 'base64') draft.setSecret(Buffer.from(rest.replaceAll('.', '+'), 'base64').toString());
  else if (scheme) readHash(draft, `$${scheme}$${rest.trim()}`);
  // Authelia takes no such secret, so its expand-env filter was on.
  else if (/^\$\{\w+\}$/.test(secret ?? '')) draft.lacksSecret('A variable fills in its secret');
  else draft.setSecret(secret);
}

function readKeys(client: Fields): string {
  const keys = client.maps('jwks').filter((key) => key.text('use') !== 'enc');
  if (keys.length === 0) throw new Refusal('It signs JWTs, and the file has no key for it.');
  return jwksOf(keys.map((key) => ({ key: publicKeyOf(key.text('key') ?? '', 'key'), kid: key.text('key_id') })));
}

function readCredentials(draft: Draft, client: Fields): void {
  const method = client.text('token_endpoint_auth_method');
  if (client.flag('public')) return;
  if (method === 'client_secret_jwt') draft.signedWithSecret();
  if (method !== 'private_key_jwt') readSecret(draft, client);
  else if (client.has('jwks_uri')) draft.entry.jwks_uri = client.text('jwks_uri');
  else draft.entry.jwks = readKeys(client);
}

function readGrants(draft: Draft, client: Fields): void {
  const listed = client.texts('scopes').map((scope) => (scope === 'offline' ? 'offline_access' : scope));
  const scopes = listed.length > 0 ? listed : DEFAULT_SCOPES;
  draft.setScopes(scopes);
  // Before 4.38 the default had refresh_token, which only offline_access brings into use.
  const usual = ['authorization_code', ...(scopes.includes('offline_access') ? ['refresh_token'] : [])];
  const grants = client.has('grant_types') ? client.texts('grant_types') : usual;
  draft.entry.grant_types = GRANTS.filter((grant) => grants.includes(grant));
  draft.noteUnread(
    'grant and response types',
    [
      ...grants.filter((grant) => !GRANTS.some((known) => known === grant)),
      ...client.texts('response_types').filter((type) => type !== 'code'),
    ].map((type) => type.replace(/^.*:/, '').replaceAll(' ', '-')),
  );
}

function readLifespan(draft: Draft, client: Fields, oidc: Fields): void {
  const name = client.text('lifespan');
  if (name === undefined) return;
  const seconds = secondsOf(oidc.map('lifespans').map('custom').map(name).text('access_token') ?? '');
  if (seconds > 0) draft.entry.access_ttl = `${seconds}s`;
  draft.note('dropped', `Of the lifespan ${name}, ${seconds > 0 ? 'only access_token' : 'nothing'} is carried over.`);
}

function readClient(draft: Draft, client: Fields, oidc: Fields): void {
  const { entry } = draft;
  entry.client_id = client.text('client_id', 'id') ?? '';
  entry.client_name = client.text('client_name', 'description');
  readCredentials(draft, client);
  readGrants(draft, client);
  entry.redirect_uris = client.texts('redirect_uris');
  entry.allowed_origins = oidc.map('cors').texts('allowed_origins');
  entry.consent = client.text('consent_mode') !== 'implicit';
  const pkceMethod = client.text('pkce_challenge_method');
  if (pkceMethod === 'plain') draft.note('todo', 'The app has to use PKCE with S256.');
  entry.require_pkce =
    client.flag('require_pkce') || pkceMethod !== undefined || oidc.text('enforce_pkce') === 'always';
  const par = 'require_pushed_authorization_requests';
  entry.require_pushed_authorization_requests =
    client.flag(par) || oidc.flag(par) || oidc.map('pushed_authorizations').flag('enforce');
  readLifespan(draft, client, oidc);
  // The policy is about people, and client credentials have none.
  if (entry.grant_types.some((grant) => grant !== 'client_credentials')) readPolicy(draft, client, oidc);
  else client.get('authorization_policy');
  const audiences = client.texts('audience');
  if (audiences.length > 0)
    draft.note('todo', `Define these audiences under apis, and list them in its apis: ${audiences.join(', ')}.`);
  draft.noteUnread(
    'settings',
    client.unread().filter((key) => !IDLE_KEYS.test(key)),
  );
}

export function readAuthelia(oidc: Fields): Reading {
  const drafts = oidc.maps('clients').map((client) => new Draft((draft) => readClient(draft, client, oidc)));
  return { drafts, notes: [] };
}
