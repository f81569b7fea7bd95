import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { Daemon } from '../support/daemon.js';
import { createDatabase } from '../support/database.js';
import { CALLBACK, confidential, NOTES } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { ServerProcess } from '../support/process.js';
import { describeWithTool, findTool } from '../support/tools.js';
import { leaveFor } from '../support/upstream.js';

const PROXY_PASSWORD = 'only-the-proxy-knows';
/** The proxy connects from this address, which is how a listener tells who calls. */
const PROXY = '127.0.0.2';
const DIRECT = '127.0.0.1';
const UNSET = Object.fromEntries(
  ['https_proxy', 'http_proxy', 'no_proxy'].flatMap((name) => [[name], [name.toUpperCase()]]),
);

describeWithTool(['tinyproxy', 'openssl'], 'grantor serve behind tinyproxy', () => {
  let tinyproxy, proxyPort, database, keys, listeners, secure, plain, seen;
  const proxyUrl = (password = PROXY_PASSWORD) => `http://grantor:${password}@127.0.0.1:${proxyPort}`;
  const file = (name) => join(tinyproxy.folder, name);

  /** Stands in for both upstreams and for the app. */
  async function answer(req, res) {
    const body = await text(req);
    const { pathname } = new URL(req.url, plain);
    seen.push({ pathname, from: req.socket.remoteAddress, headers: req.headers, body });
    const answers = {
      '/.well-known/openid-configuration': {
        issuer: secure,
        authorization_endpoint: `${secure}/authorize`,
        token_endpoint: `${secure}/token`,
        jwks_uri: `${secure}/jwks`,
      },
      '/jwks': { keys: [await exportJWK(keys.publicKey)] },
      '/check': { id: 'noor-1' },
    };
    res.setHeader('content-type', 'application/json').end(JSON.stringify(answers[pathname] ?? {}));
  }

  beforeAll(async () => {
    [tinyproxy, proxyPort] = [new Daemon(), await freePort()];
    [database, keys] = [await createDatabase(), await generateKeyPair('ES256')];
    const certify = (name, more = '') => {
      const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt${more}`;
      execFileSync(findTool('openssl'), request.split(' '), { cwd: tinyproxy.folder, stdio: 'pipe' });
    };
    certify('ca');
    certify('localhost', ' -CA ca.crt -CAkey ca.key -addext subjectAltName=DNS:localhost');
    const tls = { key: readFileSync(file('localhost.key')), cert: readFileSync(file('localhost.crt')) };
    listeners = [createSecureServer(tls, answer), createServer(answer)];
    await Promise.all(listeners.map((listener) => once(listener.listen(0, '127.0.0.1'), 'listening')));
    const [securePort, plainPort] = listeners.map((listener) => listener.address().port);
    [secure, plain] = [`https://localhost:${securePort}`, `http://localhost:${plainPort}`];
    // It reaches these two listeners only. app.test is handed to the plain one, and never looked up.
    const allowed = [`^localhost:${securePort}$`, `^${plain}/`, '^http://app\\.test/'];
    const config = [
      'Listen 127.0.0.1',
      `Port ${proxyPort}`,
      `Bind ${PROXY}`,
      `BasicAuth grantor ${PROXY_PASSWORD}`,
      `ConnectPort ${securePort}`,
      `Upstream http 127.0.0.1:${plainPort} "app.test"`,
      `Filter "${tinyproxy.write('allowed', `${allowed.join('\n')}\n`)}"`,
      'FilterURLs Yes',
      'FilterDefaultDeny Yes',
    ];
    const args = ['-d', '-c', tinyproxy.write('tinyproxy.conf', `${config.join('\n')}\n`)];
    await tinyproxy.start(findTool('tinyproxy'), args, proxyPort);
  });
  beforeEach(() => {
    seen = [];
  });
  afterAll(async () => {
    for (const listener of listeners ?? []) listener.close().closeAllConnections();
    await tinyproxy?.stop();
    await database?.drop();
  });

  async function serve(env, { check = `${secure}/check`, logout = `${secure}/logout` } = {}) {
    const server = new ServerProcess();
    onTestFinished(() => server.close());
    await server.configure({
      database_url: database.url,
      apis: [{ id: NOTES }],
      clients: [
        confidential('web', {
          redirect_uris: [CALLBACK],
          grant_types: ['authorization_code', 'password'],
          backchannel_logout_uri: logout,
        }),
        { client_id: 'job', grant_types: ['client_credentials'], jwks_uri: `${secure}/jwks`, apis: [NOTES] },
      ],
      upstreams: [
        { id: 'old', type: 'http', url: check },
        { id: 'work', type: 'oidc', name: 'Work', issuer: secure, client_id: 'grantor' },
      ],
    });
    return server.start({ ...UNSET, NODE_EXTRA_CA_CERTS: file('ca.crt'), ...env });
  }

  async function signInAndOut(server) {
    await server.codeFlow({ username: 'noor' });
    expect(await server.run(['users', 'sign-out', 'noor'])).toMatchObject({ status: 0 });
    const told = () => seen.find(({ pathname }) => pathname === '/logout');
    expect((await vi.waitUntil(told, { timeout: 30_000 })).body).toMatch(/^logout_token=ey/);
  }

  async function askWithAssertion(server) {
    const claims = { iss: 'job', sub: 'job', aud: server.issuer, jti: randomUUID() };
    const assertion = new SignJWT(claims).setProtectedHeader({ alg: 'ES256' }).setExpirationTime('1m');
    return server.post('/token', {
      grant_type: 'client_credentials',
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: await assertion.sign(keys.privateKey),
    });
  }

  const calls = () => new Set(seen.map(({ pathname, from }) => `${pathname} ${from}`));

  test.each([
    ['HTTPS_PROXY', {}, PROXY],
    ['https_proxy', { NO_PROXY: 'other.test' }, PROXY],
    ['HTTPS_PROXY', { NO_PROXY: 'other.test, localhost' }, DIRECT],
  ])('with %s and %j, each kind of request comes from %s', async (name, more, from) => {
    const server = await serve({ [name]: proxyUrl(), ...more });
    expect(String((await leaveFor('Work', server.agent())).location)).toContain(`${secure}/authorize?`);
    expect((await askWithAssertion(server)).status).toBe(200);
    await signInAndOut(server);

    const paths = ['/.well-known/openid-configuration', '/jwks', '/check', '/logout'];
    expect(calls()).toEqual(new Set(paths.map((path) => `${path} ${from}`)));
    expect(seen.filter(({ headers }) => 'proxy-authorization' in headers)).toEqual([]);
    expect(server.output).toContain(`"https_proxy":"http://127.0.0.1:${proxyPort}"`);
    expect(server.output).not.toContain(PROXY_PASSWORD);
  });

  test('plain http follows HTTP_PROXY, except to loopback', async () => {
    const server = await serve(
      { HTTP_PROXY: proxyUrl() },
      { check: `${plain}/check`, logout: 'http://app.test/logout' },
    );
    await signInAndOut(server);
    const via = (path) => seen.find(({ pathname }) => pathname === path).headers.via;
    expect([via('/check'), via('/logout')]).toEqual([undefined, expect.stringContaining('tinyproxy')]);
  });

  test('when the proxy refuses the password, the log says so and nothing goes direct', async () => {
    const server = await serve({ HTTPS_PROXY: proxyUrl('a-mistyped-one') });
    expect((await askWithAssertion(server)).status).toBe(401);
    expect((await server.password({ username: 'noor' })).status).toBe(503);
    expect(seen).toEqual([]);
    await server.stop();
    expect(server.output).toMatch(/"jwks_uri: Proxy response \(40[17]\)/);
    expect(server.output).toMatch(/"upstream old: [^"]*Proxy response \(40[17]\)/);
    expect(server.output).not.toContain('a-mistyped-one');
  });
});
