import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { secretMatches } from '../../src/platform/config/secrets.ts';
import { loadConfig } from '../../src/server/config.ts';
import { folder, ISSUER, like, load, problems, ref, refusal, withClient } from './fixtures.js';

describe('reading', () => {
  test('an issuer alone gives every default', async () => {
    const { config, dir, files } = await load(`issuer: ${ISSUER}`);
    expect(files).toEqual([join(dir, 'grantor.yaml')]);
    expect(config).toStrictEqual({
      issuer: ISSUER,
      allow_insecure_http: false,
      listen: [{ host: '127.0.0.1', port: 8080 }],
      log_level: 'info',
      data_dir: join(dir, 'data'),
      master_key: [],
      tokens: { access_ttl: 600, refresh_idle: 2_592_000, refresh_max: 31_536_000, refresh_grace: 30 },
      sessions: { idle: 43_200, max: 604_800, remember: 2_592_000 },
      tls: undefined,
      trusted_proxies: [],
      keys: { algorithm: 'RS256', rotate_every: 90 * 86_400, retain: 30 * 86_400 },
      passwords: { min_length: 15 },
      accounts: {
        registration: 'closed',
        default_roles: [],
        require_verified_email: false,
        require_mfa_for_roles: [],
        self_delete: true,
        email_sign_in: false,
      },
      audit: { retain: 90 * 86_400 },
      branding: { name: 'Grantor', color: '#2457d6' },
      languages: ['en', 'de', 'es', 'fr', 'it', 'ja', 'nl', 'pl', 'pt', 'zh', 'ar'],
      upstreams: [],
      sites: [],
      webhooks: [],
      claims: new Map(),
      client_certificates: undefined,
      apis: new Map([['urn:grantor:admin', expect.objectContaining({ served_by: [] })]]),
      clients: new Map(),
    });
  });

  test.each(['730184926501837465', '007', 'no', 'true', '1e3', '0x1F', '1.10', '2024-01-01', 'co$t', '$2a$10$abc'])(
    'unquoted %s arrives as that text',
    async (text) => {
      const { config } = await load(withClient(`client_secret: ${text}`).replace('app', () => text));
      expect([...config.clients.keys()]).toEqual([text]);
      expect(secretMatches(config.clients.get(text), text)).toBe(true);
    },
  );

  const clean = `data_dir: /data\n${withClient('client_name: Café ☕', 'client_secret: abc', 'consent: true')}`;
  const json = {
    $schema: 'grantor.schema.json',
    issuer: ISSUER,
    data_dir: '/data',
    passwords: { min_length: 15 },
    clients: [{ client_id: 'app', grant_types: [], client_name: 'Café ☕', client_secret: 'abc', consent: true }],
  };
  test.each([
    ['a byte-order mark', `\ufeff${clean}`],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['CR', clean.replaceAll('\n', '\r')],
    ['UTF-16LE', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\ufeff${clean}`, 'utf16le').swap16()],
    ['UTF-16 with no mark', Buffer.from(clean, 'utf16le')],
    ['document markers', `---\n${clean}---\n`],
    ['JSON', JSON.stringify(json)],
    ['JSON indented by tabs', JSON.stringify(json, null, '\t')],
  ])('%s gives the same as the clean file', async (_name, content) => {
    expect((await load(content)).config).toEqual((await load(clean)).config);
  });

  test('a legacy code page is refused by line', async () => {
    const content = Buffer.from(withClient('client_name: Café'), 'latin1');
    expect(await problems(load(content))).toEqual([like(/^5: .*save it as UTF-8/)]);
  });

  test("a map's own keys win over merged ones, and earlier sources over later", async () => {
    const { config } = await load(`issuer: ${ISSUER}
clients:
  - &a { client_id: a, grant_types: [password], access_ttl: 1m }
  - &b { client_id: b, grant_types: [], consent: true }
  - client_id: c
    <<: [*a, *b]
    access_ttl: 2m`);
    expect(config.clients.get('c')).toMatchObject({ grant_types: ['password'], consent: true, access_ttl: 120 });
  });

  test('a missing file points to init', async () => {
    const dir = await folder();
    expect((await refusal(loadConfig(join(dir, 'none.yaml')))).message).toMatch(
      /none.yaml: does not exist.*grantor init/,
    );
    expect((await refusal(loadConfig(dir))).message).toMatch(/is a folder/);
  });
});

describe('mistakes', () => {
  test('every kind is reported in one run, in the order of the file', async () => {
    const error = await refusal(
      load(`issuer: ${ISSUER}
tokens: { access_ttl: 600 }
branding: { logo_file: none.png }
clients:
  - client_id: app
    redirect_uri: [https://app.example.com/cb]
    client_secret: ${ref('APP_SECRET')}
    apis: [urn:grantor:admn]
    consent: true
    consent: false`),
    );
    expect(error.message.split('\n')).toEqual([
      like(/grantor.yaml:2: tokens.access_ttl: must be a duration/),
      like(/grantor.yaml:3: branding.logo_file: .*none.png does not exist/),
      like(/grantor.yaml:6: clients\[0\].redirect_uri: unknown key; did you mean redirect_uris\?/),
      like(/grantor.yaml:7: clients\[0\].client_secret: set the environment variable APP_SECRET/),
      like(/grantor.yaml:8: clients\[0\].apis\[0\]: .*did you mean urn:grantor:admin\?/),
      like(/grantor.yaml:10: clients\[0\].consent: is already set on line 9/),
    ]);
  });

  test.each([
    ['', /^1 issuer: is required/],
    ['- issuer', /^1: must be a map/],
    [`isuer: ${ISSUER}`, /^1 isuer: unknown key; did you mean issuer/],
    [`issuer: ${ISSUER}\nlogLevel: info`, /^2 logLevel: .*did you mean log_level/],
    [`issuer: ${ISSUER}\nconstructor: x`, /^2 constructor: unknown key/],
    [`issuer: ${ISSUER}\n__proto__: { log_level: debug }`, /^2 __proto__: is a reserved name/],
    [`issuer: ${ISSUER}\nbranding:\n  color: #123456`, /^3 branding.color: .*in quotes/],
    [`issuer: ${ISSUER}\ndatabase_url:`, /^2 database_url: is empty/],
    [`issuer: ${ISSUER}\n---\nlog_level: debug`, /^2: a second YAML document/],
    [`issuer: ${ISSUER}\ntokens:\n\taccess_ttl: 1m`, /^3: .*not tabs/],
    [`issuer: ${ISSUER}\ntokens: { <<: text }`, /^2 tokens.<<: must be the alias of a map/],
    [`issuer: ${ISSUER}\nclients: &all [*all]`, /^2 clients\[0\]: no anchor/],
    [withClient('secret: abc'), /^5 clients\[0\].secret: .*did you mean client_secret/],
    [withClient('scope:'), /^5 clients\[0\].scope: is empty/],
    [withClient('consent: yes'), /^5 clients\[0\].consent: must be true or false/],
    [withClient(`roles: [${ref('ROLE')}]`), /^5: not valid YAML: .*quotes/],
  ])('%j is one mistake', async (content, expected) => {
    expect(await problems(load(content))).toEqual([like(expected)]);
  });

  test.each([
    [`\`\`\`yaml\nissuer: ${ISSUER}\n\`\`\``, /^1: .*Markdown/],
    [`{\n  // ours\n  "issuer": "${ISSUER}"\n  // end\n  "listen": "a:1"\n}`, /^2: .*a comment starts with #/],
    [`issuer:\u00a0${ISSUER}\nlog_level: info`, /^1: .*no-break space/],
  ])('the refusal of the pasted text %j names the cause', async (content, expected) => {
    expect(await problems(load(content))).toContainEqual(like(expected));
  });

  test.each([
    withClient('client_secret: "hunter2'),
    withClient('client_secret: hunter2: x'),
    withClient('client_secret: *hunter2'),
    withClient('client_secret: !hunter2 x'),
    withClient('client_secret: &hunter2'),
    withClient('client_secret: |hunter2'),
    withClient('client_secret: {hunter2}'),
    withClient('client_secret: "\\hunter2"'),
    withClient('client_secret: sha256:hunter2'),
    withClient('client_secret:hunter2'),
    withClient('jwks: "{hunter2"'),
    withClient('jwks: { keys: [{ kty: oct, k: hunter2 }] }'),
    `issuer: ${ISSUER}\nclients: [{ client_id: a, client_secret:hunter2 }]`,
    `issuer: ${ISSUER}\nclients: [{ client_id: a, client_secret: x,hunter2 }]`,
    `issuer: ${ISSUER}\ndatabase_url: mysql://me:hunter2@db/app\nmaster_key: hunter2`,
    'issuer: https://me:hunter2@id.example.com',
  ])('the refusal of %j does not repeat the secret', async (content) => {
    const error = await refusal(load(content));
    expect(error.stack + JSON.stringify(error.problems)).not.toContain('unter2');
  });
});

describe('limits', () => {
  const clients = (count) =>
    `issuer: ${ISSUER}\nclients:\n  - &base { client_id: base, redirect_uris: [https://app.example.com/cb] }\n` +
    Array.from({ length: count - 1 }, (_, i) => `  - <<: *base\n    client_id: c${i}\n    client_secret: s${i}\n`).join(
      '',
    );

  test('10,000 clients load, and may share an anchor', async () => {
    const { config } = await load(clients(10_000));
    expect(config.clients.size).toBe(10_000);
    expect(secretMatches(config.clients.get('c9998'), 's9998')).toBe(true);
  });

  test('a mistake that aliases repeat without end is reported, and the check stops', async () => {
    const found = await problems(load(clients(150).replace('https://app.example.com/cb', 'nowhere, '.repeat(150))));
    expect(found.slice(0, 2)).toEqual([like(/20,000 mistakes/), like(/^3 clients\[0\].redirect_uris\[0\]/)]);
    expect(found).toHaveLength(101);
  });

  const doubling = Array.from({ length: 40 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]`);
  const chain = Array.from({ length: 200 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}]`);
  test.each([
    ['10,000 clients', () => clients(10_001)],
    ['10,000 clients', () => `clients: [${'a,'.repeat(20_000)}`],
    ['16 MiB', () => `issuer: ${ISSUER}\n#${'x'.repeat(16 * 1024 * 1024)}`],
    ['64 MiB', () => ['a0: &a0 x', ...doubling].join('\n')],
    ['128 levels', () => ['a0: &a0 x', ...chain].join('\n')],
    ['64 levels', () => `a: ${'['.repeat(100_000)}`],
  ])('past %s the refusal names the limit', async (limit, content) => {
    expect(await problems(load(content()))).toEqual([expect.stringContaining(limit)]);
  });
});
