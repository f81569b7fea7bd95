import { createPublicKey } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ServerProcess } from '../support/process.js';
import { useServer } from '../support/server.js';

const server = useServer();
const cli = new ServerProcess();
let published;

beforeAll(async () => {
  await cli.configure(server.input);
  published = (await server.request('/jwks')).body.keys.map((jwk) => ({
    kid: jwk.kid,
    algorithm: jwk.alg,
    pem: createPublicKey({ key: jwk, format: 'jwk' }).export({ type: 'spki', format: 'pem' }),
  }));
});
afterAll(() => cli.close());

const pem = (...args) => cli.run(['keys', 'pem', ...args]);

test('keys pem prints each key of the JWKS under its name, the next one too, and --json the same', async () => {
  const [plain, json] = await Promise.all([pem(), pem('--json')]);
  const keys = JSON.parse(json.stdout);
  expect(new Set(keys)).toEqual(new Set(published.map((key) => ({ ...key, state: expect.any(String) }))));
  expect(keys.map(({ state }) => state)).toContain('next');
  expect(plain.stdout).toBe(keys.map((key) => `# ${key.kid} ${key.algorithm} ${key.state}\n${key.pem}`).join(''));
});

test('with an id it prints that key and nothing else', async () => {
  const key = published.at(-1);
  const [plain, json] = await Promise.all([pem(key.kid), pem(key.kid, '--json')]);
  expect(plain).toEqual({ status: 0, stdout: key.pem, stderr: '' });
  expect(JSON.parse(json.stdout)).toMatchObject([key]);
});

test('an unknown id is refused, and nothing is printed', async () => {
  expect(await pem('unknown')).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining('No published key') });
});
