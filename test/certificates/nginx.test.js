import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { sample } from '../docs/blocks.js';
import { authority, issue } from '../support/certificates.js';
import { Daemon } from '../support/daemon.js';
import { NOTES } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { useServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';
import { linkTo } from '../support/upstream.js';
import { curlAs, SERVER, useFiles } from './setup.js';

const write = useFiles();
const root = await authority('Root');
const payments = await issue(root, 'O=Example, CN=payments');
const ines = await issue(root, 'OU=Writers, CN=Ines', { names: { email: 'ines@example.org' } });
const ports = { id: await freePort(), cert: await freePort(), api: await freePort() };
const [issuer, url, site] = [
  `https://127.0.0.1:${ports.id}`,
  `https://localhost:${ports.cert}`,
  `https://127.0.0.1:${ports.api}`,
];
const claiming = ({ cert }, name = 'X-Client-Cert') => ['-H', `${name}: ${encodeURIComponent(cert)}`];

describeWithTool(['nginx', 'curl'], "curl through nginx, with the manual's snippets", () => {
  const ca_file = write(root.cert);
  const server = useServer((_origin, base) => ({
    issuer,
    trusted_proxies: ['127.0.0.1'],
    client_certificates: { header: 'X-Client-Cert', url, ca_file },
    upstreams: [{ id: 'card', type: 'certificate', ca_file, roles: { Writers: 'editor' } }],
    clients: [
      ...base.clients,
      {
        client_id: 'payments',
        grant_types: ['client_credentials'],
        apis: [NOTES],
        tls_client_auth_subject_dn: 'CN=payments,O=Example',
        tls_client_certificate_bound_access_tokens: true,
      },
    ],
  }));
  const api = createServer((req, res) => res.end(req.headers['x-auth-roles'] ?? req.headers['x-auth-client']));
  let nginx;

  beforeAll(async () => {
    await once(api.listen(0, '127.0.0.1'), 'listening');
    const grantor = sample('docs/certificates.md#behind-a-proxy nginx')
      .replace('listen 443', `listen 127.0.0.1:${ports.id}`)
      .replace('listen 443', `listen 127.0.0.1:${ports.cert}`);
    const locations = sample('docs/apis.md#nginx nginx').replace('127.0.0.1:3000;', `127.0.0.1:${api.address().port};`);
    const config = `
      daemon off;
      pid nginx.pid;
      events {}
      http {
        access_log off;
        ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`).join('\n')}
        ${grantor}
        server {
          listen 127.0.0.1:${ports.api} ssl;
          ssl_certificate cert.pem;
          ssl_certificate_key key.pem;
          ssl_verify_client optional_no_ca;
          ${locations}
        }
      }
    `.replaceAll('http://127.0.0.1:8080', server.origin);
    nginx = new Daemon();
    nginx.write('cert.pem', SERVER.cert);
    nginx.write('key.pem', SERVER.key);
    const args = ['-p', nginx.folder, '-e', 'stderr', '-c', nginx.write('nginx.conf', config)];
    await nginx.start(findTool('nginx'), args, ports.api);
  });
  afterAll(async () => {
    await nginx?.stop();
    api.close();
  });

  const form = ['-d', 'grant_type=client_credentials', '-d', 'client_id=payments'];
  const withToken = (token) => ['-H', `Authorization: Bearer ${token}`];
  const button = async (curl) =>
    linkTo(await curl.open(server.authorizeUrl({ scope: 'openid notes:read' })), 'Sign in with card');

  test('a person signs in, and reaches the API with their mapped role', async () => {
    const curl = curlAs(write, ines);
    const { location } = await curl.open(await button(curl));
    const { access_token } = (await server.redeem(location.searchParams.get('code'))).body;
    expect(await curl.send(site, ...withToken(access_token))).toMatchObject({ status: 200, text: 'editor,viewer' });
  });

  test("a client's token passes forward auth only with its certificate", async () => {
    const curl = curlAs(write, payments);
    const token = withToken(JSON.parse((await curl.send(`${url}/token`, ...form)).text).access_token);
    expect(await curl.send(site, ...token)).toMatchObject({ status: 200, text: 'payments' });
    for (const holder of [undefined, ines]) {
      expect((await curlAs(write, holder).send(site, ...token, ...claiming(payments))).status).toBe(401);
    }
  });

  test("a caller's own header is overwritten on both hosts and every route", async () => {
    const causeOf = async (answer) => (await server.logOf(answer)).cause;
    const curl = curlAs(write);
    // Straight from the proxy's address, the same header is believed.
    expect((await curl.send(`${server.origin}/token`, ...form, ...claiming(payments))).status).toBe(200);
    for (const host of [issuer, url]) {
      for (const route of ['/token', '/introspect', '/revoke', '/par', '/device/authorize']) {
        const claims = [
          ...claiming(payments),
          ...claiming(payments, 'x-client-cert'),
          ...claiming(payments, 'X_Client_Cert'),
        ];
        expect(await causeOf(await curl.send(host + route, ...form, ...claims))).toBe('no_certificate');
      }
      const { location } = await curl.send(await button(curl));
      const page = await curl.open(host + location.pathname + location.search, ...claiming(ines));
      expect(await causeOf(page)).toBe('no_certificate');
    }
    expect(await causeOf(await curlAs(write, ines).send(`${url}/token`, ...form, ...claiming(payments)))).toBe(
      'other_subject',
    );
  });
});
