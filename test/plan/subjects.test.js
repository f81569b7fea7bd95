import { beforeAll, expect, test } from 'vitest';
import { userForIdentity } from '../../src/core/upstreams/identities.ts';
import { parseConfig } from '../../src/server/config.ts';
import { plan } from '../../src/tools/plan/plan.ts';
import { useFiles } from '../certificates/setup.js';
import { providerOf, provisioning } from '../scim/provider.js';
import { authority } from '../support/certificates.js';
import { useServer } from '../support/server.js';

const ca_file = useFiles()((await authority('People')).cert);
const AT = 'http://127.0.0.1:1';
const client = { client_id: 'a', client_secret: 'b' };
const upstreams = [
  provisioning('oidc'),
  provisioning('unused'),
  { id: 'saml', type: 'saml', metadata_url: `${AT}/a` },
  { id: 'wsfed', type: 'wsfed', metadata_url: `${AT}/a`, issuer: 'urn:a' },
  { id: 'ldap', type: 'ldap', url: 'ldaps://127.0.0.1:1', base_dn: 'dc=example' },
  { id: 'card', type: 'certificate', ca_file },
  { id: 'staff', type: 'certificate', ca_file, directory: 'ldap' },
  { id: 'oauth2', type: 'oauth2', ...client, authorization_url: AT, token_url: AT, user_url: AT },
  { id: 'microsoft', type: 'microsoft', ...client },
];
const server = useServer({ upstreams, trusted_proxies: ['127.0.0.1'], client_certificates: { header: 'X-Cert' } });

beforeAll(async () => {
  for (const upstream of server.config.upstreams.filter(({ id }) => !['unused', 'staff'].includes(id))) {
    await userForIdentity(server.db, upstream, { subject: 'ines', attributes: {}, groups: [] });
  }
  await providerOf(server, 'unused').addUser('waiting');
});

async function planOf(id, keys) {
  const changed = upstreams.map((one) => (one.id === id ? { ...one, ...keys } : one));
  return plan(server.config, await parseConfig({ ...server.input, upstreams: changed }));
}

test.each([
  ['oidc', 'issuer', `${AT}/other`],
  ['saml', 'subject_attribute', 'uid'],
  ['saml', 'metadata_url', `${AT}/b`],
  ['saml', 'type', 'wsfed'],
  ['wsfed', 'issuer', 'urn:b'],
  ['ldap', 'id_attribute', 'uid'],
  ['card', 'subject_from', 'upn'],
  ['card', 'directory', 'ldap'],
  ['staff', 'directory', undefined],
  ['oauth2', 'subject_field', 'login'],
  ['microsoft', 'client_id', 'other'],
])('%s loses its users with another %s', async (id, key, value) => {
  const message = expect.stringContaining(`changes \`${key}\` of the upstream \`${id}\`, which has 1 user;`);
  expect(await planOf(id, { [key]: value })).toMatchObject({ ok: false, effects: [{ message, breaks: true }] });
});

test.each([
  ['unused', { issuer: `${AT}/other` }],
  ['oidc', { client_secret: 'new', name: 'Work' }],
  ['wsfed', { metadata_url: `${AT}/b` }],
  ['staff', { subject_from: 'upn' }],
  ['microsoft', { tenants: ['11111111-2222-3333-4444-555555555555'] }],
])('%s loses nobody with %j', async (id, keys) => {
  expect((await planOf(id, keys)).ok).toBe(true);
});
