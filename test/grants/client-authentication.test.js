import { createHash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import fc from 'fast-check';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterAll, describe, expect, test } from 'vitest';
import { basic } from '../support/remote.js';
import { useServer } from '../support/server.js';

const AWKWARD = 'tea+cake/50%=';
const HASHED = `sha256:${createHash('sha256').update('the new secret').digest('hex')}`;
const { publicKey, privateKey } = await generateKeyPair('ES256');
const jwks = { keys: [await exportJWK(publicKey)] };
const keyHost = createServer((req, res) => {
  if (req.url === '/moved') res.writeHead(302, { location: '/jwks' });
  res.end(JSON.stringify({ ...jwks, padding: req.url === '/huge' ? 'x'.repeat(1024 * 1024) : '' }));
}).listen(0, '127.0.0.1');
await once(keyHost, 'listening');
afterAll(() => keyHost.close());

const printable = fc.string({ unit: fc.constantFrom(...'ab +%2B:=&/~'), minLength: 1, maxLength: 12 });
const generated = [...new Set(fc.sample(printable, { seed: 3, numRuns: 40 }).map((secret) => `s${secret}s`))];
const machine = (client_id, rest) => ({ client_id, grant_types: ['client_credentials'], ...rest });
const server = useServer({
  apis: [],
  clients: [
    machine('awkward', { client_secret: AWKWARD }),
    machine('a+b', { client_secret: 'plain' }),
    machine('changing', { client_secret: ['the old secret', HASHED] }),
    machine('inline', { jwks }),
    ...['jwks', 'huge', 'moved'].map((path) =>
      machine(path, { jwks_uri: `http://127.0.0.1:${keyHost.address().port}/${path}` }),
    ),
    ...generated.map((secret, index) => machine(`generated${index}`, { client_secret: secret })),
  ],
});

const ask = (params, headers) => server.post('/token', { grant_type: 'client_credentials', ...params }, headers);
const askBasic = (id, secret, params) => ask(params, { authorization: basic(id, secret) });
const formEncode = (text) => new URLSearchParams({ '': text }).toString().slice(1);

describe('a secret', () => {
  test.each([
    ['form-encoded, by Basic', () => askBasic('awkward', formEncode(AWKWARD))],
    ['raw, by Basic', () => askBasic('awkward', AWKWARD)],
    ['by Basic, with client_id in the body too', () => askBasic('awkward', AWKWARD, { client_id: 'awkward' })],
    ['by post', () => ask({ client_id: 'awkward', client_secret: AWKWARD })],
    ['with a raw + in the id', () => askBasic('a+b', 'plain')],
    ['with an encoded + in the id', () => askBasic('a%2Bb', 'plain')],
    ['old, during a change-over', () => askBasic('changing', 'the old secret')],
    ['new, and stored as a hash', () => askBasic('changing', 'the new secret')],
  ])('works %s', async (_name, send) => {
    expect((await send()).status).toBe(200);
  });

  test('of any characters works raw and encoded, and for no other client', async () => {
    for (const [index, secret] of generated.entries()) {
      expect((await askBasic(`generated${index}`, secret)).status, secret).toBe(200);
      expect((await askBasic(`generated${index}`, formEncode(secret))).status, secret).toBe(200);
      // So many wrong secrets for one client would be throttled, so each goes to the next one.
      expect((await askBasic(`generated${(index + 1) % generated.length}`, secret)).status, secret).toBe(401);
    }
  });

  test.each([
    ['a wrong one', 'awkward', 'tea+cake/51%=', 'invalid secret provided'],
    ['its own hash', 'changing', HASHED, 'invalid secret provided'],
    ['an unknown client', 'nobody', AWKWARD, 'client not found'],
    ['one for a client that has keys', 'inline', 'anything', expect.stringMatching(/mechanism does not match/)],
  ])('%s is invalid_client', async (_name, id, secret, reason) => {
    const answer = await askBasic(id, secret);
    expect([answer.status, answer.body.error]).toEqual([401, 'invalid_client']);
    expect(answer.headers.get('www-authenticate')).toMatch(/^Basic /);
    expect(await server.reasonOf(answer)).toEqual(reason);
  });

  test.each([{}, { client_id: 'awkward' }, { client_id: 'awkward', client_secret: '' }])(
    'is missed in %j',
    async (form) => {
      expect(await ask(form)).toMatchObject({ status: 401, body: { error: 'invalid_client' } });
    },
  );
});

describe('private_key_jwt', () => {
  async function assertion(id, { key = privateKey, alg = 'ES256', audience = server.issuer, life = '1m' } = {}) {
    const jwt = new SignJWT({ iss: id, sub: id, aud: audience, jti: randomUUID() });
    return {
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: await jwt.setProtectedHeader({ alg }).setExpirationTime(life).sign(key),
    };
  }

  test.each(['inline', 'jwks'])('works for the client %s, at /introspect too', async (id) => {
    const { body } = await ask(await assertion(id));
    const form = { token: body.access_token, ...(await assertion(id, { audience: server.url('/introspect') })) };
    expect((await server.post('/introspect', form)).body.active).toBe(true);
  });

  test('an assertion works once, however many race', async () => {
    const form = await assertion('inline');
    const answers = await Promise.all(Array.from({ length: 10 }, () => ask(form)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(9).fill(401)]);
  });

  test.each([
    ["a stranger's key", 'inline', { key: (async () => (await generateKeyPair('ES256')).privateKey)() }, /signature/],
    ['another audience', 'inline', { audience: 'https://other.example.com' }, /audience/],
    ['a year of life', 'inline', { life: '1y' }, /24 hours/],
    ['an HMAC of the stored hash', 'changing', { key: Buffer.from(HASHED), alg: 'HS256' }, /mechanism/],
    ['a JWKS over 1 MiB', 'huge', {}, /^jwks_uri: .*over 1 MiB/],
    ['a JWKS behind a redirect', 'moved', {}, /^jwks_uri: .*redirect/],
  ])('is refused with %s', async (_name, id, options, reason) => {
    const answer = await ask(await assertion(id, { ...options, key: await options.key }));
    expect(answer.body.error).toBe('invalid_client');
    expect(await server.reasonOf(answer)).toMatch(reason);
  });
});
