import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { createLocalJWKSet, decodeJwt, exportJWK, jwtVerify, SignJWT } from 'jose';
import { beforeAll, expect, test } from 'vitest';
import { DEVICE_CODE, STANDARD_SCOPES, TOKEN_EXCHANGE } from '../../src/platform/config/built-ins.ts';
import { formsOf } from '../support/agent.js';
import { BILLING, confidential, secretOf } from '../support/fixture.js';
import { basic } from '../support/remote.js';
import { useServer } from '../support/server.js';

const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const edwards = generateKeyPairSync('ed25519');
const curve = (namedCurve) => generateKeyPairSync('ec', { namedCurve });
const PAIRS = {
  RS256: rsa,
  PS256: rsa,
  ES256: curve('P-256'),
  ES384: curve('P-384'),
  ES512: curve('P-521'),
  Ed25519: edwards,
  EdDSA: edwards,
};
const keys = await Promise.all([...new Set(Object.values(PAIRS))].map(({ publicKey }) => exportJWK(publicKey)));
const server = useServer((_origin, { clients }) => ({
  clients: [
    ...clients.filter(({ client_id }) => client_id !== 'notes-api'),
    confidential('notes-api', { grant_types: [TOKEN_EXCHANGE], apis: [BILLING] }),
    confidential('tv', { grant_types: [DEVICE_CODE] }),
    { client_id: 'signer', jwks: { keys }, grant_types: ['password'] },
  ],
}));

const attributes = {
  ...Object.fromEntries(STANDARD_SCOPES.get('profile').map((name) => [name, 'text'])),
  ...{ department: 'Maps', badge: '7', address: { locality: 'Ghent' } },
  ...{ phone_number: '+3212', phone_number_verified: true },
};
let document;
let user;
let agent;
beforeAll(async () => {
  document = (await server.request('/.well-known/openid-configuration')).body;
  const { preferred_username, updated_at, ...settable } = attributes;
  user = await server.addUser({ roles: ['editor', 'staff'], attributes: settable });
  agent = server.agent();
});

const routeOf = (endpoint) => document[endpoint].slice(server.issuer.length);
const flow = (params) => server.codeFlow(user, params, agent);
const expectOk = ({ status, body }) => expect(status, JSON.stringify(body)).toBe(200);
const isTrue = (check) => (value) => {
  expect(value).toBe(true);
  return check();
};
const each = (check) => async (values) => {
  expect(values).not.toEqual([]);
  for (const value of values) await check(value);
};
/** A value with no entry in the table fails. */
const eachOf = (table) =>
  each((value) => {
    expect(Object.keys(table)).toContain(value);
    return table[value]();
  });

async function assertion(alg) {
  const claims = { iss: 'signer', sub: 'signer', aud: server.issuer, jti: randomUUID() };
  return {
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    client_assertion: await new SignJWT(claims)
      .setProtectedHeader({ alg })
      .setExpirationTime('1 minute')
      .sign(PAIRS[alg].privateKey),
  };
}

/** The lists of ways to authenticate at one endpoint. `expected` is the answer to a client that was let in. */
function authentication(name, form, expected) {
  const ask = async (params, headers) =>
    expect(await server.post(routeOf(`${name}_endpoint`), { ...form, ...params }, headers)).toMatchObject(expected);
  return {
    [`${name}_endpoint_auth_methods_supported`]: eachOf({
      client_secret_basic: () => ask({}, { authorization: basic('web', secretOf('web')) }),
      client_secret_post: () => ask({ client_id: 'web', client_secret: secretOf('web') }),
      private_key_jwt: async () => ask(await assertion('ES256')),
      none: () => ask({ client_id: 'old-app' }),
    }),
    [`${name}_endpoint_auth_signing_alg_values_supported`]: each(async (alg) => ask(await assertion(alg))),
  };
}

async function startDevice() {
  const { body } = await server.postAs('tv', routeOf('device_authorization_endpoint'), { scope: 'openid' });
  expect(body).toMatchObject({ user_code: expect.any(String), device_code: expect.any(String) });
  return body;
}

async function answerBy(response_mode) {
  const page = await agent.authorize(server.authorizeUrl({ response_mode }), user);
  return response_mode === 'form_post' ? formsOf(page.text)[0].fields : page.location;
}

/** For each member that discovery may have, what shows that it is true. */
const PROOFS = {
  issuer: (issuer) =>
    expect(`${issuer}/.well-known/openid-configuration`).toBe(server.url('/.well-known/openid-configuration')),
  async acr_values_supported([oneFactor, twoFactors]) {
    const { id_token } = await server.codeFlow(user, { acr_values: oneFactor });
    expect(decodeJwt(id_token).acr).toBe(oneFactor);
    const page = await server.agent().authorize(server.authorizeUrl({ acr_values: twoFactors }), user);
    expect(page.url).toMatch(/\/enrol$/);
  },
  async jwks_uri(url) {
    const { keys } = await (await server.fetch(url)).json();
    expect([keys.length, new Set(keys.map(({ kid }) => kid)).size]).toEqual([2, 2]);
    for (const key of keys) expect(Object.keys(key).sort()).toEqual(['alg', 'e', 'kid', 'kty', 'n', 'use']);
  },
  async authorization_endpoint(url) {
    const { location } = await agent.authorize(url + new URL(server.authorizeUrl()).search, user);
    expectOk(await server.redeem(location.searchParams.get('code')));
  },
  token_endpoint: async () =>
    expectOk(await server.postAs('job', routeOf('token_endpoint'), { grant_type: 'client_credentials' })),
  async userinfo_endpoint() {
    const { access_token } = await flow();
    expect((await server.post(routeOf('userinfo_endpoint'), { access_token })).body.sub).toBe(user.id);
  },
  async introspection_endpoint() {
    const token = (await flow()).access_token;
    expect((await server.postAs('web', routeOf('introspection_endpoint'), { token })).body.active).toBe(true);
  },
  async revocation_endpoint() {
    const token = (await flow()).access_token;
    await server.postAs('web', routeOf('revocation_endpoint'), { token });
    expect(await server.isActive(token)).toBe(false);
  },
  async end_session_endpoint(url) {
    const { access_token } = await flow();
    await agent.submit(await agent.open(url));
    expect(await server.isActive(access_token)).toBe(false);
  },
  async pushed_authorization_request_endpoint() {
    const params = Object.fromEntries(new URL(server.authorizeUrl()).searchParams);
    const { request_uri } = (await server.postAs('web', routeOf('pushed_authorization_request_endpoint'), params)).body;
    const { location } = await agent.authorize(server.url('/authorize', { client_id: 'web', request_uri }), user);
    expectOk(await server.redeem(location.searchParams.get('code')));
  },
  device_authorization_endpoint: startDevice,

  grant_types_supported: eachOf({
    authorization_code: async () => expectOk(await server.redeem(await server.code(user, {}, agent))),
    refresh_token: async () => expectOk(await server.refresh((await flow()).refresh_token)),
    client_credentials: async () => expectOk(await server.clientCredentials()),
    password: async () => expectOk(await server.password(user)),
    async [TOKEN_EXCHANGE]() {
      const subject_token_type = 'urn:ietf:params:oauth:token-type:access_token';
      const form = { grant_type: TOKEN_EXCHANGE, subject_token: (await flow()).access_token, subject_token_type };
      expectOk(await server.postAs('notes-api', '/token', form));
    },
    async [DEVICE_CODE]() {
      const { device_code } = await startDevice();
      const { body } = await server.postAs('tv', '/token', { grant_type: DEVICE_CODE, device_code });
      expect(body.error).toBe('authorization_pending');
    },
  }),
  response_types_supported: each(async (response_type) =>
    expect(await flow({ response_type })).toHaveProperty('id_token'),
  ),
  response_modes_supported: eachOf({
    query: async () => expect((await answerBy('query')).search).toMatch(/[?&]code=/),
    fragment: async () => expect((await answerBy('fragment')).hash).toMatch(/[#&]code=/),
    form_post: async () => expect(await answerBy('form_post')).toHaveProperty('code'),
  }),
  code_challenge_methods_supported: each(async (code_challenge_method) =>
    expect(await flow({ code_challenge_method })).toHaveProperty('id_token'),
  ),
  authorization_response_iss_parameter_supported: isTrue(async () =>
    expect((await answerBy('query')).searchParams.get('iss')).toBe(server.issuer),
  ),
  async request_uri_parameter_supported(value) {
    const { location } = await agent.open(server.authorizeUrl({ request_uri: server.url('/request') }));
    expect([value, location.searchParams.get('error')]).toEqual([false, 'request_uri_not_supported']);
  },

  scopes_supported: each(async (scope) =>
    expect((await flow({ scope: `openid ${scope}` })).scope.split(' ')).toContain(scope),
  ),
  async claims_supported(names) {
    const { id_token } = await flow({ scope: [...STANDARD_SCOPES.keys(), 'hr'].join(' ') });
    expect(names.filter((name) => !(name in decodeJwt(id_token)))).toEqual([]);
  },
  claims_parameter_supported: isTrue(async () =>
    expect(decodeJwt((await flow({ claims: '{"id_token":{"email":null}}' })).id_token).email).toBe(user.email),
  ),
  claim_types_supported: eachOf({
    normal: async () => expect(decodeJwt((await flow({ scope: 'openid hr' })).id_token).badge).toBe('7'),
  }),
  subject_types_supported: eachOf({
    async public() {
      for (const client_id of ['web', 'spa']) expect(decodeJwt((await flow({ client_id })).id_token).sub).toBe(user.id);
    },
  }),

  id_token_signing_alg_values_supported: each(async (alg) => {
    const published = createLocalJWKSet((await server.request(routeOf('jwks_uri'))).body);
    expect((await jwtVerify((await flow()).id_token, published)).protectedHeader.alg).toBe(alg);
  }),
  dpop_signing_alg_values_supported: each(async (alg) => {
    const dpop = await new SignJWT({ htm: 'POST', htu: document.token_endpoint, jti: randomUUID() })
      .setProtectedHeader({ alg, typ: 'dpop+jwt', jwk: await exportJWK(PAIRS[alg].publicKey) })
      .setIssuedAt()
      .sign(PAIRS[alg].privateKey);
    const { body } = await server.postAs('job', '/token', { grant_type: 'client_credentials' }, { dpop });
    expect(body.token_type, alg).toBe('DPoP');
  }),
  // The grant's own complaint comes only after the client has been authenticated.
  ...authentication(
    'token',
    { grant_type: 'password' },
    { body: { error_description: 'username and password are required' } },
  ),
  ...authentication('introspection', { token: 'unknown' }, { status: 200, body: { active: false } }),
  ...authentication('revocation', { token: 'unknown' }, { status: 200 }),

  // backchannel-logout.test.js follows a notice to its app.
  backchannel_logout_supported: isTrue(async () => {
    const { sid } = decodeJwt((await flow()).id_token);
    await agent.signOut();
    expect(
      await server.db.query("SELECT FROM logout_notices WHERE client_id = 'web' AND sid = $1", [sid]),
    ).toHaveLength(1);
  }),
  backchannel_logout_session_supported: isTrue(async () =>
    expect(decodeJwt((await flow()).id_token)).toHaveProperty('sid'),
  ),
};

test('discovery has just the members that are tried here', () => {
  expect(Object.keys(document).sort()).toEqual(Object.keys(PROOFS).sort());
});

test.each(Object.keys(PROOFS))('%s is true to its word', async (name) => {
  expect(document).toHaveProperty(name);
  await PROOFS[name](document[name]);
});

test('discovery lists RS256, openid and every grant, and nothing unsafe or private', () => {
  expect(document).toMatchObject({
    response_types_supported: ['code'],
    code_challenge_methods_supported: ['S256'],
    id_token_signing_alg_values_supported: ['RS256'],
    scopes_supported: expect.arrayContaining(['openid']),
  });
  const grants = ['authorization_code', 'client_credentials', 'password', 'refresh_token', DEVICE_CODE, TOKEN_EXCHANGE];
  expect(document.grant_types_supported.toSorted()).toEqual(grants);
  expect(JSON.stringify(document)).not.toMatch(/HS256|client_secret_jwt|admin:/);
});

test('the keys can be cached and revalidated', async () => {
  const { headers } = await server.request('/jwks');
  expect(headers.get('cache-control')).toBe('public, max-age=600');
  const revalidate = async (etag) => (await server.request('/jwks', { headers: { 'if-none-match': etag } })).status;
  const etag = headers.get('etag');
  expect([await revalidate(etag), await revalidate(`W/${etag}`), await revalidate('"old"')]).toEqual([304, 304, 200]);
});
