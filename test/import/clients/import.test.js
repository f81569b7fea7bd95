import { generateKeyPairSync } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { SignJWT } from 'jose';
import { pino } from 'pino';
import { afterAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { secretMatches } from '../../../src/platform/config/secrets.ts';
import { loadConfig } from '../../../src/server/config.ts';
import { Server } from '../../../src/server/server.ts';
import { importClients, toYaml } from '../../../src/tools/import/clients/index.ts';
import { grantor } from '../../support/cli.js';
import { basic, VERIFIER } from '../../support/remote.js';
import { useServer } from '../../support/server.js';

const folder = mkdtempSync(join(tmpdir(), 'grantor-clients-'));
afterAll(() => rmSync(folder, { recursive: true }));
const sample = (name) => fileURLToPath(new URL(name, import.meta.url));
const ENV = { LOGS_ID: 'logs', LOGS_SECRET: 'logs secret' };
const ISSUER = 'issuer: https://id.example.com\n';

let files = 0;
function save(content) {
  const file = join(folder, `file${++files}`);
  writeFileSync(file, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content));
  return file;
}
const imported = async (...contents) => JSON.parse(JSON.stringify(await importClients(contents.map(save))));
const notesOf = ({ notes }, id) =>
  notes
    .filter((note) => note.client_id === id)
    .map(({ kind, message }) => `${kind}: ${message}`)
    .join('\n');
const authelia = (client, oidc) => ({
  identity_providers: {
    oidc: {
      ...oidc,
      clients: [{ client_id: 'app', client_secret: 's', redirect_uris: ['https://a.example/cb'], ...client }],
    },
  },
});

describe('the printed entries, pasted in a config', () => {
  const server = useServer();
  async function serve(file, env = ENV) {
    const { status, stdout, stderr } = await grantor(['clients', 'import', file], { cwd: folder });
    expect(status, stderr).toBe(0);
    expect(await grantor(['check', '--config', save(ISSUER + stdout)], { env })).toMatchObject({ status: 0 });
    const { issuer, listen, database_url, master_key } = server.input;
    const override = { issuer, listen, database_url, master_key };
    const { config } = await loadConfig(save(stdout), { env, override });
    await server.server.stop();
    server.server = new Server(config, { logger: pino({ level: 'silent' }) });
    await server.server.start();
  }
  const token = (id, secret, form = { grant_type: 'client_credentials' }) =>
    server.post('/token', form, { authorization: basic(id, secret) });
  async function signIn(client_id, secret, redirect_uri, user) {
    const code = await server.code(user ?? (await server.addUser()), { client_id, redirect_uri });
    const form = { grant_type: 'authorization_code', code, redirect_uri, code_verifier: VERIFIER };
    const { body } = await (secret ? token(client_id, secret, form) : server.post('/token', { ...form, client_id }));
    expect(body).toHaveProperty('id_token');
  }

  test("give Keycloak's apps tokens for their old secrets", async () => {
    await serve(sample('keycloak.json'));
    await signIn('store', `a\${HOME}+b%41`, 'https://store.example.com/callback');
    const { body } = await token('invoices', '007');
    expect(JSON.parse(Buffer.from(body.access_token.split('.')[1], 'base64url')).roles.sort()).toEqual([
      'billing',
      'store/export',
      'viewer',
    ]);
    expect((await token('stock-api', 'stock', {})).body.error).toBe('invalid_request');
    expect((await token('masked', '**********')).status).toBe(401);
    await serve(sample('keycloak.json'), { CLIENT_SECRET_MASKED: 'found' });
    expect((await token('masked', 'found')).status).toBe(200);
  });

  test("give Dex's apps tokens, and keep a limited one shut", async () => {
    await serve(sample('dex.yaml'));
    await signIn('board', '1e3', 'https://board.example.com/callback');
    await signIn('logs', 'logs secret', 'https://logs.example.com/callback');
    await expect(signIn('payroll', 'payroll-secret', 'https://payroll.example.com/callback')).rejects.toThrow(
      'No code',
    );
  });

  test("give Authelia's apps tokens, for the group that it let in", async () => {
    await serve(sample('authelia.yaml'));
    const photos = ['photos', 'photos+secret', 'https://photos.example.com/callback'];
    await signIn(...photos, await server.addUser({ roles: ['staff'] }));
    await expect(signIn(...photos)).rejects.toThrow('No code');
    await signIn('recipes', 'sha256:no', 'https://recipes.example.com/callback');
    await serve(sample('authelia.yaml'), { CLIENT_SECRET_BACKUP: 'found' });
    expect((await token('backup', 'found', { grant_type: 'client_credentials', scope: 'its-own' })).status).toBe(200);
  });

  test('take a signed JWT, and a secret with accents', async () => {
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const key = publicKey.export({ format: 'der', type: 'spki' }).toString('base64');
    const attributes = { 'jwt.credential.public.key': key, 'jwt.credential.kid': 'one' };
    await serve(
      save([
        {
          clientId: 'signer',
          clientAuthenticatorType: 'client-jwt',
          secret: 'unused',
          serviceAccountsEnabled: true,
          attributes,
        },
        { clientId: 'accents', secret: 'Grüße ', serviceAccountsEnabled: true },
      ]),
    );
    const claims = { iss: 'signer', sub: 'signer', aud: server.issuer, jti: 'first' };
    const client_assertion = await new SignJWT(claims)
      .setProtectedHeader({ alg: 'RS256', kid: 'one' })
      .setExpirationTime('1m')
      .sign(privateKey);
    const client_assertion_type = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
    const grant_type = 'client_credentials';
    expect((await server.post('/token', { grant_type, client_assertion, client_assertion_type })).status).toBe(200);
    expect((await token('signer', 'unused')).status).toBe(401);
    expect((await token('accents', 'Grüße ')).status).toBe(200);
    expect((await server.post('/token', { grant_type, client_id: 'accents', client_secret: 'Grüße ' })).status).toBe(
      200,
    );
  });
});

describe('Keycloak', () => {
  test('URIs are made absolute and exact, and what is lost is named', async () => {
    const result = await importClients([sample('keycloak.json')]);
    expect(result.left_out.map(({ client_id }) => client_id)).toEqual([
      'admin-cli',
      'retired',
      'https://sp.example.com',
      'plain-api',
    ]);
    expect(result.clients[1]).toMatchObject({
      grant_types: ['authorization_code', 'password', 'refresh_token'],
      redirect_uris: ['/callback', '/app/', '/app'].map((path) => `https://store.example.com${path}`),
      post_logout_redirect_uris: ['https://store.example.com/bye', 'https://www.example.com/'],
      backchannel_logout_uri: 'https://store.example.com/logout',
      allowed_origins: ['https://cdn.example.com'],
      scope: ['openid', 'profile', 'email'],
      require_pkce: true,
      access_ttl: '120s',
    });
    for (const lost of ['/app/*', 'https://*.example.com/cb', 'orders', 'login_theme'])
      expect(notesOf(result, 'store')).toContain(lost);
    expect(result.clients.at(-1)).toEqual({
      client_id: 'till',
      application_type: 'native',
      grant_types: ['authorization_code', 'urn:ietf:params:oauth:grant-type:device_code', 'refresh_token'],
      redirect_uris: ['com.example.till:/done'],
    });
  });

  test('of several realms, an id is printed once, and one realm can be picked', async () => {
    const realms = ['a', 'b'].map((realm) => ({ realm, clients: [{ clientId: 'app', secret: realm }] }));
    const both = await imported(realms);
    expect(both.left_out).toEqual([{ client_id: 'app', reason: 'An earlier client has the same id.' }]);
    expect(notesOf(both, undefined)).toMatch(/^weaker: .*several realms/);
    expect((await importClients([save(realms)], 'b')).clients).toMatchObject([{ client_secret: 'b' }]);
  });

  test('service accounts may be in a file of their own', async () => {
    const { clients } = await imported(
      { realm: 'a', clients: [{ clientId: 'job', secret: 's', serviceAccountsEnabled: true }] },
      { realm: 'a', users: [{ serviceAccountClientId: 'job', realmRoles: ['ops', 'grantor:admin'] }] },
    );
    expect(clients[0].roles).toEqual(['ops']);
  });

  test('clients without a secret stay confidential, and share no variable', async () => {
    const { clients } = await imported([{ clientId: 'a-b' }, { clientId: 'a.b', secret: '**********' }]);
    expect(clients.map(({ client_secret }) => client_secret.split(':')[0])).toEqual([
      '${CLIENT_SECRET_A_B',
      '${CLIENT_SECRET_A_B_2',
    ]);
  });
});

describe("Authelia's policies", () => {
  const allow = (subject, more) => ({ policy: 'one_factor', subject, ...more });
  const deny = (subject) => ({ policy: 'deny', subject });
  test.each([
    ['groups', 'deny', [allow(['group:a', ['group:b']])], ['a', 'b'], /^$/],
    ['two groups at once', 'deny', [allow([['group:a', 'group:b']])], ['app-users'], /Nobody can sign in/],
    ['a group and a user', 'deny', [allow(['group:a', 'user:ann'])], ['a'], /outside these groups/],
    ['a network', 'deny', [allow('group:a', { networks: ['10.0.0.0/8'] })], ['app-users'], /Nobody/],
    ['a denial first', 'deny', [deny('user:bob'), allow('group:a')], ['app-users'], /Nobody/],
    ['all but a group', 'one_factor', [deny('group:guests')], ['app-users'], /Nobody/],
    ['a second factor for some', 'one_factor', [{ subject: 'group:a' }], undefined, /^weaker: .*second factor/],
  ])('%s', async (_, default_policy, rules, roles, note) => {
    const result = await imported(
      authelia({ authorization_policy: 'own' }, { authorization_policies: { own: { default_policy, rules } } }),
    );
    expect(result.clients[0].require_roles).toEqual(roles);
    expect(notesOf(result, 'app')).toMatch(note);
  });

  test('none means two_factor, and an unknown one lets nobody in', async () => {
    expect(toYaml(await imported(authelia()))).toMatch(/# WEAKER: authorization_policy two_factor, the default/);
    expect((await imported(authelia({ authorization_policy: 'gone' }))).clients[0].require_roles).toEqual([
      'app-users',
    ]);
  });
});

describe('files', () => {
  const dex = readFileSync(sample('dex.yaml'), 'utf8');
  test.each([
    ['UTF-16', Buffer.from(`\ufeff${dex}`, 'utf16le')],
    ['Windows-1252 with CRLF', Buffer.from(dex.replaceAll('\n', '\r\n'), 'latin1')],
    ['a Markdown block', `\`\`\`yaml\n${dex}\`\`\`\n`],
    ['Helm values', { config: parse(dex, { schema: 'failsafe' }) }],
    ['keys in another case', dex.replaceAll('redirectURIs', 'redirectUris')],
  ])('%s gives the same entries', async (_, content) => {
    expect(await imported(content)).toEqual(await imported(dex));
  });

  test('a template that is not in quotes is read too', async () => {
    const quoted = readFileSync(sample('authelia.yaml'), 'utf8');
    const bare = quoted.replace(/'(\{\{.*\}\})'/g, '$1');
    expect(bare).not.toBe(quoted);
    expect(await imported(bare)).toEqual(await imported(quoted));
  });

  test('JSON may have comment lines', async () => {
    const realm = readFileSync(sample('keycloak.json'), 'utf8');
    expect(await imported(`// The shop\n${realm}`)).toEqual(await imported(realm));
  });

  test('a secret that JSON has as a number keeps its digits', async () => {
    expect((await imported('{"clientId": "a", "secret": 12345678901234567890.10}')).clients[0].client_secret).toBe(
      '12345678901234567890.10',
    );
  });

  test.each([
    ['\n', /is empty/],
    ['users:\n  ann: {}', /file of users.*Give a Keycloak export/],
    ['staticClients:\n{{ range .Apps }}\n  - id: a\n{{ end }}', /is a template/],
    ['{"clientId": "a", "secret": "hush', /line 1: not valid JSON/],
    ['{"clientId": "broker"}', /built into Keycloak.*no client that can be carried over/s],
  ])('%j is refused with its cause', async (content, cause) => {
    const { status, stdout, stderr } = await grantor(['clients', 'import', save(content)]);
    expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
    expect(stderr).toMatch(cause);
    expect(stderr).not.toContain('hush');
  });

  test('--json prints the entries and the notes', async () => {
    const { stdout, stderr } = await grantor(['clients', 'import', sample('authelia.yaml'), '--json']);
    expect(stderr).toBe('');
    const result = JSON.parse(stdout);
    expect(result.clients).toMatchObject([
      { access_ttl: '5400s' },
      { client_name: 'Crème recipes' },
      { client_id: 'backup' },
    ]);
    expect(notesOf(result, 'recipes')).toContain('sector_identifier');
    expect(notesOf(result, 'backup')).toContain('A template fills in its secret');
  });
});

test('any secret, id and name survives', async () => {
  const awkward = fc.constantFrom(
    ...`\${A} \${file:x} \${ $ sha256: 007 1e3 null ~ no # : ' " \\ * & ! , ] {{`.split(' '),
    ' ',
    '\n',
    '\t',
    '\u0085',
    '\u2028',
    '\ufeff',
  );
  const textOf = (unit) =>
    fc
      .array(fc.oneof(awkward, fc.string({ unit, maxLength: 4 })), { minLength: 1, maxLength: 4 })
      .map((parts) => parts.join(''));
  const ids = textOf('grapheme-ascii').filter((id) => /^[!-~]([ -~]*[!-~])?$/.test(id));
  const shapes = fc.constantFrom(
    (clientId, name, secret) => ({ clientId, name, secret }),
    (id, name, secret) => ({ staticClients: [{ id, name, secret }] }),
    (client_id, client_name, secret) =>
      authelia({ client_id, client_name, client_secret: `$plaintext$${secret}`, authorization_policy: 'own' }),
  );
  await fc.assert(
    fc.asyncProperty(
      shapes,
      ids,
      textOf('binary').filter((name) => name.trim()),
      textOf('binary').filter(Boolean),
      async (shape, id, name, secret) => {
        const printed = toYaml(await importClients([save(shape(id, name, secret))]));
        const { config } = await loadConfig(save(ISSUER + printed), { env: { A: 'expanded' } });
        expect([...config.clients.keys()]).toEqual([id]);
        expect(config.clients.get(id).client_name).toBe(name);
        expect(secretMatches(config.clients.get(id), secret)).toBe(true);
      },
    ),
    { seed: 13, numRuns: 300 },
  );
});

test('only a client that people sign in to gets scopes about them, and consent', async () => {
  const entryWith = async (...grant_types) => (await imported(authelia({ grant_types }))).clients[0];
  const machine = await entryWith('client_credentials');
  expect(machine.grant_types).toEqual(['client_credentials']);
  expect(machine).not.toHaveProperty('scope');
  expect(machine).not.toHaveProperty('consent');
  expect(await entryWith('client_credentials', 'authorization_code')).toMatchObject({
    scope: expect.arrayContaining(['openid']),
    consent: true,
  });
});
