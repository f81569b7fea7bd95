import { once } from 'node:events';
import { get } from 'node:http';
import { dirname } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Daemon } from '../support/daemon.js';
import { confidential, secretOf } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { Remote } from '../support/remote.js';
import { useServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';

const MODULES = ['mpm_event', 'authn_core', 'authz_core', 'authz_user', 'headers', 'auth_openidc'];
const port = await freePort();
const site = `http://127.0.0.1:${port}`;

/** The module redirects only a navigation, and fetch() always says `Sec-Fetch-Mode: cors`. */
class Site extends Remote {
  async fetch(url, init) {
    const [res] = await once(get(url, { headers: init.headers, agent: false }), 'response');
    const headers = Object.entries(res.headersDistinct).flatMap(([name, all]) => all.map((value) => [name, value]));
    return new Response(await text(res), { status: res.statusCode, headers });
  }
}

describeWithTool(['apache2', 'mod_auth_openidc'], 'Apache with mod_auth_openidc', () => {
  const client = confidential('apache', {
    redirect_uris: [`${site}/redirect_uri`],
    post_logout_redirect_uris: [`${site}/bye`],
  });
  const server = useServer((_origin, { clients }) => ({ clients: [...clients, client] }));
  let apache;

  beforeAll(async () => {
    apache = new Daemon();
    apache.write('editors.txt', 'For editors');
    apache.write('viewers.txt', 'For viewers');
    const modules = dirname(findTool('mod_auth_openidc'));
    const config = `
      ${MODULES.map((name) => `LoadModule ${name}_module ${modules}/mod_${name}.so`).join('\n')}
      ${process.getuid() === 0 ? 'User nobody\nGroup nogroup' : ''}
      ServerName 127.0.0.1
      Listen 127.0.0.1:${port}
      PidFile apache.pid
      DefaultRuntimeDir .
      ErrorLog error.log
      StartServers 1
      DocumentRoot "${apache.folder}"

      OIDCProviderMetadataURL ${server.url('/.well-known/openid-configuration')}
      OIDCClientID apache
      OIDCClientSecret ${secretOf('apache')}
      OIDCRedirectURI ${site}/redirect_uri
      OIDCCryptoPassphrase "the passphrase of the tests"
      OIDCScope "openid email roles"
      OIDCPKCEMethod S256

      <Location />
        AuthType openid-connect
        Require valid-user
        Header set X-User "%{OIDC_CLAIM_sub}e %{OIDC_CLAIM_email}e"
      </Location>
      <Location /editors.txt>
        Require claim roles:editor
      </Location>
      <Location /viewers.txt>
        Require claim roles:viewer
      </Location>
    `;
    const args = ['-d', apache.folder, '-f', apache.write('apache.conf', config), '-DFOREGROUND'];
    await apache.start(findTool('apache2'), args, port);
  });
  afterAll(() => apache?.stop());

  /** Opens a page, and signs in where Apache sends the browser. */
  async function visit(path, user) {
    const [atSite, atIssuer] = [new Site(site).agent(), server.agent()];
    const { location } = await atSite.open(site + path);
    const back = await atIssuer.authorize(location, user);
    return { atSite, atIssuer, page: await atSite.open(back.location) };
  }

  test('shows a page to a user with its role, or with a role that includes it', async () => {
    const user = await server.addUser({ roles: ['editor'] });
    const { page, atSite } = await visit('/editors.txt', user);
    expect(page).toMatchObject({ status: 200, text: 'For editors' });
    expect(page.headers.get('x-user')).toBe(`${user.id} ${user.email}`);
    expect(await atSite.open(`${site}/viewers.txt`)).toMatchObject({ status: 200, text: 'For viewers' });
  });

  test('keeps it from a user with another role', async () => {
    const { page, atSite } = await visit('/viewers.txt', await server.addUser({ roles: ['viewer'] }));
    expect(page.status).toBe(200);
    const refused = await atSite.open(`${site}/editors.txt`);
    expect([401, 403]).toContain(refused.status);
    expect(refused.text).not.toContain('For editors');
  });

  test('signs out of Grantor too', async () => {
    const { atSite, atIssuer } = await visit('/viewers.txt', await server.addUser({ roles: ['viewer'] }));
    const { location } = await atSite.open(`${site}/redirect_uri?logout=${encodeURIComponent(`${site}/bye`)}`);
    const asked = await atIssuer.open(location);
    const left = asked.location ? asked : await atIssuer.submit(asked);
    expect(left.location.href).toBe(`${site}/bye`);
    const again = await atSite.open(`${site}/viewers.txt`);
    expect((await atIssuer.open(again.location)).text).toContain('name="password"');
  });
});
