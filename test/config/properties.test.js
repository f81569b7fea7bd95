import { generateKeyPairSync } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import Provider from 'oidc-provider';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { skipRedirectUriRules } from '../../src/oauth/internals.ts';
import { isPublic } from '../../src/platform/config/built-ins.ts';
import { ConfigError } from '../../src/platform/config/problems.ts';
import { client as clientSchema } from '../../src/platform/config/schema/client.ts';
import { fileSchema, loadConfig, parseConfig } from '../../src/server/config.ts';
import { folder, ISSUER, ref, SEED } from './fixtures.js';

const jwk = (type, options) => generateKeyPairSync(type, options).publicKey.export({ format: 'jwk' });
const KEYS = [jwk('ec', { namedCurve: 'P-256' }), jwk('rsa', { modulusLength: 2048 }), jwk('ed25519')];

const mostly = (usual, ...odd) => fc.oneof({ arbitrary: usual, weight: 9 }, fc.constantFrom(...odd));
const uri = fc
  .tuple(
    mostly(fc.constantFrom('https://', 'http://'), 'com.example:/', 'file://', 'data:', 'HTTP://', ''),
    fc.constantFrom('app.example.com', 'localhost', '127.0.0.1:3000', '127.0.0.2', '[::1]'),
    mostly(fc.constantFrom('', '/cb', '/cb?a=1'), '#', '/#a', '/a b'),
  )
  .map((parts) => parts.join(''));
const key = fc
  .tuple(
    fc.constantFrom(...KEYS),
    mostly(fc.constant({}), { d: 'a' }, { kid: '' }, { x5c: [''] }, { use: 1 }, { x: '' }),
  )
  .map(([base, change]) => ({ ...base, ...change }));
const client = fc
  .tuple(
    fc.record(
      {
        client_id: mostly(fc.string({ minLength: 1 }), 'é', 'a\tb'),
        client_name: fc.string({ unit: 'grapheme' }),
        application_type: fc.constantFrom('web', 'native'),
        grant_types: fc.subarray(['authorization_code', 'refresh_token', 'client_credentials', 'password']),
        redirect_uris: fc.array(uri, { maxLength: 2 }),
        post_logout_redirect_uris: fc.array(uri, { maxLength: 1 }),
        consent: fc.boolean(),
      },
      { requiredKeys: ['client_id'], noNullPrototype: true },
    ),
    fc.oneof(
      fc.constant({}),
      fc.record({ client_secret: fc.string() }),
      fc.record({ jwks_uri: uri }),
      fc.record({ jwks: fc.record({ keys: fc.array(key, { maxLength: 2 }) }) }),
    ),
  )
  .map(([settings, credentials]) => ({ ...settings, ...credentials }));

/** The config, or undefined for a refusal. Any other failure fails the test. */
function unlessRefused(loading) {
  return loading.catch((error) => {
    if (!(error instanceof ConfigError)) throw error;
    expect(error.problems).not.toEqual([]);
  });
}

test('every client that loads is one that oidc-provider accepts', async () => {
  const provider = new Provider(ISSUER, { features: { clientCredentials: { enabled: true } } });
  provider.registerGrantType('password', () => {});
  skipRedirectUriRules(provider);
  let accepted = 0;
  await fc.assert(
    fc.asyncProperty(client, async (written) => {
      const config = await unlessRefused(parseConfig({ issuer: ISSUER, clients: [written] }));
      if (!config) return;
      accepted++;
      const loaded = config.clients.get(written.client_id);
      const method = isPublic(loaded) ? 'none' : written.client_secret ? 'client_secret_basic' : 'private_key_jwt';
      await provider.Client.validate({
        ...loaded,
        client_secret: written.client_secret,
        token_endpoint_auth_method: method,
        response_types: loaded.grant_types.includes('authorization_code') ? ['code'] : [],
      });
    }),
    { seed: SEED, numRuns: 3000 },
  );
  expect(accepted).toBeGreaterThan(300);
});

test('YAML, JSON and an object give the same result', async () => {
  const baseDir = await folder();
  const file = join(baseDir, 'grantor.yaml');
  const literal = client.filter((written) => !JSON.stringify(written).includes('${'));
  await fc.assert(
    fc.asyncProperty(literal, fc.constantFrom(stringify, JSON.stringify), async (written, write) => {
      const input = { issuer: ISSUER, clients: [written] };
      const expected = await unlessRefused(parseConfig(input, { baseDir }));
      fc.pre(expected !== undefined);
      await writeFile(file, write(input));
      expect((await loadConfig(file, { env: {} })).config).toEqual(expected);
    }),
    { seed: SEED, numRuns: 150 },
  );
});

test('any value under any key loads or is refused', async () => {
  const under = (schema) => fc.dictionary(fc.constantFrom(...Object.keys(schema.shape)), fc.anything(), { maxKeys: 4 });
  await fc.assert(
    fc.asyncProperty(under(fileSchema), under(clientSchema), async (top, keys) => {
      const config = await unlessRefused(
        parseConfig({ issuer: ISSUER, clients: [{ client_id: 'a', ...keys }], ...top }),
      );
      if (config) expect(config.issuer).toBe(ISSUER);
    }),
    { seed: SEED, numRuns: 1000 },
  );
});

test('a damaged file loads or is refused by line, and its secret is never shown', async () => {
  const file = join(await folder(), 'grantor.yaml');
  const secret = 'Zq7Zq7Zq7Zq7';
  const clean = `issuer: ${ISSUER}
apis:
  - { id: "urn:notes", served_by: [a], scopes: { read: } }
clients:
  - &a
    client_id: a
    client_secret: ${secret}
    redirect_uris: [https://app.example.com/cb]
  - { <<: *a, client_id: b, client_secret: ${secret} }
`;
  const insertion = fc.constantFrom(...'\n\t :,-?#&*!|>[]{}"\'%@\\', '', ': ', '\n---\n', '<<: ', ref('X'));
  const edit = fc.tuple(fc.nat(clean.length), fc.nat(2), insertion);
  await fc.assert(
    fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 2 }), async (edits) => {
      await writeFile(
        file,
        edits.reduce((text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut), clean),
      );
      const error = await loadConfig(file, { env: {} }).then(
        () => undefined,
        (reason) => reason,
      );
      if (!error) return;
      expect(error).toBeInstanceOf(ConfigError);
      for (const { line } of error.problems) expect(line).toBeGreaterThan(0);
      expect(error.message).not.toContain(secret);
    }),
    { seed: SEED, numRuns: 2000 },
  );
});
