import { z } from 'zod';
import { TENANT_ID } from '../tenants.ts';
import { checkedText, duration, flag, list, named, oneOrMore, role, text } from './values.ts';

function url(schemes: RegExp, example: string, { query = false } = {}) {
  return checkedText((value) => {
    const parsed = /[\s\p{Cc}\\]/u.test(value) ? null : URL.parse(value);
    if (!parsed?.hostname || !schemes.test(value)) return `must be a URL such as ${example}`;
    if (parsed.username || parsed.password) return 'must have no user name or password';
    return (query ? /#/ : /[?#]/).test(value) ? `must have no ${query ? '' : 'query or '}fragment` : undefined;
  });
}

const WEB = /^https?:\/\/[^/]/;

function filter(example: string, ...placeholders: string[]) {
  return checkedText((value) =>
    /^\(.*\)$/s.test(value) && placeholders.some((placeholder) => value.includes(placeholder))
      ? undefined
      : `must be a filter in parentheses that holds ${placeholders.join(' or ')}, such as "${example}"`,
  );
}

const domain = checkedText((value) =>
  /^[^\s@*/:,.]+(\.[^\s@*/:,.]+)*$/u.test(value) ? undefined : 'must be a domain, such as example.org, with no @ or *',
);

const tenants = oneOrMore(
  checkedText((value) => (value === 'any' || TENANT_ID.test(value) ? undefined : "must be a tenant's id, or any")),
)
  .refine((ids) => ids.length === 1 || !ids.includes('any'), 'is either any or a list of ids')
  .transform((ids) => (ids[0] === 'any' ? ('any' as const) : [...new Set(ids.map((id) => id.toLowerCase()))]));

const common = {
  id: checkedText((value) =>
    /^[a-z\d][\w-]{0,63}$/i.test(value) ? undefined : 'must be at most 64 letters, digits, - and _',
  ).describe('Its users are stored under this, so it must not change.'),
  name: text.optional().describe('What the pages call it. Unset: its id.'),
  roles: named(oneOrMore(role)).describe('From a group there to a role here, or to a list of them.'),
  trust_email: flag.default(false).describe('Whether the addresses that it gives count as verified.'),
  sign_in_every: duration.optional().describe('How long a sign-in through it lasts at most. Unset: no limit.'),
  domains: list(domain).prefault([]).describe('A name at one of these, typed on the sign-in page, goes to it.'),
};

const oidc = z.strictObject({
  ...common,
  type: z.literal('oidc'),
  issuer: url(WEB, 'https://login.example.org').describe("The provider's issuer."),
  client_id: text.describe("Grantor's client id there."),
  client_secret: text.optional().describe('Its secret. Unset: a public client.'),
  scope: checkedText((value) => (value.split(' ').includes('openid') ? undefined : 'must include openid'))
    .default('openid profile email')
    .describe('The scopes to ask for, with spaces between.'),
  token_endpoint_auth_method: z
    .enum(['client_secret_basic', 'client_secret_post'])
    .optional()
    .describe('How the secret is sent. Unset: in the form if its discovery document offers that, else by Basic.'),
  groups_claim: text
    .default('groups')
    .describe('The claim that lists the groups, or a path such as realm_access.roles.'),
  tenants: tenants.optional().describe('The Entra ID tenants whose people get in: their ids, or any.'),
  allow_insecure_reauthentication: flag
    .default(false)
    .describe('Takes an ID token with no auth_time for a new sign-in, where one was asked for.'),
});

const cas = z.strictObject({
  ...common,
  type: z.literal('cas'),
  url: url(WEB, 'https://cas.example.edu/cas').describe('The URL that /login is below.'),
  protocol: z
    .preprocess(
      (value: number | string) => (typeof value === 'string' && /^\d(\.0)?$/.test(value) ? Number(value) : value),
      z.literal([2, 3]),
    )
    .default(3)
    .describe('The version of the CAS protocol.'),
  groups_attribute: text.default('memberOf').describe('The attribute that lists the groups.'),
});

const ldap = z.strictObject({
  ...common,
  type: z.literal('ldap'),
  url: url(/^ldaps?:\/\/[^/]+\/?$/, 'ldaps://ldap.example.com').describe("The directory's host and port."),
  start_tls: flag.default(false).describe('Upgrades an ldap:// connection to TLS before anything is sent.'),
  ca_file: text.optional().describe("The CA certificates to trust, as PEM. Unset: Node's own."),
  bind_dn: text.optional().describe('The account that searches. Unset: searches are anonymous.'),
  bind_password: text.optional().describe("That account's password."),
  base_dn: text.describe('Where users are searched for.'),
  filter: filter('(uid={username})', '{username}').default('(uid={username})').describe('Finds one user by name.'),
  id_attribute: text.optional().describe('The attribute that never changes. Unset: entryUUID or objectGUID.'),
  group_base_dn: text.optional().describe("Where groups are searched for. Unset: the user's memberOf is read."),
  group_filter: filter('(member={dn})', '{dn}', '{username}')
    .default('(|(member={dn})(uniqueMember={dn})(memberUid={username}))')
    .describe("Finds a user's groups below group_base_dn."),
  nested_groups: flag.default(false).describe("Whether the groups that a user's groups are in count too."),
  recheck: duration.prefault('5m').describe('How long an answer stands before the entry is looked up again.'),
});

const http = z.strictObject({
  ...common,
  type: z.literal('http'),
  url: url(WEB, 'https://old.example.com/check-password', { query: true }).describe('Where passwords are checked.'),
  token: checkedText((value) => (/^[!-~]+$/.test(value) ? undefined : 'must be ASCII with no spaces'))
    .optional()
    .describe('Sent as a bearer token.'),
  migrate: flag.default(false).describe('Whether a user becomes local at their first login.'),
});

export const upstream = z.discriminatedUnion('type', [oidc, cas, ldap, http], {
  error: (issue) => (issue.code === 'invalid_union' ? 'must be one of oidc, cas, ldap, http' : undefined),
});
