import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { insertClient } from '../../src/tools/add-client/insert.ts';
import { ref, SEED } from '../config/fixtures.js';

const NEW = { client_id: 'new', apis: ['urn:x'] };
const block = (indent) => `${indent}- client_id: new\n${indent}  apis: [urn:x]\n`;
const FLOW = '{ "client_id": "new", "apis": ["urn:x"] }';
const B = block('  ');

const LAYOUTS = [
  ['an empty file', '', `clients:\n${B}`],
  ['only a comment', '# a', `# a\nclients:\n${B}`],
  ['no clients', 'a: b # c', `a: b # c\nclients:\n${B}`],
  ['no clients, and lists not indented', 'a:\n- b\n', `a:\n- b\nclients:\n${block('')}`],
  ['an indented file', '  a: b\n', `  a: b\n  clients:\n${block('    ')}`],
  ['document markers', '---\na: b\n...\n', `---\na: b\nclients:\n${B}...\n`],
  ['an empty key', 'clients:', `clients:\n${B}`],
  ['an empty key with comments', 'clients: # a\n  # - b\n\n# c\nd: e\n', `clients: # a\n  # - b\n${B}\n# c\nd: e\n`],
  ['null', 'clients: ~\na: b\n', `clients:\n${B}a: b\n`],
  ['[]', '"clients": [] # a\nb: c\n', `"clients": # a\n${B}b: c\n`],
  ['[] at the end', 'clients: []', `clients:\n${B}`],
  ['no final newline', 'clients:\n  - a: b', `clients:\n  - a: b\n${B}`],
  ['a list not indented', 'clients:\n- a: b\n  # c\n# d\ne: f\n', `clients:\n- a: b\n  # c\n${block('')}# d\ne: f\n`],
  ['wide dashes', 'clients:\n-   a: b\n', 'clients:\n-   a: b\n-   client_id: new\n    apis: [urn:x]\n'],
  ['spaced entries', 'clients:\n  - a\n\n  # b\n  - c\n\nd: e\n', `clients:\n  - a\n\n  # b\n  - c\n\n${B}\nd: e\n`],
  ['a block scalar', 'clients:\n  - a: |+\n      # b\n\nc: d\n', `clients:\n  - a: |+\n      # b\n\n${B}c: d\n`],
  ['anchors', 'clients: &all\n  - &a { b: c }\n  - <<: *a\n', `clients: &all\n  - &a { b: c }\n  - <<: *a\n${B}`],
  ['a nested key of that name', 'a:\n  clients: []\n', `a:\n  clients: []\nclients:\n${B}`],
  ['a flow list', 'clients: [{ a: b }] # c\n', `clients: [{ a: b }, ${FLOW}] # c\n`],
  ['a flow list on lines', 'clients: [\n  { a: b } # c, d\n]\n', `clients: [\n  { a: b }, # c, d\n  ${FLOW}\n]\n`],
  ['a closing comma', 'clients: [\n  a,\n]\n', `clients: [\n  a,\n  ${FLOW},\n]\n`],
  ['a flow list of comments', 'clients: [ # a\n]\n', `clients: [ # a\n  ${FLOW}\n]\n`],
  ['{}', '{}', `{"clients": [${FLOW}]}`],
  ['JSON on one line', '{"clients":[],"a":1}', `{"clients":[${FLOW}],"a":1}`],
  ['JSON with null', '{"clients":null}', `{"clients":[${FLOW}]}`],
  [
    'JSON with tabs',
    '{\n\t"a": 1\n}\n',
    '{\n\t"a": 1,\n\t"clients": [\n\t\t{\n\t\t\t"client_id": "new",\n\t\t\t"apis": ["urn:x"]\n\t\t}\n\t]\n}\n',
  ],
  [
    'JSON with a client',
    '{\n  "clients": [\n    {\n      "a": 1\n    }\n  ]\n}',
    '{\n  "clients": [\n    {\n      "a": 1\n    },\n    {\n      "client_id": "new",\n      "apis": ["urn:x"]\n    }\n  ]\n}',
  ],
];

test.each(LAYOUTS)('a client is added to %s', async (_name, before, after) => {
  expect((await insertClient(before, NEW)).text).toBe(after);
  for (const newline of before.includes('\n') ? ['\r\n', '\r'] : []) {
    expect((await insertClient(before.replaceAll('\n', newline), NEW)).text).toBe(after.replaceAll('\n', newline));
  }
});

test.each(['a: &a []\nclients: *a\n', 'clients: &a []\nb: *a\n'])('%j has no place for it', async (text) => {
  await expect(insertClient(text, NEW)).rejects.toThrow('by hand');
});

test('JSON stays JSON, so it takes no text that looks like a reference', async () => {
  await expect(insertClient('{}', { client_id: ref('A') })).rejects.toThrow('A JSON config cannot hold');
});

const TRICKY = [
  'no',
  'Null',
  '~',
  '007',
  '1e3',
  '2030-01-01',
  'a: b',
  'a #b',
  '*a',
  '- a',
  'a,b',
  'a:',
  '"',
  "'",
  '\\',
];
const value = fc.oneof(fc.constantFrom(...TRICKY), fc.string({ minLength: 1 }), fc.webUrl());
const LITERAL = { tag: '!literal', resolve: (text) => text };

test('whatever is added to whatever layout, another YAML reader gets the same values, and no comment is lost', async () => {
  const entries = fc.array(
    fc.record({ client_id: value, apis: fc.array(value, { maxLength: 2 }) }, { noNullPrototype: true }),
    { minLength: 1, maxLength: 3 },
  );
  const property = fc.asyncProperty(fc.constantFrom(...LAYOUTS), entries, async ([, before], added) => {
    fc.pre(!(before.startsWith('{') && JSON.stringify(added).includes('${')));
    let text = before;
    for (const entry of added) ({ text } = await insertClient(text, entry));
    const read = (source) => parse(source, { version: '1.1', customTags: [LITERAL] }) ?? {};
    const old = read(before);
    expect(before.startsWith('{') ? JSON.parse(text) : read(text)).toEqual({
      ...old,
      clients: [...(old.clients ?? []), ...added],
    });
    for (const comment of before.match(/#.*/g) ?? []) expect(text).toContain(comment);
  });
  await fc.assert(property, { seed: SEED, numRuns: 300 });
});
