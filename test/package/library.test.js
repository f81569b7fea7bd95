import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import express from 'express';
import { pino } from 'pino';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { ConfigError, createServer } from '../../src/index.ts';
import { loadForServing } from '../../src/server/config.ts';
import { createDatabase } from '../support/database.js';
import { Remote } from '../support/remote.js';
import { useServer } from '../support/server.js';

const shared = useServer();
const folder = mkdtempSync(join(tmpdir(), 'grantor-library-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

async function create(changes, options) {
  const server = await createServer({ ...shared.input, listen: [], log_level: 'silent', ...changes }, options);
  onTestFinished(server.stop);
  return server;
}

/** Gives the origin of a server of the host's own. */
async function host(listener) {
  const server = createHttpServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test('nothing is opened before start', async () => {
  const data_dir = join(folder, 'untouched');
  const server = await create({ data_dir, database_url: undefined, listen: '127.0.0.1:0' });
  expect(server.addresses).toEqual([]);
  expect(existsSync(data_dir)).toBe(false);
});

test('a mistake and a demo secret are refused', async () => {
  await expect(createServer({ issuer: 'nowhere' })).rejects.toBeInstanceOf(ConfigError);
  const clients = [{ client_id: 'job', client_secret: 'demo-job-secret', grant_types: ['client_credentials'] }];
  await expect(createServer({ issuer: shared.issuer, clients })).rejects.toThrow('demo secret');
});

test('only the library may have no listener', async () => {
  const file = join(folder, 'grantor.yaml');
  writeFileSync(file, 'issuer: https://id.example.com\nlisten: []');
  await expect(loadForServing(file)).rejects.toThrow('listen is an empty list');
});

test('two servers in one process share no key, log or life', async () => {
  const database = await createDatabase();
  onTestFinished(database.drop);
  const log = [];
  const logger = pino({}, { write: (line) => log.push(JSON.parse(line)) });
  const servers = [
    await create({ listen: '127.0.0.1:0' }, { logger }),
    await create({ listen: '127.0.0.1:0', database_url: database.url }),
  ];
  await Promise.all(servers.map((server) => server.start()));
  const [one, two] = servers.map(({ addresses }) => new Remote(shared.issuer, `http://127.0.0.1:${addresses[0].port}`));

  const token = (await one.clientCredentials()).body.access_token;
  expect([await one.isActive(token), await two.isActive(token)]).toEqual([true, false]);
  expect(log.filter(({ msg }) => msg === 'ready')).toHaveLength(1);
  await servers[0].stop();
  expect((await two.clientCredentials()).status).toBe(200);
});

test('mounted in node:http, it serves only between start and stop, however often each is called', async () => {
  const { handler, start, stop } = await create();
  const remote = new Remote(shared.issuer, await host(handler));
  const status = async () => (await remote.clientCredentials()).status;
  await stop();
  expect(await status()).toBe(503);
  await Promise.all([start(), start()]);
  await start();
  expect(await status()).toBe(200);
  await Promise.all([stop(), stop()]);
  expect(await status()).toBe(503);
  await start();
  expect(await remote.codeFlow(await shared.addUser())).toHaveProperty('id_token');
});

test('stop waits for a request in flight through the handler, and refuses later ones', async () => {
  const { handler, start, stop } = await create();
  const user = await shared.addUser();
  await start();
  const remote = new Remote(shared.issuer, await host(handler));
  let answer;
  let stopping;
  await shared.db.transaction(async (tx) => {
    await tx.query('LOCK TABLE sign_in_names');
    answer = remote.password(user);
    const waiting = "SELECT FROM pg_locks WHERE relation = 'sign_in_names'::regclass AND NOT granted";
    await vi.waitUntil(async () => (await tx.query(waiting)).length > 0, { timeout: 3000 });
    stopping = stop();
    expect((await remote.clientCredentials()).status).toBe(503);
  });
  await stopping;
  expect((await answer).body).toHaveProperty('refresh_token');
});

test.each([
  ['under a path', '/id', []],
  ['behind a body parser', '/id', [express.json(), express.urlencoded({ extended: true })]],
  ['behind a proxy that strips a further path', '/outer/id', []],
])('mounted in Express %s, it signs a user in and out', async (_name, path, parsers) => {
  const issuer = `https://www.example.com${path}`;
  const server = await create({ issuer });
  await server.start();
  expect(server.addresses).toEqual([]);
  const app = express().use('/id', ...parsers, server.handler);
  const origin = await host((req, res) => app(Object.assign(req, { url: req.url.replace(/^\/outer/, '') }), res));
  const remote = new Remote(issuer, origin);

  expect((await remote.request('/.well-known/openid-configuration')).body.token_endpoint).toBe(`${issuer}/token`);
  const agent = remote.agent();
  const { access_token } = await remote.codeFlow(await shared.addUser(), {}, agent);
  expect(await remote.isActive(access_token)).toBe(true);
  await agent.signOut();
  expect(await remote.isActive(access_token)).toBe(false);
});

test('a body that the host has read and not kept is refused', async () => {
  const server = await create();
  await server.start();
  const origin = await host((req, res) => req.resume().on('end', () => server.handler(req, res)));
  const { status, body } = await new Remote(shared.issuer, origin).post('/authorize', { client_id: 'web' });
  expect(status).toBe(400);
  expect(body).toContain('could not be read');
});

test.each(['embedded', 'external'])('a program ends by itself after stop, with an %s database', async (kind) => {
  const program = fileURLToPath(new URL('consumer.ts', import.meta.url));
  const env = {
    DATA_DIR: join(folder, kind),
    ...(kind === 'external' && { CONSUMER_DATABASE_URL: shared.input.database_url }),
  };
  const { stdout } = await promisify(execFile)(process.execPath, [program], { env, timeout: 50_000 });
  expect(stdout).toBe('stopped\n');
  expect(existsSync(join(env.DATA_DIR, 'postgres/cluster'))).toBe(kind === 'embedded');
  expect(existsSync(join(env.DATA_DIR, 'postgres/cluster/postmaster.pid'))).toBe(false);
});
