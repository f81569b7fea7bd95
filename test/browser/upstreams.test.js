import { decodeJwt } from 'jose';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { confidential } from '../support/fixture.js';
import { Apple, CLIENT, GitHub, OpenIdProvider, useAppleKeys, useProvider } from '../support/providers.js';
import { useServer } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';
import { Visitor } from '../support/visitor.js';

describeWithTool(['chromium', 'font'], 'finding the upstream in Chromium', () => {
  const [google, apple, hub] = [new OpenIdProvider(), new Apple(), new GitHub()].map((one) =>
    useProvider(one, 'localhost'),
  );
  const app = useProvider({ handle: (_req, res) => res.end('The app') }, 'localhost');
  const appleKeys = useAppleKeys();
  const server = useServer(() => ({
    apis: [],
    clients: [confidential('web', { client_name: 'Notes', redirect_uris: [`${app.url}/cb`] })],
    upstreams: [
      {
        id: 'google',
        type: 'google',
        url: google.url,
        ...CLIENT,
        domains: ['example.org'],
        hosted_domains: 'example.org',
      },
      {
        id: 'microsoft',
        type: 'microsoft',
        url: google.url,
        ...CLIENT,
        tenants: '0b1f4c5e-0000-4000-8000-000000000001',
      },
      { id: 'github', type: 'github', url: hub.url, ...CLIENT, domains: ['example.net'] },
      { id: 'gitlab', type: 'gitlab', url: google.url, ...CLIENT },
      { id: 'apple', type: 'apple', url: apple.url, ...appleKeys },
      { id: 'work', type: 'oidc', name: 'Example Corp', issuer: google.url, ...CLIENT },
    ],
  }));
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
    google.person = { claims: { sub: '1', email: 'noor@example.org', hd: 'example.org' } };
    hub.person = { user: { id: 1, login: 'ada' } };
    apple.person = { claims: { sub: '1' }, posted: { user: '{"name":{"firstName":"Zoë","lastName":"Adler"}}' } };
  });
  afterAll(() => browser?.close());

  /** The test fails on anything in the browser's console, such as a CSP violation. */
  async function visit(params) {
    const visitor = await Visitor.in(browser);
    const complaints = [];
    visitor.page.on('console', (message) => complaints.push(message.text()));
    onTestFinished(async () => {
      await visitor.page.close();
      expect(complaints).toEqual([]);
    });
    await visitor.page.goto(server.authorizeUrl({ redirect_uri: `${app.url}/cb`, scope: 'openid profile', ...params }));
    return visitor;
  }

  async function claimsAtApp({ page }) {
    await page.waitForURL(`${app.url}/cb?*`);
    const { body } = await server.redeem(new URL(page.url()).searchParams.get('code'), {
      redirect_uri: `${app.url}/cb`,
    });
    return decodeJwt(body.id_token);
  }
  const askedOf = ({ requests }) =>
    requests.findLast(({ url }) => url.pathname.endsWith('/authorize')).url.searchParams;

  test.each([
    ['noor@example.org', google, 'login_hint', 'google:noor@example.org'],
    ['ada@example.net', hub, 'login', 'github:ada'],
  ])(
    'the name %s leads to its upstream, with the name, and on to the app',
    async (name, provider, parameter, username) => {
      const visitor = await visit();
      await visitor.type({ Username: name });
      await visitor.page.keyboard.press('Enter');
      expect((await claimsAtApp(visitor)).preferred_username).toBe(username);
      expect(askedOf(provider).get(parameter)).toBe(name);
    },
  );

  test('upstream=ID leads there and on to the app, with no page between', async () => {
    expect((await claimsAtApp(await visit({ upstream: 'github' }))).preferred_username).toBe('github:ada');
  });

  test("each button has its mark and passes axe, and Apple's leads through a cross-site POST", async () => {
    const visitor = await visit();
    await visitor.sees('Sign in', 'with presets');
    const marked = await visitor.page.locator('a:has(svg)').allInnerTexts();
    expect(marked).toEqual(['Google', 'Microsoft', 'GitHub', 'GitLab', 'Apple'].map((name) => `Sign in with ${name}`));
    await visitor.press('Sign in with Apple');
    await visitor.press('Continue');
    expect((await claimsAtApp(visitor)).name).toBe('Zoë Adler');
  });
});
