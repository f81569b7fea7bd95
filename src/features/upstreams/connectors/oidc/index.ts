import { z } from 'zod';
import type { ByRedirect, Identity } from '../../../../core/upstreams/connector.ts';
import { checkTransport } from '../../../../platform/config/rules/server.ts';
import { checkedText, text } from '../../../../platform/config/schema/values.ts';
import type { Fields } from '../fields.ts';
import { reauthenticationKeys } from '../preset.ts';
import { commonKeys, type Settings, type UpstreamType, url, WEB } from '../upstream-type.ts';
import { PROFILE } from './profile.ts';
import { applicableRoles, checkTenantRoles, tenantAbilities, tenants } from './tenants.ts';

const schema = z.strictObject({
  ...commonKeys,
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
  ...reauthenticationKeys,
});

export const oidcKeys = schema.shape;

/** The settings of an `oidc` entry, or what a preset makes of its own, with the ways in which its provider differs. */
export interface OidcUpstream extends Omit<Settings<typeof schema>, 'type'> {
  /** Added to the authorization request. One that is undefined is left out of it. */
  parameters?: Record<string, string | undefined>;
  /** Where the secret is not a fixed one. It goes in the form. */
  makeSecret?(): Promise<string>;
  /** Whether groups matter even with no `roles`. */
  needsGroups?: boolean;
  /** Runs once the ID token has passed, and may throw. Nobody has signed `answer`. */
  amend?(identity: Identity, idToken: Fields, answer: URLSearchParams): Identity;
}

export function oidcConnector(upstream: OidcUpstream): ByRedirect {
  return {
    kind: 'redirect',
    attributes: PROFILE,
    // Entra ID gives each app subjects of its own.
    subjectSettings: { issuer: upstream.issuer, ...(upstream.tenants && { client_id: upstream.client_id }) },
    ...tenantAbilities(upstream),
    examine: async () => (await import('./oidc.ts')).examineOidc(upstream),
    begin: async (request) => (await import('./oidc.ts')).beginOidc(upstream, request),
    finish: async (request, answer, kept) => (await import('./oidc.ts')).oidcIdentity(upstream, request, answer, kept),
  };
}

export const oidc: UpstreamType<typeof schema> = {
  schema,
  check(entry, file) {
    checkTransport(entry.at('issuer'), file);
    checkTenantRoles(entry);
  },
  create(settings) {
    const upstream = { ...settings, roles: applicableRoles(settings) };
    return { ...upstream, connector: oidcConnector(upstream) };
  },
};
