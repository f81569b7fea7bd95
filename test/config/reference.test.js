import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { jsonSchema } from '../../src/platform/config/json-schema.ts';
import { fileSchema } from '../../src/server/config.ts';
import { ISSUER, ref } from './fixtures.js';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const docs = read('docs/configuration.md');

/** Every key of the schema with its definition, but for the members of a JWK, which RFC 7517 describes. */
function keysOf(node) {
  if (typeof node !== 'object') return [];
  const own = Object.entries(node.properties ?? {});
  const below = own.filter(([key]) => key !== 'jwks').map(([, child]) => child);
  return [...own, ...[...below, node.items, node.additionalProperties, ...(node.anyOf ?? [])].flatMap(keysOf)];
}

test('the committed JSON Schema is current; scripts/write-schema.js renews it', () => {
  expect(JSON.parse(read('config/grantor.schema.json'))).toEqual(jsonSchema(fileSchema));
});

test('the JSON Schema allows references and empty maps, and catches a wrong key or value', () => {
  const editor = z.fromJSONSchema(jsonSchema(fileSchema));
  const allows = (keys) => editor.safeParse({ issuer: ISSUER, ...keys }).success;
  expect(allows({ log_level: ref('LEVEL'), master_key: ref('file:key'), tokens: null, claims: { team: null } })).toBe(
    true,
  );
  expect(allows({ log_level: 'loud' })).toBe(false);
  expect(allows({ clients: [{ client_id: 'a', redirect_uri: [] }] })).toBe(false);
});

test('every key has a description, and is in the docs', () => {
  const keys = keysOf(jsonSchema(fileSchema));
  expect(keys.length).toBeGreaterThan(40);
  expect(keys.filter(([, { description }]) => !description)).toEqual([]);
  expect(keys.filter(([key]) => !['`_`', '._`', '`_.'].some((form) => docs.includes(form.replace('_', key))))).toEqual(
    [],
  );
});
