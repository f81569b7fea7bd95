import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Database } from '../../src/platform/store/database.ts';
import { newFolder, startGrantor } from '../dev/running.js';
import { createDatabase } from '../support/database.js';
import { baseConfig, secretOf } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { basic } from '../support/remote.js';
import { TestServer } from '../support/server.js';
import { FORM } from './wire.js';

test('/readyz follows the database, and /healthz does not', async () => {
  const server = await new TestServer().start();
  const admin = new Database(process.env.TEST_POSTGRES_URL);
  onTestFinished(() => Promise.all([server.stop(), admin.close()]));
  const name = new URL(server.database.url).pathname.slice(1);
  expect((await server.request('/readyz')).status).toBe(200);

  await admin.query(`ALTER DATABASE ${name} ALLOW_CONNECTIONS false`);
  await admin.query('SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = $1', [name]);
  const { status, headers } = await server.request('/readyz');
  expect([status, headers.get('retry-after')]).toEqual([503, '2']);
  expect((await server.request('/healthz')).status).toBe(200);

  await admin.query(`ALTER DATABASE ${name} ALLOW_CONNECTIONS true`);
  expect((await server.request('/readyz')).status).toBe(200);
});

test('SIGTERM lets a request in flight finish, takes no more, and exits with 0', async () => {
  const [cwd, database, port] = [newFolder(), await createDatabase(), await freePort()];
  const issuer = `http://127.0.0.1:${port}`;
  const config = { ...baseConfig(), issuer, listen: `127.0.0.1:${port}`, database_url: database.url };
  writeFileSync(join(cwd, 'grantor.yaml'), JSON.stringify(config));
  const running = await startGrantor(['serve'], { cwd, ready: '"ready"' });
  onTestFinished(async () => {
    await running.stop();
    await database.drop();
    rmSync(cwd, { recursive: true });
  });

  const unused = connect(port, '127.0.0.1').resume();
  const headers = { ...FORM, authorization: basic('job', secretOf('job')), expect: '100-continue' };
  const inFlight = request(`${issuer}/token`, { method: 'POST', headers });
  await once(inFlight, 'continue');
  const exited = running.stop();
  await vi.waitFor(() => expect(fetch(`${issuer}/healthz`)).rejects.toThrow(), { timeout: 5000 });

  const [response] = await once(inFlight.end('grant_type=client_credentials'), 'response');
  expect(response.headers.connection).toBe('close');
  expect(await json(response)).toHaveProperty('access_token');
  expect(await exited).toBe(0);
  expect(unused.readable).toBe(false);
  // Nothing but JSON lines, on either stream.
  expect(running.output.trim().split('\n').map(JSON.parse)).toContainEqual(
    expect.objectContaining({ path: '/token', status: 200 }),
  );
});
