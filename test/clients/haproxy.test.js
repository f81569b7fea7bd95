import { generateKeyPairSync, sign } from 'node:crypto';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { sample } from '../docs/blocks.js';
import { Daemon } from '../support/daemon.js';
import { createDatabase } from '../support/database.js';
import { BILLING } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { ServerProcess } from '../support/process.js';
import { describeWithTool, findTool } from '../support/tools.js';

describeWithTool('haproxy', 'HAProxy with jwt_verify, as the docs set it up', () => {
  let database;
  let server;

  beforeAll(async () => {
    database = await createDatabase();
    server = await new ServerProcess().configure({ database_url: database.url });
    await server.start();
  });
  afterAll(async () => {
    await server?.close();
    await database?.drop();
  });

  async function keys(...args) {
    const result = await server.run(['keys', ...args]);
    expect(result).toMatchObject({ status: 0, stderr: '' });
    return result.stdout;
  }

  /** Gives a function from a token to the status that HAProxy answers. */
  async function startHaproxy(current, next) {
    const [haproxy, port] = [new Daemon(), await freePort()];
    onTestFinished(() => haproxy.stop());
    const rules = sample('docs/apis.md#haproxy haproxy')
      .replace('https://id.example.com', server.issuer)
      .replace('/etc/haproxy/current.pem', haproxy.write('current.pem', current))
      .replace('/etc/haproxy/next.pem', haproxy.write('next.pem', next));
    const config = `
      global
        maxconn 20
      frontend api
        mode http
        timeout client 30s
        bind 127.0.0.1:${port}
        ${rules}
        http-request return status 204\n`;
    await haproxy.start(findTool('haproxy'), ['-db', '-f', haproxy.write('haproxy.cfg', config)], port);
    return async (token) => {
      const headers = token ? { authorization: `Bearer ${token}` } : {};
      const response = await fetch(`http://127.0.0.1:${port}/notes`, { headers });
      await response.body?.cancel();
      return response.status;
    };
  }

  const newToken = async (params) => (await server.clientCredentials(params)).body.access_token;
  const kidOf = (token) => decodeProtectedHeader(token).kid;

  test('takes the tokens of before and after a rotation, with the files that it started with', async () => {
    const before = await newToken();
    const listed = JSON.parse(await keys('list', '--json'));
    const next = listed.find(({ algorithm, state }) => algorithm === 'RS256' && state === 'next').kid;
    const statusOf = await startHaproxy(...(await Promise.all([keys('pem', kidOf(before)), keys('pem', next)])));
    expect(await statusOf(before)).toBe(204);
    expect(await statusOf(await newToken({ resource: BILLING }))).toBe(401);
    expect(await statusOf()).toBe(401);

    await keys('rotate', '--force');
    await vi.waitUntil(async () => kidOf(await newToken()) === next, { timeout: 30_000, interval: 200 });
    expect([await statusOf(before), await statusOf(await newToken())]).toEqual([204, 204]);
  });

  // Grantor would not sign most of these, so HAProxy gets a key of the test's own.
  test('refuses a token that is wrong in one thing only', async () => {
    const [own, stranger] = [0, 1].map(() => generateKeyPairSync('rsa', { modulusLength: 2048 }));
    const pem = own.publicKey.export({ type: 'spki', format: 'pem' });
    const statusOf = await startHaproxy(pem, pem);
    const real = await newToken();
    function tokenWith({ header, claims, key = own.privateKey }) {
      const signed = [
        { ...decodeProtectedHeader(real), ...header },
        { ...decodeJwt(real), ...claims },
      ]
        .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
        .join('.');
      return `${signed}.${sign('sha256', Buffer.from(signed), key).toString('base64url')}`;
    }
    expect(await statusOf(tokenWith({}))).toBe(204);
    for (const change of [
      { header: { alg: 'none' } },
      { header: { typ: 'JWT' } },
      { header: { typ: undefined } },
      { claims: { iss: `${server.issuer}/other` } },
      { claims: { aud: BILLING } },
      { claims: { exp: decodeJwt(real).iat - 10 } },
      { claims: { exp: undefined } },
      { claims: { cnf: { jkt: 'a-thumbprint' } } },
      { claims: { cnf: { 'x5t#S256': 'a-thumbprint' } } },
      { key: stranger.privateKey },
    ]) {
      expect(await statusOf(tokenWith(change)), JSON.stringify(change)).toBe(401);
    }
    expect(await statusOf('not-a-token')).toBe(401);
  });
});
