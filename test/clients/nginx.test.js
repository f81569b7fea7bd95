import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import * as oidc from 'openid-client';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { sample } from '../docs/blocks.js';
import { Daemon } from '../support/daemon.js';
import { BILLING, secretOf } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { useServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';

describeWithTool('nginx', 'nginx with auth_request, as the docs set it up', () => {
  const server = useServer();
  const api = createServer(async (req, res) => {
    res.end(JSON.stringify({ ...req.headers, url: req.url, bytes: (await buffer(req)).length }));
  });
  let nginx;
  let site;

  beforeAll(async () => {
    await once(api.listen(0, '127.0.0.1'), 'listening');
    const port = await freePort();
    site = `http://127.0.0.1:${port}`;
    const locations = sample('docs/apis.md#nginx nginx')
      .replace('http://127.0.0.1:8080', server.origin)
      .replace('127.0.0.1:3000;', `127.0.0.1:${api.address().port};`);
    const config = `
      daemon off;
      pid nginx.pid;
      events {}
      http {
        access_log off;
        ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`).join('\n')}
        server {
          listen 127.0.0.1:${port};
          client_max_body_size 10m;
          ${locations}
        }
      }
    `;
    nginx = new Daemon();
    const args = ['-p', nginx.folder, '-e', 'stderr', '-c', nginx.write('nginx.conf', config)];
    await nginx.start(findTool('nginx'), args, port);
  });
  afterAll(async () => {
    await nginx?.stop();
    api.close();
  });

  const call = (token, { headers, ...init } = {}) =>
    fetch(`${site}/notes?page=2`, { ...init, headers: { authorization: `Bearer ${token}`, ...headers } });
  const tokenOf = async (user, scope = 'notes:read') => (await server.password(user, { scope })).body.access_token;

  test('tells the API who calls, whatever the caller claims', async () => {
    const user = await server.addUser();
    const headers = { 'x-auth-subject': 'somebody', 'x-auth-roles': 'editor' };
    const seen = await (await call(await tokenOf(user), { headers })).json();
    expect(seen).toMatchObject({ url: '/notes?page=2', 'x-auth-subject': user.id, 'x-auth-scopes': 'notes:read' });
    expect(seen).not.toHaveProperty('x-auth-roles');
  });

  test('passes on a large upload', async () => {
    const token = (await server.clientCredentials()).body.access_token;
    const answer = await call(token, { method: 'POST', body: Buffer.alloc(3_000_000) });
    expect(await answer.json()).toMatchObject({ bytes: 3_000_000, 'x-auth-client': 'job', 'x-auth-roles': 'viewer' });
  });

  test("refuses no token, another API's, too few scopes and a revoked one", async () => {
    const none = await fetch(site);
    expect([none.status, none.headers.get('www-authenticate')]).toEqual([401, expect.stringMatching(/^Bearer/)]);
    expect((await call((await server.clientCredentials({ resource: BILLING })).body.access_token)).status).toBe(401);
    const user = await server.addUser({ roles: ['editor'] });
    expect((await call(await tokenOf(user, 'notes:write'))).status).toBe(403);

    const token = await tokenOf(user);
    expect((await call(token)).status).toBe(200);
    await server.postAs('web', '/revoke', { token });
    expect((await call(token)).status).toBe(401);
  });

  test('takes a DPoP-bound token only with its proof', async () => {
    const authentication = oidc.ClientSecretBasic(secretOf('job'));
    const client = await oidc.discovery(new URL(server.issuer), 'job', {}, authentication, {
      execute: [oidc.allowInsecureRequests],
    });
    const options = { DPoP: oidc.getDPoPHandle(client, await oidc.randomDPoPKeyPair()) };
    const { access_token: token } = await oidc.clientCredentialsGrant(client, {}, options);
    const url = new URL('/notes/1?draft', site);
    expect((await oidc.fetchProtectedResource(client, token, url, 'PUT', 'text', undefined, options)).status).toBe(200);
    expect((await call(token)).status).toBe(401);
  });
});
