import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseConfig } from '../../src/server/config.ts';
import { confidential, secretOf } from '../support/fixture.js';
import { basic } from '../support/remote.js';
import { useServer } from '../support/server.js';
import { FORM, send } from './wire.js';

const GRANT = 'grant_type=client_credentials';
const machine = (id, rest) => confidential(id, { grant_types: ['client_credentials'], ...rest });
const server = useServer((_origin, { clients }) => ({ clients: [...clients, machine('leaky'), machine('a+b')] }));

/** The origin of another program's listener, which hands its requests on. */
async function mount(onRequest = () => {}) {
  const host = createServer((req, res) => {
    onRequest(req, res);
    server.server.handler(req, res);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void host.close().closeAllConnections());
  await once(host, 'listening');
  return `http://127.0.0.1:${host.address().port}`;
}

test.each([
  ['a plain request', {}],
  ['one for the provider', { 'content-encoding': 'identity' }],
])('%s that holds back its body cannot use a secret that a reload has removed', async (_name, more) => {
  const reload = async (client_secret) => {
    const clients = server.input.clients.map((one) => (one.client_id === 'leaky' ? { ...one, client_secret } : one));
    await server.server.reload(await parseConfig({ ...server.input, clients }));
  };
  const hold = async (secret) => {
    const authorization = basic('leaky', secret);
    const headers = { ...FORM, ...more, authorization, 'content-length': GRANT.length, expect: '100-continue' };
    const held = request(server.url('/token'), { method: 'POST', headers });
    await once(held, 'continue');
    return async () => (await once(held.end(GRANT), 'response'))[0].resume().statusCode;
  };
  await reload([secretOf('leaky'), secretOf('kept')]);
  const [removed, kept] = [await hold(secretOf('leaky')), await hold(secretOf('kept'))];
  await reload([secretOf('kept')]);
  expect([await removed(), await kept()]).toEqual([401, 200]);
});

test("what a host's log sees in the Authorization header is no other client's secret", async () => {
  let handedOn;
  const origin = await mount((req) => {
    handedOn = req;
  });
  const headers = { ...FORM, authorization: basic('a+b', secretOf('a+b')) };
  expect((await send(origin, '/token', { method: 'POST', headers, body: GRANT })).status).toBe(200);
  const seen = Buffer.from(handedOn.headers.authorization.slice('Basic '.length), 'base64').toString().split(':')[1];

  const answer = await server.post('/token', {
    grant_type: 'client_credentials',
    client_id: 'job',
    client_secret: seen,
  });
  expect(answer.status).toBe(401);
});

test('a request that waits in a pipeline is logged, and ends, when its caller leaves', async () => {
  let arrived = 0;
  const origin = await mount(() => arrived++);
  const token = (await server.clientCredentials()).body.access_token;
  const post = (route, id, secret, body) =>
    `POST ${route} HTTP/1.1\r\nHost: x\r\nAuthorization: ${basic(id, secret)}\r\n` +
    `Content-Type: ${FORM['content-type']}\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
  const from = server.log.length;
  const paths = () => server.log.slice(from).flatMap((line) => line.path ?? []);

  await server.db.transaction(async (tx) => {
    await tx.query('LOCK revoked_tokens');
    const socket = connect(new URL(origin).port, '127.0.0.1');
    socket.write(post('/introspect', 'job', secretOf('job'), `token=${token}`) + post('/par', 'web', 'wrong', 'a=b'));
    await vi.waitUntil(() => arrived === 2);
    socket.destroy();
    await vi.waitFor(() => expect(paths()).toContain('/introspect'));
  });
  await vi.waitFor(() => expect(paths()).toContain('/par'));
});

test.each(['process.exit(1)', 'throw new Error()'])('a line that is logged just before %s is written', (ending) => {
  const module = JSON.stringify(new URL('../../dist/platform/http/log.js', import.meta.url));
  const script = `import(${module}).then(({ standardLog }) => setImmediate(() => {
    standardLog('info').info('last words');
    ${ending};
  }))`;
  expect(spawnSync(process.execPath, ['-e', script], { encoding: 'utf8' }).stdout).toContain('last words');
});
