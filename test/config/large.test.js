import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { Document } from '../../src/platform/config/document.ts';
import { readLarge } from '../../src/platform/config/large.ts';
import { parseSyntax } from '../../src/platform/config/syntax.ts';
import { loadConfig } from '../../src/server/config.ts';

const RUNS = Number(process.env.LARGE_RUNS ?? 2000);
const folder = mkdtempSync(join(tmpdir(), 'grantor-large-'));
afterAll(() => rmSync(folder, { recursive: true }));

const STYLES = {
  json: (value) => JSON.stringify(value),
  'indented JSON': (value) => JSON.stringify(value, null, 2),
  'JSON with tabs': (value) => JSON.stringify(value, null, '\t'),
  yaml: (value) => stringify(value),
  'YAML with CRLF and comments': (value) => stringify(value).replaceAll('\n', ' # a note\r\n\r\n'),
  'YAML with unindented lists': (value) => stringify(value, { indentSeq: false }),
  'YAML in quotes': (value) => stringify(value, { defaultStringType: 'QUOTE_SINGLE', defaultKeyType: 'PLAIN' }),
  'YAML with a client a line': ({ clients, ...rest }) =>
    `clients:\n${clients.map((one) => `  - ${stringify(one, { collectionStyle: 'flow', lineWidth: 0 })}`).join('')}${stringify(rest)}`,
};

async function parsed(text) {
  const syntax = await parseSyntax(text);
  expect(syntax.mistakes, JSON.stringify(text)).toEqual([]);
  const { value, mistakes } = new Document(syntax);
  expect(mistakes).toEqual([]);
  return value;
}

const fileOf = (length) => ({
  issuer: 'http://127.0.0.1:9000',
  clients: Array.from({ length }, (_, at) => ({
    client_id: `c${at}`,
    client_name: `Café no. ${at}`,
    consent: true,
    access_ttl: '10m',
    redirect_uris: [`https://app${at}.example.com/callback?a=1`],
  })),
});

test.each(Object.keys(STYLES))('the usual clients need no parser: %s', async (style) => {
  const file = fileOf(3);
  if (style.endsWith('a line')) for (const client of file.clients) client.client_name = 'one';
  const text = STYLES[style](file);
  expect(await readLarge(text)).toEqual(await parsed(text));
});

test('clients with anchors, tags and blocks of text keep their place among plain ones', async () => {
  const text =
    'clients:\n- a: b\n- &x\n  c: !literal d\n- e: f\n- <<: *x\n  g: |+\n    h\n\n- i: j\n- k: l\nissuer: m\n';
  expect(await readLarge(text)).toEqual(await parsed(text));
});

test.each(['\t', '\t# a note'])('a line of %j does not cut a client short', async (line) => {
  expect(await readLarge(`clients:\n- a: b\n${line}\n  c: d\n`)).toBeUndefined();
});

test('a list that is only text in another value is not taken for the clients', async () => {
  expect(await readLarge('"a\nclients:\n- b: c\n"')).toBeUndefined();
});

test('whatever is read without the parser is what the parser gives, with no mistake', {
  timeout: 600_000,
}, async () => {
  const piece = fc.constantFrom(
    ...' \n\t\r:#-,[]{}"\'\\&*!|>?%@`~a0é\u00a0\u0085\u2028\ufeff\0\x02\x18\x1f',
    ...[
      ': ',
      ' #',
      '- ',
      '\n  ',
      '\n    ',
      '\n#',
      '\n\t',
      '\n---\n',
      '\n...\n',
      'null',
      '<<',
      '\\u00e9',
      'a: b',
      '__proto__',
    ],
  );
  const word = fc.constantFrom('a', 'b c', 'https://a.example/b#c', 'null', '', 7, 1.5, true, null);
  const scalar = fc.oneof({ arbitrary: word, weight: 4 }, fc.string({ unit: piece, maxLength: 3 }));
  const mapOf = (value) => fc.dictionary(fc.constantFrom('a', 'b', 'c', '1'), value, { noNullPrototype: true });
  const value = fc.oneof(scalar, fc.array(fc.oneof(scalar, mapOf(scalar)), { maxLength: 2 }), mapOf(scalar));
  const file = fc.record({ a: scalar, clients: fc.array(mapOf(value), { minLength: 1, maxLength: 3 }), b: scalar });
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat(9999)), fc.nat(2), fc.oneof(piece, fc.constant(''))), {
    maxLength: 3,
  });
  let read = 0;
  const property = fc.asyncProperty(
    file,
    fc.constantFrom(...Object.values(STYLES)),
    edits,
    async (file, style, edits) => {
      let text = style({ ...file });
      for (const [place, cut, put] of edits) {
        const at = place % text.length;
        text = text.slice(0, at) + put + text.slice(at + cut);
      }
      const quick = await readLarge(text);
      if (quick === undefined) return;
      read++;
      expect(JSON.stringify(quick), JSON.stringify(text)).toBe(JSON.stringify(await parsed(text)));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: RUNS });
  expect(read).toBeGreaterThan(RUNS / 10);
});

test.each(['indented JSON', 'yaml'])('a large file loads, and a mistake in it has its line: %s', async (style) => {
  const file = join(folder, 'grantor.yaml');
  const text = STYLES[style](fileOf(600));
  writeFileSync(file, text);
  expect((await loadConfig(file, { env: {} })).config.clients.get('c599').client_name).toBe('Café no. 599');
  writeFileSync(file, text.replace('https://app500.', 'app500.'));
  const line = text.split('\n').findIndex((one) => one.includes('app500.')) + 1;
  await expect(loadConfig(file, { env: {} })).rejects.toMatchObject({ problems: [{ line }] });
});
