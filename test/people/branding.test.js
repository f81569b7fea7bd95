import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { contrast, DARK, LIGHT, paletteOf } from '../../src/platform/palette.ts';
import { text } from '../../src/platform/text/catalogue.ts';
import { Language } from '../../src/platform/text/language.ts';
import { messageFault } from '../../src/platform/text/message-check.ts';
import { checkConfig, parseConfig } from '../../src/server/config.ts';
import { useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';

const root = mkdtempSync(join(tmpdir(), 'grantor-brand-'));
const smtp = await startSmtp();
afterAll(() => Promise.all([smtp.close(), rmSync(root, { recursive: true })]));

function folderOf(files) {
  const folder = mkdtempSync(join(root, 'files-'));
  mkdirSync(join(folder, 'messages'));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}
const utf16 = (content) => Buffer.from(`\ufeff${content}`, 'utf16le');

describe("a company's brand", () => {
  const folder = folderOf({
    'logo.svg': '<svg id="light"/>',
    'dark.svg': '<svg id="dark"/>',
    'icon.ico': Buffer.from([0, 0, 1, 0, 1, 0]),
    'theme.css': utf16('h1::after { content: "é" }'),
    'messages/en.json': '\ufeff{\r\n"sign_in.title": "Hello & welcome"\r\n}',
    'messages/SV.JSON': utf16('{"sign_in.title": "Logga in här"}'),
    'messages/de_AT.json': '{"sign_in.remember": "Servus"}',
    'messages/._en.json': '\0',
  });
  const at = (name) => join(folder, name);
  const server = useServer({
    mail: { smtp_url: smtp.url, from: 'id@example.com' },
    branding: {
      name: 'Acme <Ltd>',
      color: '#0a7d55',
      logo_file: at('logo.svg'),
      logo_dark_file: at('dark.svg'),
      favicon_file: at('icon.ico'),
      css_file: at('theme.css'),
      messages_dir: at('messages'),
      links: { privacy: 'https://example.com/privacy?a&b', help: 'mailto:help@example.com' },
    },
  });
  const signIn = (ui_locales) => server.agent().open(server.authorizeUrl({ ui_locales }));

  test('has its logos, icon, stylesheet and links on a page that loads only from the issuer', async () => {
    const page = await signIn();
    const asset = (pattern) => server.request(pattern.exec(page.text)[1]);
    const header = /<header>.*<\/header>/.exec(page.text)[0];
    expect(header).toContain('alt="Acme &lt;Ltd&gt;"');
    expect(header.replace(/<[^>]*>/g, '')).toBe('');
    expect((await asset(/<img src="(.*?)"/)).body).toContain('light');
    expect((await asset(/srcset="(.*?)" media="\(prefers-color-scheme: dark\)"/)).body).toContain('dark');
    expect((await asset(/rel="icon" href="(.*?)"/)).headers.get('content-type')).toBe('image/x-icon');
    expect((await asset(/href="([^"]*theme\.css.*?)"/)).body).toBe('h1::after { content: "é" }');
    expect(page.text).toContain('<a href="https://example.com/privacy?a&amp;b" rel="noreferrer">Privacy</a>');
    expect(page.headers.get('content-security-policy')).toBe(
      "default-src 'none'; style-src 'self'; img-src 'self' data:; script-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    );
  });

  test('replaces single texts, and adds languages and regions', async () => {
    expect((await signIn()).text).toContain('<h1>Hello &amp; welcome</h1>');
    expect((await signIn('sv')).text).toMatch(/lang="sv".*Logga in här.*Remember me/s);
    const german = text('sign_in.title', {}, new Language('de'));
    expect((await signIn('de-AT')).text).toMatch(new RegExp(`<h1>${german}</h1>.*Servus`, 's'));
    expect((await signIn('de')).text).not.toContain('Servus');
  });

  test("is in a mail's HTML part, in which a user's name stays text", async () => {
    const user = await server.addUser({ username: '<a href="https://x.example">', emailVerified: true });
    const agent = server.agent();
    await agent.submit(await agent.open(server.url('/account/forgot')), { username: user.email });
    const { html, link } = await smtp.next(user.email);
    const links = [...html.matchAll(/<a href="(.*?)"/g)].map(([, href]) => href);
    expect(links).toEqual([link, 'mailto:help@example.com', 'https://example.com/privacy?a&amp;b']);
    expect(html).toContain('background:#0a7d55');
    expect(html).toContain(`<img src="${server.url('/assets/logo')}?v=`);
  });
});

describe('the config', () => {
  const input = (more) => ({ issuer: 'https://id.example.com', branding: { messages_dir: 'messages' }, ...more });

  test.each([
    ['de.json', '{"sign_in.titel": "x"}', /"sign_in.titel" is not the key of a text; did you mean .?sign_in.title/],
    ['de.json', '{"sign_in": {"title": "x"}}', /write each key whole/],
    ['de.json', '{"sign_in.title": "x",\n}', /is not JSON, at line 2/],
    ['de.json', '[]', /must be one object/],
    ['de.json', Buffer.from('{"sign_in.title": "ü"}', 'latin1'), /save it as UTF-8/],
    ['de.json', '{"sign_in.intro": "zu {name}"}', /has \{name\}, and may have only/],
    ['de.json', '{"sign_in.title": "<script>x</script>"}', /has <script>/],
    ['de.json', '{"sign_in.intro": "zu {app"}', /is not an ICU message/],
    ['de.json', '{"sign_in.intro": "{app, date}"}', /cannot format \{app\}/],
    ['de.json', '{"mail.reset.body": "Hallo"}', /must have \{url\}/],
    ['de.json.txt', '{}', /has de.json.txt, which would not be read/],
    ['german.json', '{}', /must be named for its language/],
  ])('refuses %s with %s', async (name, content, message) => {
    const baseDir = folderOf({ [`messages/${name}`]: content });
    await expect(parseConfig(input(), { baseDir })).rejects.toThrow(message);
  });

  test.each([
    [{ languages: ['sv'] }, /languages\[0\]: has no texts/],
    [{ languages: ['German!'] }, /must be a language tag/],
    [{ languages: [] }, /is an empty list/],
    [{ branding: { links: { help: 'javascript:x' } } }, /must be a URL/],
    [{ branding: { messages_dir: 'nothing' } }, /does not exist/],
  ])('refuses %j', async (more, message) => {
    await expect(parseConfig(input(more), { baseDir: folderOf({}) })).rejects.toThrow(message);
  });

  test('is reloaded for the folder and each file in it', async () => {
    const baseDir = folderOf({ 'messages/de.json': '{}' });
    const { config, files } = await checkConfig(input({ languages: ['DE', 'en_us'] }), baseDir);
    expect(files).toEqual([join(baseDir, 'messages'), join(baseDir, 'messages/de.json')]);
    expect(config.languages).toEqual(['de', 'en-US']);
  });

  test('takes no text that a page could not show', () => {
    const pieces = [
      '{app}',
      '{',
      '}',
      "'",
      '<strong>',
      '</strong>',
      '{app, plural, other {#}}',
      '{strong}',
      '<app>',
      '</app>',
      ' x',
      '{app, select, a {b}}',
    ];
    const message = fc.array(fc.constantFrom(...pieces), { maxLength: 5 }).map((parts) => parts.join(''));
    const shows = (one) => {
      if (messageFault('sign_in.intro', one)) return;
      const language = new Language('en', { 'sign_in.intro': one });
      expect(text('sign_in.intro', { app: 'A', strong: (parts) => parts.join('') }, language)).not.toContain('NaN');
    };
    fc.assert(fc.property(message, shows), { seed: 17, numRuns: 500 });
  });
});

test('any accent gives text and outlines with the contrast that WCAG asks for', () => {
  const color = fc.uint8Array({ minLength: 3, maxLength: 3 }).map((bytes) => `#${Buffer.from(bytes).toString('hex')}`);
  const isReadable = (accent) => {
    const { onAccent, light, dark } = paletteOf(accent);
    const texts = [
      [onAccent, accent],
      [light.link, LIGHT.page],
      [light.link, LIGHT.card],
      [dark.link, DARK.card],
    ];
    for (const pair of texts) expect(contrast(...pair)).toBeGreaterThanOrEqual(4.5);
    expect(Math.min(contrast(light.edge, LIGHT.card), contrast(dark.edge, DARK.card))).toBeGreaterThanOrEqual(3);
  };
  fc.assert(fc.property(color, isReadable), { seed: 17, examples: [['#fff'], ['#000'], ['#ffee00']] });
  expect(contrast('#767676', '#fff')).toBeCloseTo(4.54, 2);
});
