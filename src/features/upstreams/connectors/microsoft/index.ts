import { z } from 'zod';
import { checkTransport } from '../../../../platform/config/rules/server.ts';
import { oidcConnector, oidcKeys } from '../oidc/index.ts';
import { applicableRoles, checkTenantRoles, listedTenants } from '../oidc/tenants.ts';
import { baseUrl, clientKeys, openAbilities, reauthenticationKeys } from '../preset.ts';
import { commonKeys, type UpstreamType } from '../upstream-type.ts';

const PUBLIC_CLOUD = 'https://login.microsoftonline.com';
/** All personal Microsoft accounts are in this tenant, so listing it keeps nobody out. */
const PERSONAL = '9188040d-6c67-4c5b-b112-36a304b66dad';

const schema = z.strictObject({
  ...commonKeys,
  type: z.literal('microsoft'),
  ...clientKeys,
  tenants: oidcKeys.tenants,
  groups_claim: oidcKeys.groups_claim,
  url: baseUrl(PUBLIC_CLOUD).describe('The sign-in host of a national cloud.'),
  ...reauthenticationKeys,
});

/** An app that is registered for one tenant is refused at the shared endpoints. */
function authorityOf(listed: string[] | undefined): string | undefined {
  if (listed?.length === 1) return listed[0];
  return listed && !listed.includes(PERSONAL) ? 'organizations' : 'common';
}

export const microsoft: UpstreamType<typeof schema> = {
  schema,
  name: 'Microsoft',
  check(entry, file) {
    checkTransport(entry.at('url'), file);
    checkTenantRoles(entry);
    const tenants = entry.at('tenants').texts();
    const isOne = tenants.length === 1 && tenants[0]?.[0] !== 'any';
    // openid-client fills the tenant into a shared issuer only for the public cloud.
    if (!isOne && (URL.parse(entry.at('url').text ?? '')?.origin ?? PUBLIC_CLOUD) !== PUBLIC_CLOUD) {
      entry.at('url').refuse("needs tenants to be exactly one tenant's id");
    }
    if (!entry.at('tenants').given && entry.at('roles').keys().length > 0) {
      entry.at('roles').refuse('needs tenants, since anyone can make a tenant with groups of these names');
    }
  },
  create(settings) {
    const tenants = settings.tenants ?? 'any';
    const listed = listedTenants({ tenants });
    const issuer = `${settings.url}/${authorityOf(listed)}/v2.0`;
    const upstream = { ...settings, tenants, issuer, scope: 'openid profile email' };
    const roles = applicableRoles(upstream);
    const abilities = !listed || listed.includes(PERSONAL) ? openAbilities(settings.url, 'tenants') : {};
    const connector = oidcConnector({ ...upstream, roles });
    // `tenants` changes the issuer above, and nobody's subject.
    const subjectSettings = { url: settings.url, client_id: settings.client_id };
    return { ...settings, roles, connector: { ...connector, ...abilities, subjectSettings, look: 'microsoft' } };
  },
};
