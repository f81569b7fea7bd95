import { once } from 'node:events';
import { createServer, request } from 'node:http';
import Router from '@koa/router';
import express from 'express';
import { decodeJwt } from 'jose';
import Koa from 'koa';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, onTestFinished, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { createGuard } from '../../src/guard/index.ts';
import * as grantor from '../../src/index.ts';
import { createDatabase } from '../support/database.js';
import { NOTES } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { useServer } from '../support/server.js';
import { testBlocks } from './blocks.js';

const AsyncFunction = (async () => {}).constructor;
const MODULES = { 'grantor-guard': { createGuard }, grantor: { createServer: createOwnServer } };

const server = useServer();
let database;
let guard;
let editor;
let job;

beforeAll(async () => {
  database = await createDatabase();
  guard = createGuard({ issuer: server.issuer, audience: NOTES });
  editor = await server.addUser({ roles: ['editor'] });
  editor.token = (await server.password(editor, { scope: 'notes:read' })).body.access_token;
  job = (await server.clientCredentials()).body.access_token;
});
afterAll(() => database?.drop());

/** On the tests' Postgres, since an embedded one takes seconds to create. */
function createOwnServer(config) {
  const stores = { database_url: database.url, master_key: server.input.master_key };
  return grantor.createServer({ ...config, ...stores }, { logger: pino({ level: 'silent' }) });
}

/** Runs a sample with the variables that it takes for granted, and gives the one of its own that `result` names. */
function evaluate(text, given, result = '') {
  const body = text
    .replace(/^import (\{.*\}) from ('.*');$/gm, 'const $1 = MODULES[$2];')
    .replaceAll('https://id.example.com', server.issuer);
  return new AsyncFunction('MODULES', ...Object.keys(given), `${body}\nreturn ${result};`)(
    MODULES,
    ...Object.values(given),
  );
}

async function listen(listener) {
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void listener.close().closeAllConnections());
  return `http://127.0.0.1:${listener.address().port}`;
}

async function call(url, token, method = 'GET') {
  const response = await fetch(url, { method, headers: { authorization: `Bearer ${token}` } });
  return response.ok ? response.text() : response.status;
}

testBlocks('code', {
  async 'docs/apis.md#protecting-an-api js'(text) {
    const [router, app, plain] = [new Router(), express(), createServer()];
    const given = {
      router,
      app,
      http: { createServer: (handler) => plain.on('request', handler) },
      list: (ctx) => Object.assign(ctx, { body: ctx.state.auth.subject }),
      add: (req, res) => res.send(req.auth.subject),
      token: job,
    };
    expect(await evaluate(text, given, 'auth')).toMatchObject({ subject: 'job', expiresAt: expect.any(Date) });

    const inKoa = `${await listen(createServer(new Koa().use(router.routes()).callback()))}/notes`;
    expect([await call(inKoa, job), await call(inKoa, 'bad')]).toEqual(['job', 401]);
    const inExpress = `${await listen(createServer(app))}/notes`;
    expect([await call(inExpress, editor.token, 'POST'), await call(inExpress, job, 'POST')]).toEqual([editor.id, 403]);
    const inNode = await listen(plain);
    expect([await call(inNode, editor.token), await call(inNode, job)]).toEqual([editor.id, 403]);
  },

  async 'docs/apis.md#refusals js'(text) {
    const log = { warn: vi.fn() };
    const hooked = await evaluate(text, { createGuard, log }, 'guard');
    const url = await listen(createServer(express().use(hooked.express())));
    const response = await fetch(url, { headers: { authorization: 'Bearer bad' } });
    expect([response.status, await response.json()]).toEqual([401, { code: 'invalid_token' }]);
    expect(log.warn).toHaveBeenCalledWith({ status: 401, reason: expect.any(String) });
  },

  async 'docs/apis.md#uploads js'(text) {
    const app = express().post('/', guard.express(), express.text(), (req, res) => res.send(req.body));
    const listener = createServer(app);
    await evaluate(text, { server: listener, guard, app });
    const url = await listen(listener);
    async function upload(token) {
      const headers = { authorization: `Bearer ${token}`, expect: '100-continue', 'content-type': 'text/plain' };
      const sending = request(url, { method: 'POST', headers }).on('continue', () => sending.end('a note'));
      const [{ statusCode }] = await once(sending, 'response');
      const sent = sending.writableEnded;
      sending.destroy();
      return { statusCode, sent };
    }
    expect(await upload(job)).toEqual({ statusCode: 200, sent: true });
    expect(await upload('bad')).toEqual({ statusCode: 401, sent: false });
  },

  async 'docs/apis.md#websockets js'(text) {
    const listener = createServer();
    await evaluate(text, { server: listener, guard, wss: new WebSocketServer({ noServer: true }) });
    const url = await listen(listener);
    await expect(once(new WebSocket(url, ['bearer', 'bad']), 'open')).rejects.toThrow('401');

    const expiry = decodeJwt(job).exp * 1000;
    vi.setSystemTime(expiry - 50);
    const socket = new WebSocket(url, ['bearer', job]);
    await once(socket, 'open');
    expect(socket.protocol).toBe('bearer');
    vi.setSystemTime(expiry);
    expect((await once(socket, 'close'))[0]).toBe(1008);
  },

  async 'docs/deployment.md#createserver js'(text) {
    const address = `127.0.0.1:${await freePort()}`;
    const own = await evaluate(text.replaceAll('127.0.0.1:8080', address), {}, 'server');
    onTestFinished(() => own.stop());
    await expect(fetch(`http://${address}/healthz`)).rejects.toThrow();
    await own.start();
    expect((await fetch(`http://${address}/readyz`)).status).toBe(200);
  },

  async 'docs/deployment.md#mounting js'(text) {
    const app = express();
    const mounted = await evaluate(text, { ...MODULES.grantor, app, clients: [] }, 'grantor');
    onTestFinished(() => mounted.stop());
    const response = await fetch(`${await listen(createServer(app))}/id/.well-known/openid-configuration`);
    expect(await response.json()).toMatchObject({ token_endpoint: 'https://www.example.com/id/token' });
  },
});
