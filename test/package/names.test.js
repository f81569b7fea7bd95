import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const SOURCE = fileURLToPath(new URL('../../src', import.meta.url));
const WRITES_A_NAME =
  /(INSERT INTO|UPDATE|DELETE FROM) sign_in_names\b|INSERT INTO users\b|UPDATE users\b((?!WHERE)[^`])*?\b(username|email)(_key)? =/;

test('only core/users/names/ writes usernames and addresses', () => {
  const writers = readdirSync(SOURCE, { recursive: true })
    .filter((file) => file.endsWith('.ts') && WRITES_A_NAME.test(readFileSync(join(SOURCE, file), 'utf8')))
    .map((file) => file.replaceAll('\\', '/'));
  expect(writers.sort()).toEqual(['core/users/names/bulk.ts', 'core/users/names/writes.ts']);
});
