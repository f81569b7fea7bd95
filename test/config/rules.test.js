import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { isLoopbackHost } from '../../src/platform/config/address.ts';
import { refuseDemoSecrets } from '../../src/platform/config/demo.ts';
import { hashedForm, secretMatches } from '../../src/platform/config/secrets.ts';
import { parseConfig } from '../../src/server/config.ts';
import { ISSUER, like, load, problems, ref, withClient } from './fixtures.js';

const parse = (keys) => parseConfig({ issuer: ISSUER, ...keys });
const API = { id: 'https://notes.example.com', scopes: { 'notes:read': null } };
const parseClient = (keys, rest) =>
  parse({ apis: [API], clients: [{ client_id: 'app', grant_types: [], ...keys }], ...rest });

const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const publicKey = pair.publicKey.export({ format: 'jwk' });
const weakKey = generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey.export({ format: 'jwk' });

describe('the server', () => {
  test.each(['https://id.example.com/', 'https://a.example:8443/id/v1', 'http://localhost:80', 'http://[::1]:8080'])(
    'the issuer %s is kept as written',
    async (issuer) => expect((await parse({ issuer })).issuer).toBe(issuer),
  );

  test.each([
    'id.example.com',
    'https:id.example.com',
    'ftp://id.example.com',
    'http://id.example.com',
    'http://127.0.0.1.example.com',
    'https://id.example.com?',
    'https://id.example.com/#',
    'https://me@id.example.com',
    'https://id.example.com//id',
    'https://id.example.com/a/../b',
    'https://id.example.com/a;b',
    'https://id.example.com/:id',
    'https://id.example.com/%2e',
    'https://id.example.com ',
  ])('the issuer %j is refused', async (issuer) => {
    expect(await problems(parse({ issuer }))).toEqual([like(/^issuer: /)]);
  });

  test.each([
    [{ master_key: [] }, /^master_key: is an empty list/],
    [{ listen: ['127.0.0.1:1', '127.0.0.1:65536'] }, /^listen\[1\]: must be a host and a port/],
    [{ listen: '::1:80' }, /^listen: must be a host and a port/],
    [{ listen: '300.0.0.1:80' }, /^listen: must be a host and a port/],
    [{ log_level: 'debg' }, /did you mean debug/],
    [{ database_url: 'postgres://db/app' }, /needs master_key/],
    [{ master_key: 'short' }, /^master_key: must be 32/],
    [{ master_key: ['k'.repeat(32), 'short'] }, /^master_key\[1\]: must be 32/],
    [{ tokens: { access_ttl: '0s' } }, /longer than zero/],
    [{ tokens: { access_ttl: '-1s' } }, /must be a duration/],
    [{ tokens: { access_ttl: 600 } }, /must be a duration/],
    [{ sessions: { max: '3654d' } }, /at most 10 years/],
    [{ passwords: { min_length: 7 } }, /from 8 to 1024/],
    [{ branding: { color: 'red;}' } }, /hex colour/],
    [{ branding: { logo_file: 'master.key' } }, /must end in .svg/],
    [{ claims: { sub: {} } }, /^claims.sub: .*protocol/],
    [{ claims: { roles: null } }, /^claims.roles: .*protocol/],
    [{ claims: JSON.parse('{"__proto__": {}}') }, /reserved/],
    [{ claims: { team: { scope: 'a b' } } }, /must be a scope name/],
    [{ claims: { team: { scope: 'notes:read' } }, apis: [API] }, /already the scope of a claim/],
    [{ apis: [{ id: 'notes' }] }, /absolute URI/],
    [{ apis: [{ id: 'urn:grantor:admin' }] }, /built in/],
    [{ apis: [{ id: ISSUER }] }, /differ from the issuer/],
    [{ apis: [API, API] }, /^apis\[1\].id: is already used by apis\[0\]/],
    [{ apis: [{ ...API, scopes: { openid: null } }] }, /standard scope/],
    [{ apis: [{ ...API, scopes: { 'a"b': null } }] }, /must be a scope name/],
    [{ apis: [{ ...API, served_by: ['nobody'] }] }, /no client has this client_id/],
    [{ apis: [{ ...API, served_by: ['a'] }], clients: [{ client_id: 'a', grant_types: [] }] }, /public client/],
    [{ clients: ['a', 'a'].map((client_id) => ({ client_id, grant_types: [] })) }, /already used by clients\[0\]/],
  ])('%j is refused', async (keys, expected) => {
    expect(await problems(parse(keys))).toEqual([like(expected)]);
  });

  test('refresh_grace may be zero, and the database may be on a socket', async () => {
    const database_url = 'postgresql://me@/app?host=/run/postgresql';
    const keys = { database_url, master_key: ['k'.repeat(32)] };
    expect(await parse({ ...keys, tokens: { refresh_grace: '0s' } })).toMatchObject({
      ...keys,
      tokens: { refresh_grace: 0 },
    });
  });

  test.each([
    ['not an image', /does not hold/],
    ['x'.repeat(1024 * 1024 + 1), /limit of 1 MiB/],
  ])('a bad logo is refused (%#)', async (content, expected) => {
    const loading = load(`issuer: ${ISSUER}\nbranding: { logo_file: a.png }`, { files: { 'a.png': content } });
    expect(await problems(loading)).toEqual([like(expected)]);
  });

  test('a claim is released by profile, unless it names a scope or is a standard one', async () => {
    const { claims } = await parse({ claims: { team: null, badge: { scope: 'staff' }, phone_number: {} } });
    expect([...claims.values()].map(({ scope }) => scope)).toEqual(['profile', 'staff', 'phone']);
  });

  test('only loopback names and addresses count as loopback', () => {
    const loopback = ['localhost', 'LOCALHOST', '127.0.0.1', '127.8.9.1', '::1', '[::1]', '::ffff:127.0.0.1'];
    const others = ['', '0.0.0.0', '::', '10.0.0.1', '127.example.com', 'localhost.example.com', '[localhost]'];
    expect([...loopback, ...others].filter(isLoopbackHost)).toEqual(loopback);
  });
});

describe('a client', () => {
  const native = (uri) => ({ application_type: 'native', redirect_uris: [uri] });
  test.each([
    [{ client_id: 'café' }, /printable ASCII/],
    [{ client_secret: 'line\n' }, /printable ASCII/],
    [{ client_secret: undefined }, /client_secret: is empty/],
    [{ client_secret: 'sha256:abc' }, /64 hex digits/],
    [{ client_secret: hashedForm('') }, /empty secret/],
    [{ client_secret: 'a', jwks_uri: 'https://a.example/jwks' }, /together with client_secret/],
    [{ jwks: { keys: [publicKey] }, jwks_uri: 'https://a.example/jwks' }, /together with jwks/],
    [{ jwks_uri: 'http://a.example/jwks' }, /must use https/],
    [{ jwks: { keys: [] } }, /empty list/],
    [{ jwks: { keys: [pair.privateKey.export({ format: 'jwk' })] } }, /keys\[0\]: is a private key/],
    [{ jwks: JSON.stringify({ keys: [{ kty: 'oct', k: 'abc' }] }) }, /keys\[0\]: is a symmetric key/],
    [{ jwks: { keys: [{ ...publicKey, y: undefined }] } }, /not a usable public key/],
    [{ jwks: { keys: [weakKey] } }, /2048 bits/],
    [{ grant_types: ['client_credentials'] }, /public client cannot/],
    [{ grant_types: ['implicit'] }, /must be one of/],
    [{ grant_types: undefined }, /redirect_uris: authorization_code needs/],
    [{ redirect_uris: 'https://a.example/cb' }, /must be a list/],
    [{ redirect_uris: ['/cb'] }, /absolute URI/],
    [{ redirect_uris: ['https://a.example/cb#'] }, /no fragment/],
    [{ redirect_uris: ['https://*.a.example/cb'] }, /no wildcard/],
    [{ post_logout_redirect_uris: ['com.example:/cb'] }, /application_type: native/],
    [native('http://a.example/cb'), /must use https.*allow_insecure_http/],
    [native('javascript:alert(1)'), /cannot use the scheme/],
    [{ allowed_origins: ['https://a.example/path'] }, /must be an origin/],
    [{ allowed_origins: ['*'] }, /must be an origin/],
    [{ apis: ['urn:other'] }, /no API has this id/],
    [{ scope: 'openid notes:read' }, /"notes:read" is not .* add its API/],
    [{ scope: ['notes:raed'], apis: [API.id] }, /did you mean notes:read/],
    [{ scope: 'admin:read' }, /"admin:read" is not/],
  ])('with %j is refused', async (keys, expected) => {
    expect(await problems(parseClient(keys))).toEqual([like(expected)]);
  });

  test('gets its defaults, and needs PKCE when it is public', async () => {
    const redirect_uris = ['https://a.example/cb'];
    const config = await parse({ tokens: { access_ttl: '1h' }, clients: [{ client_id: 'app', redirect_uris }] });
    expect(config.clients.get('app')).toStrictEqual({
      client_id: 'app',
      client_name: 'app',
      origin: 'file',
      secret_hashes: [],
      application_type: 'web',
      grant_types: ['authorization_code', 'refresh_token'],
      redirect_uris,
      response_types: ['code'],
      post_logout_redirect_uris: [],
      apis: [],
      consent: false,
      require_roles: [],
      require_pkce: true,
      dpop_bound_access_tokens: false,
      tls_client_certificate_bound_access_tokens: false,
      require_pushed_authorization_requests: false,
      allowed_origins: [],
      access_ttl: 3600,
      roles: [],
    });
  });

  test("may name standard scopes, its claims' and its APIs', and origins in any spelling", async () => {
    const config = await parseClient(
      {
        apis: [API.id, 'urn:grantor:admin'],
        scope: 'openid  staff notes:read admin:read openid',
        allowed_origins: ['https://A.example:443/', 'capacitor://localhost'],
      },
      { claims: { badge: { scope: 'staff' } } },
    );
    expect(config.clients.get('app')).toMatchObject({
      scope: ['openid', 'staff', 'notes:read', 'admin:read'],
      allowed_origins: ['https://a.example', 'capacitor://localhost'],
    });
  });

  test('accepts each of its secrets, and not their hashes', async () => {
    const client = (await parseClient({ client_secret: ['old', hashedForm('new')] })).clients.get('app');
    const tried = ['old', 'new', '', 'OLD', hashedForm('new'), hashedForm('old')];
    expect(tried.filter((secret) => secretMatches(client, secret))).toEqual(['old', 'new']);
  });

  test('has the same keys whether they are written in place or read from a file', async () => {
    const jwks = { keys: [{ ...publicKey, kid: '1', ext: true }] };
    for (const value of [JSON.stringify(jwks), ref('file:jwks')]) {
      const { config } = await load(withClient(`jwks: ${value}`), { files: { jwks: JSON.stringify(jwks) } });
      expect(config.clients.get('app').jwks).toEqual(jwks);
    }
  });

  test.each(['demo-web-secret', hashedForm('demo-job-secret'), ['fresh', 'demo-api-secret']].map((it) => [it]))(
    'with the demo secret %j is refused by name',
    async (client_secret) => {
      const config = await parseClient({ client_secret });
      expect(() => refuseDemoSecrets(config)).toThrow(/client app has a demo secret/);
    },
  );
});
