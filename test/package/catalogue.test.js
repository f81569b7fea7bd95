import { readdirSync, readFileSync } from 'node:fs';
import { IntlMessageFormat } from 'intl-messageformat';
import { expect, test } from 'vitest';
import { text } from '../../src/platform/text/catalogue.ts';
import { ago } from '../../src/platform/text/wording.ts';
import { markup, page } from '../../src/web/pages/blocks.ts';

const SOURCE = new URL('../../src/', import.meta.url);
const read = (file) => readFileSync(new URL(file, SOURCE), 'utf8');
const catalogue = read('platform/text/messages/en.json');
const en = JSON.parse(catalogue);
const keys = Object.keys(en);

/** Comments are matched too, so that a quote inside one opens no string. */
const TOKEN = /\/\/.*|\/\*[\s\S]*?\*\/|'((?:\\.|[^'\\\n])*)'|"((?:\\.|[^"\\\n])*)"|`((?:\\.|[^`\\])*)`/g;
const stringsIn = (code) => [...code.matchAll(TOKEN)].flatMap(([, ...kinds]) => kinds.filter(Boolean));

const files = readdirSync(SOURCE, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.replaceAll('\\', '/'));
const strings = files.flatMap((file) => stringsIn(read(file)).map((string) => ({ file, string })));

/** The elements of a message, in all its branches and tags. */
function elementsOf(elements) {
  return elements.flatMap((element) => [
    element,
    ...elementsOf(element.children ?? Object.values(element.options ?? {}).flatMap(({ value }) => value)),
  ]);
}

test('every message parses, with known tags and no apostrophe that swallows a parameter', () => {
  for (const key of keys) {
    const elements = elementsOf(new IntlMessageFormat(en[key], 'en').getAst());
    const literal = elements.flatMap(({ type, value }) => (type === 0 ? value : [])).join('');
    expect(literal, key).not.toMatch(/[{}<>]/);
    for (const { children, value } of elements) if (children) expect(['strong', 'link'], key).toContain(value);
  }
});

test('no key is written twice', () => {
  expect([...catalogue.matchAll(/^ {2}"(.*?)":/gm)].map(([, key]) => key)).toEqual(keys);
});

test('every key is used, by itself or as half of a page or a mail', () => {
  const used = new Set(strings.map(({ string }) => string));
  const isUsed = (key) => used.has(key) || used.has(key.replace(/\.(title|intro|subject|body)$/, ''));
  expect(keys.filter((key) => !isUsed(key))).toEqual([]);
});

test('every key that is used exists', () => {
  const CALL = /\b(?:text|markup|paragraph|refusal)\(\s*'(\w+\.[\w.]+)'/g;
  const callers = files.map(read).filter((code) => /\/(catalogue|blocks)\.ts'/.test(code));
  const used = callers.flatMap((code) => [...code.matchAll(CALL)].map(([, key]) => key));
  expect(used).toContain('sign_in.remember');
  expect(used.filter((key) => !(key in en))).toEqual([]);
});

test('no text is looked up as a module loads', () => {
  const AT_TOP = /^(?:export )?const \w+(?:(?!=>|;\n)[\s\S])*?\b(?:text|composeMail|markup|paragraph|page)\('/m;
  expect(files.filter((file) => AT_TOP.test(read(file)))).toEqual([]);
});

/** Left out: the advice in a `causes.ts`, which is for the operator. */
const FOR_USERS = [
  /^web\/(?!console\/|api\/)/,
  /^features\/(account|device|factors|registration|password-reset)\//,
  /^features\/upstreams\/(?!connectors\/|config\.)/,
  /^core\/users\/(factors\/|throttle\/(limits|throttled)|names\/syntax|(passwords|own-password|notices|registration)\.)/,
];
/** A stylesheet and a script, whose capitals are names. */
const CODE = ['web/pages/stylesheet.ts', 'web/pages/passkey-script.ts', 'web/pages/password-script.ts'];
/** Of a key, an error and headers. */
const NAME = /^(Enter|Throttled|Origin|Referer|Location|[A-Z]\w*(-[A-Z]\w*)+)$/;
/** Why an admin cannot invite someone. The console and the command line are English. */
const FOR_ADMINS = /^(The user \$\{name\} |Mail cannot be sent to )/;

function isEnglish(string) {
  const fixed = string.replace(/<%[\s\S]*?%>|\$\{.*?\}/g, '');
  const shown = fixed.replace(/ (?:alt|aria-label|title|placeholder)="(.*?)"/g, '>$1<').replace(/<[^>]*>/g, '');
  if (shown !== fixed) return /[A-Za-z]{2}/.test(shown);
  return !NAME.test(fixed) && /^(A [a-z]|[A-Z][a-z]+( |$))|[a-z] [a-z]+[.?!]$/.test(fixed);
}

test('no English is left in the code of pages and mails', () => {
  const samples = ['Save', 'A passkey was added', ' is gone.', '<p>for <%= it.name %></p>', '<img alt="A code">'];
  expect(samples.filter(isEnglish)).toEqual(samples);
  const ofPages = strings.filter(
    ({ file }) => FOR_USERS.some((area) => area.test(file)) && !CODE.includes(file) && !file.endsWith('/causes.ts'),
  );
  expect(ofPages.length).toBeGreaterThan(500);
  expect(ofPages.filter(({ string }) => isEnglish(string) && !FOR_ADMINS.test(string))).toEqual([]);
  expect(stringsIn(stringsIn(read(CODE[1])).join()).filter(isEnglish)).toEqual([]);
});

test('a value stays text, inside a tag and in a link', () => {
  const app = `<strong>{app}</strong> & 'co'`;
  expect(page('sign_in', { app }).body.html).toBe(
    '<p>to continue to <strong>&lt;strong&gt;{app}&lt;/strong&gt; &amp; &#39;co&#39;</strong></p>',
  );
  expect(markup('sign_in.register', { href: '/a?b="&c' }).html).toBe(
    'New here? <a href="/a?b=&quot;&amp;c">Create an account</a>',
  );
});

test.for([
  [{ totp: true, passkeys: 0, codes: 10 }, 'Authenticator app, 10 recovery codes left'],
  [{ totp: true, passkeys: 2, codes: 0 }, 'Authenticator app, 2 passkeys, 0 recovery codes left'],
  [{ totp: false, passkeys: 1, codes: 1 }, '1 passkey, 1 recovery code left'],
])('second factors are summed up: %j', ([values, line]) => {
  expect(text('account.factors', values)).toBe(line);
});

test.for([
  [30, 'just now'],
  [90, '1 minute ago'],
  [7300, '2 hours ago'],
  [1200 * 86_400, '1200 days ago'],
])('%d seconds ago reads as "%s"', ([seconds, words]) => {
  expect(ago(new Date(Date.now() - seconds * 1000))).toBe(words);
});
