import { beforeAll, expect, test } from 'vitest';
import { connectionOf } from '../../src/core/clients/connection.ts';
import { ADMIN_ROLE, DEVICE_CODE } from '../../src/platform/config/built-ins.ts';
import { hashedForm } from '../../src/platform/config/secrets.ts';
import { parseConfig } from '../../src/server/config.ts';
import { useServer } from '../support/server.js';

const API = 'https://files.example.com';
const MARKUP = 'https://app.example.com/cb?a=<b>';
const added = [
  {
    client_id: 'everything',
    client_secret: 'never-on-a-page',
    grant_types: ['authorization_code', DEVICE_CODE],
    redirect_uris: ['https://app.example.com/one', 'https://app.example.com/two'],
    require_pushed_authorization_requests: true,
    apis: [API],
    scope: 'openid email files:write',
  },
  { client_id: 'machine', client_secret: 'of-the-machine', grant_types: ['client_credentials'], apis: [API] },
  { client_id: 'browser', redirect_uris: [MARKUP] },
];
const files = {
  id: API,
  served_by: ['everything'],
  scopes: { 'files:read': {}, 'files:write': { roles: ['editor'] } },
};
const server = useServer((_, { clients, apis }) => ({ clients: [...clients, ...added], apis: [...apis, files] }));
let agent;

beforeAll(async () => {
  agent = server.agent();
  await agent.authorize(server.url('/account'), await server.addUser({ roles: [ADMIN_ROLE] }));
});

async function shown(id) {
  const { text } = await agent.open(server.url(`/admin/clients/${id}`));
  const [, section] = /Values for the app(.*?)<\/section>/s.exec(text);
  const rows = [...section.matchAll(/<dt>(.*?)<\/dt><dd>(.*?)<\/dd>/gs)];
  const codes = (cell) => [...cell.matchAll(/<code>(.*?)<\/code>/g)].map(([, value]) => value).join('\n');
  return { text, values: Object.fromEntries(rows.map(([, label, cell]) => [label, codes(cell)])) };
}

test("a client's page has what discovery says, and neither its secret nor the hash", async () => {
  const { text, values } = await shown('everything');
  const discovery = await (await fetch(values['Discovery URL'])).json();
  expect(values).toEqual({
    'Client id': 'everything',
    Authentication: 'client_secret_basic',
    Grants: `authorization_code\n${DEVICE_CODE}`,
    'Redirect URIs': 'https://app.example.com/one\nhttps://app.example.com/two',
    'Allowed scopes': 'openid email files:write',
    APIs: API,
    Issuer: discovery.issuer,
    'Discovery URL': server.url('/.well-known/openid-configuration'),
    'Authorization URL': discovery.authorization_endpoint,
    'Pushed request URL': discovery.pushed_authorization_request_endpoint,
    'Device URL': discovery.device_authorization_endpoint,
    'Token URL': discovery.token_endpoint,
    'Userinfo URL': discovery.userinfo_endpoint,
    'Introspection URL': discovery.introspection_endpoint,
    'Sign-out URL': discovery.end_session_endpoint,
    'JWKS URL': discovery.jwks_uri,
  });
  expect(text).not.toMatch(new RegExp(`never-on-a-page|${hashedForm('never-on-a-page').slice(-16)}`));
});

test('a machine is shown only the scopes that it can get, and no page for people', async () => {
  const { values } = await shown('machine');
  expect(values['Allowed scopes']).toBe('files:read');
  expect(Object.keys(values).filter((label) => label.endsWith('URL'))).toEqual([
    'Discovery URL',
    'Token URL',
    'JWKS URL',
  ]);
});

test('a public client is told of PKCE, and its redirect URI stays text', async () => {
  const { text, values } = await shown('browser');
  expect(values).toMatchObject({ Authentication: 'none', PKCE: 'S256' });
  expect(values['Redirect URIs']).toBe('https://app.example.com/cb?a=&lt;b&gt;');
  expect(text).not.toContain('needs its secret');
});

test("URLs lie below the issuer's path, and a client with a certificate calls the address that asks for it", async () => {
  const config = await parseConfig({ issuer: 'https://example.com/id/', clients: [added[2]] });
  const client = { ...config.clients.get('browser'), tls_client_auth_subject_dn: 'CN=browser' };
  const settings = connectionOf({ ...config, client_certificates: { url: 'https://mtls.example.com/id' } }, client);
  expect(Object.fromEntries(settings.map(({ key, value }) => [key, value]))).toMatchObject({
    issuer: 'https://example.com/id/',
    token_endpoint_auth_method: 'tls_client_auth',
    authorization_endpoint: 'https://example.com/id/authorize',
    token_endpoint: 'https://mtls.example.com/id/token',
  });
});
