// With SCREENSHOTS=FOLDER, each page is checked at both widths in light and dark, and a picture of each is saved there.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import axe from 'axe-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { elementsOf } from '../../src/platform/text/message-check.ts';
import en from '../../src/platform/text/messages/en.json' with { type: 'json' };
import { launchChromium } from '../support/browser.js';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';
import { describeWithTool } from '../support/tools.js';
import { totp } from '../support/totp.js';
import { everyFeature, everyPage } from './every-page.js';

const { SCREENSHOTS } = process.env;
const LOOKS = [
  [360, 'light'],
  [1280, 'dark'],
  [360, 'dark'],
  [1280, 'light'],
];
const smtp = await startSmtp();
const features = await everyFeature(smtp);
const folder = mkdtempSync(join(tmpdir(), 'grantor-pages-'));
afterAll(() => Promise.all([smtp.close(), rmSync(folder, { recursive: true })]));

function file(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}
const logo = (fill) =>
  `<svg xmlns="http://www.w3.org/2000/svg" width="130" height="40"><circle cx="20" cy="20" r="16" fill="#ffd400"/><text x="44" y="29" font-family="sans-serif" font-size="26" font-weight="bold" fill="${fill}">Acme</text></svg>`;
/** Its accent is too pale for text. */
const branding = {
  name: 'Acme',
  color: '#ffd400',
  logo_file: file('logo.svg', logo('#111')),
  logo_dark_file: file('dark.svg', logo('#fff')),
  css_file: file('theme.css', 'main { border-radius: 0; border-top: 4px solid var(--accent); }'),
  links: {
    help: 'https://example.com/help',
    privacy: 'https://example.com/privacy',
    terms: 'https://example.com/terms',
  },
};

describeWithTool(['chromium', 'font'], 'in Chromium', () => {
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  async function faultsOf(pages, label, looks) {
    const tab = await browser.newPage();
    const faults = [];
    let shown;
    tab.on('console', (message) => faults.push(message.text()));
    await tab.route('**/*', (route) => {
      // The form that posts itself would leave the page.
      if (route.request().url().includes('submit.js')) return route.fulfill({ contentType: 'text/javascript' });
      if (!route.request().isNavigationRequest()) return route.continue();
      const policy = shown.headers?.get('content-security-policy');
      const headers = { 'content-type': 'text/html', ...(policy && { 'content-security-policy': policy }) };
      return route.fulfill({ headers, body: shown.text });
    });
    for (const [name, page] of pages) {
      shown = page;
      await tab.goto(page.url);
      await tab.evaluate(axe.source);
      for (const [width, colorScheme] of SCREENSHOTS ? LOOKS : looks) {
        const where = `${label} ${width} ${colorScheme} ${name.replaceAll('/', ' ')}`;
        await Promise.all([tab.setViewportSize({ width, height: 640 }), tab.emulateMedia({ colorScheme })]);
        // A mail program puts a mail inside its own landmarks.
        const rules = page.isMail ? { region: { enabled: false }, 'landmark-one-main': { enabled: false } } : {};
        const { violations } = await tab.evaluate((given) => window.axe.run({ preload: false, rules: given }), rules);
        faults.push(...violations.map(({ id, nodes }) => `${where}: ${id} at ${nodes[0].target}`));
        if (await tab.evaluate(() => document.documentElement.scrollWidth > innerWidth))
          faults.push(`${where}: too wide`);
        if (SCREENSHOTS) await tab.screenshot({ path: join(SCREENSHOTS, `${where}.png`), fullPage: true });
      }
    }
    await tab.close();
    return faults;
  }

  describe.each([
    ['en', 'plain', LOOKS.slice(0, 2)],
    ['de', 'branded', LOOKS.slice(0, 2)],
    ['ja', 'plain', [LOOKS[2]]],
    ['ar', 'branded', [LOOKS[2]]],
  ])('every page in %s, %s', (language, look, looks) => {
    const server = useServer((...given) => ({ ...features(...given), ...(look === 'branded' && { branding }) }));

    test('fits its width, and axe-core finds nothing', { timeout: 600_000 }, async () => {
      smtp.mails.length = 0;
      const pages = await everyPage(server, smtp, language);
      const others = [...pages].filter(([, { text }]) => !text.includes(`<html lang="${language}"`));
      expect(others.map(([name]) => name)).toEqual([]);
      if (language === 'en') {
        const all = [...pages.values()].map(({ text }) => text).join('');
        const isShown = (key) =>
          elementsOf(en[key]).some(({ type, value }) => type === 0 && value.length > 3 && all.includes(value));
        expect(Object.keys(en).filter((key) => key.endsWith('.intro') && !isShown(key))).toEqual([]);
      }
      expect(await faultsOf(pages, language, looks)).toEqual([]);
    });
  });

  describe('the small things', () => {
    const server = useServer({ accounts: { require_mfa_for_roles: ['staff'] } });

    test('a password can be shown, and Caps Lock is pointed out', async () => {
      const tab = await browser.newPage();
      await tab.goto(server.url('/account'));
      const field = tab.getByLabel('Password');
      await tab.getByRole('button', { name: 'Show' }).click();
      expect(await field.getAttribute('type')).toBe('text');
      await tab.getByRole('button', { name: 'Hide' }).click();
      expect(await field.getAttribute('type')).toBe('password');
      const press = (modifierCapsLock) =>
        field.evaluate((input, init) => input.dispatchEvent(new KeyboardEvent('keyup', init)), { modifierCapsLock });
      await press(true);
      expect(await tab.getByText('Caps Lock is on.').isVisible()).toBe(true);
      await press(false);
      expect(await tab.getByText('Caps Lock is on.').count()).toBe(0);
    });

    test('without JavaScript, a language is picked, "Not you?" leads back, and recovery codes are downloaded', async () => {
      const tab = await browser.newPage({ javaScriptEnabled: false, locale: 'de-DE' });
      const { username } = await server.addUser({ roles: ['staff'] });
      await tab.goto(server.url('/account'));
      await tab.locator('footer summary').click();
      await tab.getByRole('link', { name: 'English' }).click();
      for (const isRight of [false, true]) {
        await tab.getByLabel('Username or e-mail').fill(username);
        await tab.getByLabel('Password').fill(PASSWORD);
        await tab.getByRole('button', { name: 'Sign in', exact: true }).click();
        if (!isRight) await tab.getByRole('link', { name: 'Not you?' }).click();
      }
      await tab.getByLabel('Code', { exact: true }).fill(totp(await tab.locator('#totp-key').textContent()));
      await tab.getByRole('button', { name: 'Turn on' }).click();
      const [download] = await Promise.all([tab.waitForEvent('download'), tab.getByText('Download the codes').click()]);
      const saved = readFileSync(await download.path(), 'utf8');
      expect(saved.trim().split('\r\n')).toEqual(await tab.locator('.codes code').allTextContents());
    });
  });
});
