import { join } from 'node:path';
import { expect, test } from 'vitest';
import { secretMatches } from '../../src/platform/config/secrets.ts';
import { parseConfig } from '../../src/server/config.ts';
import { ISSUER, like, load, problems, ref, refusal, withClient } from './fixtures.js';

test("a variable's value arrives intact and is not searched again", async () => {
  const VAR = `a$b${ref('C')}: #d`;
  const { config } = await load(withClient(`client_secret: ${ref('VAR')}`), { env: { VAR, C: 'no' } });
  expect(secretMatches(config.clients.get('app'), VAR)).toBe(true);
});

test('references give switches, numbers, durations and parts of a value', async () => {
  const { config } = await load(
    `issuer: http://${ref('HOST')}:${ref('PORT:-8443')}
allow_insecure_http: ${ref('INSECURE')}
passwords: { min_length: "${ref('MIN')}" }
tokens: { access_ttl: "${ref('TTL:-5m')}" }
database_url: ${ref('DATABASE_URL:-')}`,
    { env: { HOST: 'id.test', INSECURE: 'true', MIN: '12.0', TTL: '' } },
  );
  expect(config).toMatchObject({
    issuer: 'http://id.test:8443',
    passwords: { min_length: 12 },
    tokens: { access_ttl: 300 },
  });
  expect(config).not.toHaveProperty('database_url');
});

test('a file is read from beside the config, less its last newline, and listed with the logo', async () => {
  const { config, files, dir } = await load(
    `${withClient(`client_secret: ${ref('file:s')}`)}branding: { logo_file: a.svg }`,
    {
      files: { s: '\ufeffabc\r\n', 'a.svg': '<svg/>' },
    },
  );
  expect(secretMatches(config.clients.get('app'), 'abc')).toBe(true);
  expect(config.branding.logo).toEqual({ type: 'image/svg+xml', content: Buffer.from('<svg/>') });
  expect(files).toEqual(['grantor.yaml', 's', 'a.svg'].map((name) => join(dir, name)));
});

test.each([
  ['MISSING', /MISSING, which is missing/],
  ['EMPTY', /EMPTY, which is empty/],
  ['constructor', /constructor, which is missing/],
  ['file:none', /none does not exist/],
  ['file:blank', /blank is empty/],
  ['file:large', /limit of 1 MiB/],
  [`A:-${ref('B')}`, /cannot hold another/],
])('the reference to %s is refused', async (inside, expected) => {
  const options = { env: { EMPTY: '' }, files: { blank: '\n', large: 'x'.repeat(1024 * 1024 + 1) } };
  expect(await problems(load(withClient(`client_secret: ${ref(inside)}`), options))).toEqual([like(expected)]);
});

const empties = ['', '""', '" "', 'null', '~', '[]', '{}', '[""]', ref('NONE:-'), `[a, "${ref('NONE:-')}"]`];
test.each(['client_secret', 'jwks', 'jwks_uri'].flatMap((key) => empties.map((value) => [key, value])))(
  '%s: %s never turns a client public',
  async (key, value) => {
    expect(await problems(load(withClient(`${key}: ${value}`)))).toEqual([like(`^5 clients\\[0\\].${key}`)]);
  },
);

test('GRANTOR_ variables replace plain keys, and others are ignored', async () => {
  const { config } = await load(`issuer: ${ref('UNSET')}\nlog_level: warn`, {
    env: {
      GRANTOR_ISSUER: ISSUER,
      GRANTOR_LISTEN: '[::]:9000',
      GRANTOR_LOG_LEVEL: '',
      GRANTOR_MASTER_KEY: ref('X').repeat(8),
      GRANTOR_PORT: 'tcp://10.0.0.1:80',
      GRANTOR_CLIENTS: 'x',
    },
  });
  expect(config).toMatchObject({
    issuer: ISSUER,
    listen: [{ host: '::', port: 9000 }],
    log_level: 'warn',
    master_key: [ref('X').repeat(8)],
  });
});

test('a mistake in a GRANTOR_ variable names the variable', async () => {
  const error = await refusal(load(`issuer: ${ISSUER}`, { env: { GRANTOR_LISTEN: '80' } }));
  expect(error.message).toMatch(/^GRANTOR_LISTEN: listen: must be a host and a port/);
});

test('an override beats the file and the environment, whose references then need not exist', async () => {
  const { config } = await load(`issuer: ${ISSUER}\ndatabase_url: ${ref('UNSET')}\nmaster_key: ${ref('file:none')}`, {
    env: { GRANTOR_DATABASE_URL: 'postgres://db/app', GRANTOR_DATA_DIR: '/env' },
    override: { database_url: undefined, master_key: undefined, data_dir: '/dev-data' },
  });
  expect(config).toMatchObject({ data_dir: '/dev-data', master_key: [] });
  expect(config).not.toHaveProperty('database_url');
});

test('an object is taken as it is', async () => {
  const config = await parseConfig({ issuer: ISSUER, branding: { name: ref('HOME') } }, { baseDir: '/srv' });
  expect(config).toMatchObject({ branding: { name: ref('HOME') }, data_dir: '/srv/data' });
});
