import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { decodeJwt } from 'jose';
import * as oidc from 'openid-client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createGuard } from '../../src/guard/index.ts';
import { parseConfig } from '../../src/server/config.ts';
import { bearer, call, FRAMEWORKS, listen } from '../guard/api.js';
import { authority, issue, revocationList } from '../support/certificates.js';
import { explanationOf } from '../support/explain.js';
import { BILLING, CALLBACK, confidential, NOTES, PASSWORD, secretOf } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { basic, encode, VERIFIER } from '../support/remote.js';
import { useServer } from '../support/server.js';
import { fetchAs, headerOf, SERVER, useFiles } from './setup.js';

const ADMIN = 'urn:grantor:admin';
const EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange';
const write = useFiles();
const root = await authority('Root');
const middle = await authority('Middle', root);
const payments = await issue(root, 'O=Example, CN=payments');
const revoked = await issue(root, 'O=Example, CN=payments');
const other = await issue(root, 'O=Example, CN=other');
const selfSigned = await issue(undefined, 'O=Example, CN=payments');
const cnfOf = ({ der }) => ({ 'x5t#S256': createHash('sha256').update(der).digest('base64url') });
const port = await freePort();
const url = `https://127.0.0.1:${port}`;
const bound = { tls_client_certificate_bound_access_tokens: true };
const job = { grant_types: ['client_credentials'], apis: [NOTES, ADMIN], scope: 'notes:read admin:read' };
const client_certificates = {
  listen: `127.0.0.1:${port}`,
  url,
  cert_file: write(SERVER.cert),
  key_file: write(SERVER.key),
  header: 'X-Client-Cert',
  ca_file: write(root.cert),
};
const server = useServer((_origin, base) => ({
  trusted_proxies: ['127.0.0.1'],
  client_certificates,
  apis: [{ ...base.apis[0], served_by: ['notes-api', 'relay'] }, base.apis[1]],
  clients: [
    ...base.clients,
    { client_id: 'payments', ...job, ...bound, tls_client_auth_subject_dn: 'cn=Payments, o=example' },
    { client_id: 'unbound', ...job, tls_client_auth_subject_dn: 'CN=payments,O=Example' },
    confidential('with-secret', { ...job, ...bound }),
    confidential('relay', { grant_types: [EXCHANGE], apis: [BILLING], ...bound }),
    {
      client_id: 'device',
      grant_types: ['authorization_code', 'password', 'refresh_token'],
      redirect_uris: [CALLBACK],
      apis: [NOTES],
      ...bound,
    },
  ],
}));

async function reload(changes) {
  onTestFinished(() => server.server.reload(server.config));
  await server.server.reload(await parseConfig({ ...server.input, ...changes }));
}
const post = (holder, form, headers, sent) =>
  fetchAs(holder, sent)(`${url}/token`, { method: 'POST', body: encode(form), headers });
const own = (client_id = 'payments') => ({ grant_type: 'client_credentials', client_id });
const tokenOf = async (form = own()) => (await (await post(payments, form)).json()).access_token;
const outcome = async (answer) => [answer.status, (await server.logOf(answer)).cause];
const asUser = async () => {
  const { username } = await server.addUser();
  return { client_id: 'device', grant_type: 'password', username, password: PASSWORD, scope: 'openid' };
};
const discover = (id) =>
  oidc.discovery(new URL(server.issuer), id, { use_mtls_endpoint_aliases: true }, oidc.TlsClientAuth(), {
    execute: [oidc.allowInsecureRequests],
    [oidc.customFetch]: fetchAs(payments),
  });

describe('authentication', () => {
  test('openid-client finds the aliases, and gets, introspects and revokes a bound token', async () => {
    const client = await discover('payments');
    expect(client.serverMetadata()).toMatchObject({
      tls_client_certificate_bound_access_tokens: true,
      token_endpoint_auth_methods_supported: expect.arrayContaining(['tls_client_auth']),
      mtls_endpoint_aliases: { token_endpoint: `${url}/token`, userinfo_endpoint: `${url}/userinfo` },
    });
    const { access_token: token, token_type } = await oidc.clientCredentialsGrant(client);
    expect([token_type, decodeJwt(token).cnf]).toEqual(['bearer', cnfOf(payments)]);
    const described = { active: true, token_type: 'Bearer', cnf: cnfOf(payments) };
    expect(await oidc.tokenIntrospection(client, token)).toMatchObject(described);
    expect((await server.introspect(token)).body).toMatchObject(described);
    await oidc.tokenRevocation(client, token);
    expect(await server.isActive(token)).toBe(false);
  });

  test('without binding a token is plain, or bound by a DPoP proof that names the alias', async () => {
    const client = await discover('unbound');
    expect(decodeJwt((await oidc.clientCredentialsGrant(client)).access_token).cnf).toBeUndefined();
    const DPoP = oidc.getDPoPHandle(client, await oidc.randomDPoPKeyPair());
    expect((await oidc.clientCredentialsGrant(client, {}, { DPoP })).token_type).toBe('dpop');
  });

  test('each wrong certificate has its cause, which only the operator learns', async () => {
    await reload({
      client_certificates: { ...client_certificates, crl_file: write(await revocationList(root, [revoked])) },
    });
    const expired = await issue(root, payments.subject, { from: -3, to: -2 });
    for (const [holder, cause] of [
      [undefined, 'no_certificate'],
      [other, 'other_subject'],
      [selfSigned, 'certificate_untrusted'],
      [expired, 'certificate_expired'],
      [revoked, 'certificate_revoked'],
    ]) {
      const answer = await post(holder, own());
      expect(await outcome(answer)).toEqual([401, cause]);
      expect(await answer.json()).toMatchObject({
        error: 'invalid_client',
        error_description: 'client authentication failed',
      });
    }
    expect(await explanationOf(server, await post(other, own()))).toMatchObject({ expected: 'cn=Payments, o=example' });
    expect((await post(payments, own(), { authorization: basic('payments', 'guess') })).status).toBe(401);
    expect((await post(payments, own())).status).toBe(200);
  });

  test('intermediates from the handshake count on every connection, also after a reload', async () => {
    const send = fetchAs(await issue(middle, payments.subject), [middle]);
    for (let round = 0; round < 4; round++) {
      if (round === 2) await reload({});
      const answer = await send(`${url}/token`, { method: 'POST', body: encode(own()) });
      expect([answer.status, await answer.json()]).toMatchObject([200, {}]);
    }
  });

  test('the header counts from a trusted proxy alone, and never on the listener', async () => {
    expect((await server.post('/token', own(), headerOf(payments))).status).toBe(200);
    expect(await outcome(await server.post('/token', own(), { 'x-client-cert': 'x' }))).toEqual([
      401,
      'certificate_unreadable',
    ]);
    expect(await outcome(await post(undefined, own(), headerOf(payments)))).toEqual([401, 'no_certificate']);
    await reload({ trusted_proxies: ['192.0.2.1'] });
    expect(await outcome(await server.post('/token', own(), headerOf(payments)))).toEqual([
      401,
      'certificate_header_ignored',
    ]);
  });
});

describe('a bound token', () => {
  test('is all that a plain request with a secret can get', async () => {
    const authorization = basic('with-secret', secretOf('with-secret'));
    const form = { grant_type: 'client_credentials', scope: 'notes:read' };
    expect(await outcome(await server.post('/token', form, { authorization }))).toEqual([400, 'no_certificate']);
    const { access_token } = await (await post(selfSigned, form, { authorization })).json();
    expect(decodeJwt(access_token).cnf).toEqual(cnfOf(selfSigned));
  });

  test.each(['password', 'authorization_code'])(
    "by %s, a public client's refresh token is bound too",
    async (grant_type) => {
      const code = grant_type !== 'password' && (await server.code(await server.addUser(), { client_id: 'device' }));
      const form = code
        ? { client_id: 'device', grant_type, code, redirect_uri: CALLBACK, code_verifier: VERIFIER }
        : await asUser();
      expect(await outcome(await post(undefined, form))).toEqual([400, 'no_certificate']);
      let tokens = await (await post(selfSigned, form)).json();
      for (let round = 0; round < 2; round++) {
        expect(decodeJwt(tokens.access_token).cnf).toEqual(cnfOf(selfSigned));
        const refresh = { client_id: 'device', grant_type: 'refresh_token', refresh_token: tokens.refresh_token };
        expect(await outcome(await post(other, refresh))).toEqual([400, 'wrong_certificate']);
        expect(await outcome(await post(undefined, refresh))).toEqual([400, 'no_certificate']);
        tokens = await (await post(selfSigned, refresh)).json();
      }
    },
  );

  test.each([
    ['/userinfo', asUser],
    ['/admin/api/users', () => ({ ...own(), resource: ADMIN, scope: 'admin:read' })],
    [`/forward-auth?api=${NOTES}`, own],
  ])('works at %s only with its certificate', async (route, form) => {
    const headers = bearer(await tokenOf(await form()));
    expect((await fetchAs(payments)(url + route, { headers })).status).toBe(200);
    expect((await server.request(route, { headers: { ...headers, ...headerOf(payments) } })).status).toBe(200);
    expect(await outcome(await fetchAs(other)(url + route, { headers }))).toEqual([401, 'wrong_certificate']);
    expect(await outcome(await server.request(route, { headers }))).toEqual([
      401,
      expect.stringMatching(/_certificate$/),
    ]);
  });

  test('cannot be exchanged, and is what a client with binding gets in an exchange', async () => {
    const exchange = (holder, subject_token) =>
      post(
        holder,
        { grant_type: EXCHANGE, subject_token, subject_token_type: 'urn:ietf:params:oauth:token-type:access_token' },
        { authorization: basic('relay', secretOf('relay')) },
      );
    expect(await outcome(await exchange(other, await tokenOf(await asUser())))).toEqual([400, 'token_has_certificate']);
    const plain = (await server.password(await server.addUser())).body.access_token;
    expect(await outcome(await exchange(undefined, plain))).toEqual([400, 'no_certificate']);
    expect(decodeJwt((await (await exchange(other, plain)).json()).access_token).cnf).toEqual(cnfOf(other));
  });
});

describe.each([
  ['offline', {}],
  ['introspecting', { clientId: 'notes-api', clientSecret: secretOf('notes-api'), cacheSeconds: 60 }],
])('the guard, %s', (_name, options) => {
  const guardWith = (more) => createGuard({ issuer: server.issuer, audience: NOTES, ...options, ...more });

  test("takes the certificate from the request's own connection, and `verify` has none", async () => {
    const guard = guardWith();
    const api = createServer(
      { cert: SERVER.cert, key: SERVER.key, requestCert: true, rejectUnauthorized: false },
      FRAMEWORKS.koa(guard),
    );
    await once(api.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => api.close().closeAllConnections());
    const token = await tokenOf();
    const status = async (holder, headers) =>
      (await fetchAs(holder)(`https://127.0.0.1:${api.address().port}`, { headers: { ...bearer(token), ...headers } }))
        .status;
    expect([await status(payments), await status(other), await status(undefined, headerOf(payments))]).toEqual([
      200, 401, 401,
    ]);
    expect(await status(payments, { authorization: `DPoP ${token}` })).toBe(401);
    await expect(guard.verify(token)).rejects.toMatchObject({ status: 401, causeCode: 'wrong_certificate' });
  });

  test('takes a header only from a proxy that it trusts', async () => {
    const headers = bearer(await tokenOf());
    const status = async (proxy, holder) => {
      const api = await listen(
        FRAMEWORKS.express(guardWith({ certificateHeader: 'X-Client-Cert', trustedProxies: [proxy] })),
      );
      return (await call(api.url, { ...headers, ...headerOf(holder) })).status;
    };
    expect([
      await status('127.0.0.0/8', payments),
      await status('127.0.0.1', other),
      await status('192.0.2.1', payments),
    ]).toEqual([200, 401, 401]);
    expect(() => guardWith({ certificateHeader: 'X-Client-Cert' })).toThrow('go together');
    expect(() => guardWith({ certificateHeader: 'X-Client-Cert', trustedProxies: ['::1/129'] })).toThrow('CIDR');
  });
});

test('with client_certificates unset, nothing is advertised or believed, and a bound token stays bound', async () => {
  const headers = { ...bearer(await tokenOf(await asUser())), ...headerOf(payments) };
  const clients = [{ client_id: 'device', grant_types: ['password'], apis: [NOTES] }];
  await server.restart({ client_certificates: undefined, clients, apis: [{ id: NOTES }] });
  expect(JSON.stringify((await server.request('/.well-known/openid-configuration')).body)).not.toMatch(/tls/);
  expect(await outcome(await server.request('/userinfo', { headers }))).toEqual([401, 'no_certificate']);
  expect(await outcome(await server.request(`/forward-auth?api=${NOTES}`, { headers }))).toEqual([
    401,
    'wrong_certificate',
  ]);
});
