import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createGuard } from '../../src/guard/index.ts';
import { call, FRAMEWORKS, listen } from '../guard/api.js';
import { newSigner } from '../support/assertions.js';
import { launchChromium } from '../support/browser.js';
import { Daemon } from '../support/daemon.js';
import { NOTES, PASSWORD } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { useServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';

const php = (variable, value) => `<?php $${variable} = json_decode(<<<'JSON'\n${JSON.stringify(value)}\nJSON, true);`;

describeWithTool(['simplesamlphp', 'php', 'php-xml', 'php-mbstring', 'chromium'], 'SimpleSAMLphp as upstream', () => {
  const server = useServer();
  let daemon;
  let browser;
  let provider;
  // Any page on loopback will do for the browser to come back to.
  const app = () => `${provider}/module.php/core/frontpage_welcome.php`;
  const own = (id, route = 'metadata') => server.url(`/upstream/${id}/${route}`);

  beforeAll(async () => {
    const port = await freePort();
    // Grantor is at 127.0.0.1, so this is another site, and its POST carries none of Grantor's cookies.
    provider = `http://localhost:${port}`;
    const saml = { type: 'saml', metadata_url: `${provider}/saml2/idp/metadata.php`, roles: { Writers: 'editor' } };
    await server.restart({
      clients: server.input.clients.map((one) => (one.client_id === 'web' ? { ...one, redirect_uris: [app()] } : one)),
      upstreams: [
        { ...saml, id: 'saml' },
        { ...saml, id: 'sealed', sign_requests: true, require_encryption: true, subject_attribute: 'uid' },
        { ...saml, id: 'wsfed', type: 'wsfed', metadata_url: `${provider}/module.php/adfs/idp/metadata.php` },
      ],
    });
    daemon = new Daemon();
    const { folder } = daemon;
    const { key, pem } = await newSigner();
    const hosted = {
      host: '__DEFAULT__',
      auth: 'people',
      privatekey: daemon.write('idp.key', key),
      certificate: daemon.write('idp.pem', pem),
      'simplesaml.nameidattribute': 'uid',
    };
    const metadataOf = async (id) => (await server.fetch(own(id))).text();
    const settings = {
      baseurlpath: `${provider}/`,
      secretsalt: 'only for this test',
      'auth.adminpassword': 'only for this test',
      metadatadir: folder,
      tempdir: folder,
      'session.phpsession.savepath': folder,
      'session.cookie.secure': false,
      'logging.handler': 'errorlog',
      'admin.checkforupdates': false,
      'enable.saml20-idp': true,
      'enable.adfs-idp': true,
      'module.enable': { exampleauth: true, adfs: true },
      'trusted.url.domains': [new URL(server.issuer).host],
      'metadata.sources': [
        { type: 'flatfile' },
        { type: 'xml', file: daemon.write('sp.xml', await metadataOf('saml')) },
      ],
    };
    const ada = { uid: ['ada'], mail: ['ada@example.org'], displayName: ['Ada & Zoë'], groups: ['Writers', 'Others'] };
    const sealed = {
      AssertionConsumerService: own('sealed', 'callback'),
      certData: /Certificate>(.*?)</.exec(await metadataOf('sealed'))[1],
      'validate.authnrequest': true,
      'assertion.encryption': true,
      'saml20.sign.response': false,
    };
    daemon.write('config.php', php('config', settings));
    daemon.write('authsources.php', php('config', { people: { 0: 'exampleauth:UserPass', [`ada:${PASSWORD}`]: ada } }));
    daemon.write('saml20-idp-hosted.php', php('metadata', { 'urn:example:saml': hosted }));
    daemon.write('saml20-sp-remote.php', php('metadata', { [own('sealed')]: sealed }));
    daemon.write('adfs-idp-hosted.php', php('metadata', { 'urn:example:adfs': hosted }));
    const realm = { prp: own('wsfed', 'callback'), 'simplesaml.nameidattribute': 'uid' };
    daemon.write('adfs-sp-remote.php', php('metadata', { [own('wsfed')]: realm }));
    const serve = ['-d', 'opcache.enable=0', '-S', `127.0.0.1:${port}`, '-t', findTool('simplesamlphp')];
    await daemon.start('env', [`SIMPLESAMLPHP_CONFIG_DIR=${folder}`, findTool('php'), ...serve], port);
    browser = await launchChromium();
  }, 60_000);
  afterAll(() => Promise.all([browser?.close(), daemon?.stop()]));

  async function newPage() {
    const context = await browser.newContext();
    onTestFinished(() => context.close());
    return context.newPage();
  }

  async function typePassword(page) {
    await page.fill('#username', 'ada');
    await page.fill('#password', PASSWORD);
    await page.press('#password', 'Enter');
  }

  test.each(['saml', 'sealed', 'wsfed'])(
    '%s: a cross-site POST signs in, and the role opens an API',
    async (id) => {
      const page = await newPage();
      await page.goto(server.authorizeUrl({ redirect_uri: app(), scope: 'openid profile email notes:write' }));
      await page.getByRole('link', { name: `Sign in with ${id}` }).click();
      const posted = page.waitForRequest(own(id, 'callback'));
      await typePassword(page);
      const headers = await (await posted).allHeaders();
      expect([headers['sec-fetch-site'], headers.cookie]).toEqual(['cross-site', undefined]);
      await page.waitForURL(`${app()}?*`);
      const code = new URL(page.url()).searchParams.get('code');
      const { access_token: token } = (await server.redeem(code, { redirect_uri: app() })).body;
      expect((await server.userinfo(token)).body).toMatchObject({ name: 'Ada & Zoë', email: 'ada@example.org' });
      const guard = createGuard({ issuer: server.issuer, audience: NOTES });
      const api = await listen(FRAMEWORKS.koa(guard, { roles: ['editor'] }));
      expect((await call(api.url, { authorization: `Bearer ${token}` })).status).toBe(200);
    },
    60_000,
  );

  test('a sign-in that the provider starts ends at the account page, and prompt=login asks again', async () => {
    const page = await newPage();
    const requests = [];
    page.on('request', (request) => request.url().includes('SAMLRequest=') && requests.push(request));
    await page.goto(`${provider}/saml2/idp/SSOService.php?spentityid=${encodeURIComponent(own('saml'))}`);
    await typePassword(page);
    await page.waitForURL(server.url('/account'));
    expect(requests).toHaveLength(1);
    await page.goto(server.authorizeUrl({ redirect_uri: app(), prompt: 'login', upstream: 'saml' }));
    await typePassword(page);
    await page.waitForURL(`${app()}?code=*`);
  }, 60_000);
});
