import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { loadConfig, parseConfig } from '../../src/server/config.ts';
import { createDatabase } from '../support/database.js';
import { confidential, secretOf } from '../support/fixture.js';
import { ServerProcess } from '../support/process.js';
import { TestServer } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';

const soon = (read) => expect.poll(read, { timeout: 15_000 });

describe('two replicas that share a config file', () => {
  const [a, b] = [new ServerProcess(), new ServerProcess()];
  const machine = (id, rest) => confidential(id, { grant_types: ['client_credentials'], ...rest });
  const statusOf = (id) => async () =>
    (await Promise.all([a, b].map((one) => one.clientCredentials({}, id)))).map((r) => r.status);
  const withClients = (...more) => JSON.stringify({ ...a.input, clients: [...a.input.clients, ...more] });
  let database;
  beforeAll(async () => {
    database = await createDatabase();
    await a.configure({ database_url: database.url });
    await b.configure({ issuer: a.issuer });
    await Promise.all([a.start(), b.start({ GRANTOR_CONFIG: a.file, GRANTOR_LISTEN: b.input.listen })]);
  });
  afterAll(async () => {
    await Promise.all([a.close(), b.close()]);
    await database.drop();
  });

  test('fail no request under load during a rotation and a reload', async () => {
    const user = await a.addUser('busy');
    const cached = createLocalJWKSet((await a.request('/jwks')).body);
    const kids = new Set();
    let loaded = true;
    const load = async (one, other) => {
      let { body } = await one.password(user);
      for (let round = 0; loaded && round < 5000; round++) {
        await jwtVerify(body.access_token, cached);
        kids.add(decodeProtectedHeader(body.access_token).kid);
        expect(await other.isActive(body.access_token)).toBe(true);
        ({ body } = await (round % 2 ? one : other).refresh(body.refresh_token));
      }
    };
    const changes = async () => {
      const rotated = await a.run(['keys', 'rotate', '--json']);
      expect(JSON.parse(rotated.stdout).map((key) => key.state)).toEqual(['active', 'next', 'retired']);
      writeFileSync(a.file, withClients(machine('added')));
      await soon(statusOf('added')).toEqual([200, 200]);
      await soon(() => kids.size).toBe(2);
    };
    await Promise.all([
      load(a, b),
      load(b, a),
      changes().finally(() => {
        loaded = false;
      }),
    ]);
  });

  test("follow a file that is renamed into place, and a removed client's tokens are inactive until it is back", async () => {
    const { access_token } = (await a.clientCredentials()).body;
    writeFileSync(
      `${a.file}~`,
      JSON.stringify({ ...a.input, clients: a.input.clients.filter((c) => c.client_id !== 'job') }),
    );
    renameSync(`${a.file}~`, a.file);
    await soon(statusOf('job')).toEqual([401, 401]);
    expect(await b.isActive(access_token)).toBe(false);
    writeFileSync(a.file, withClients());
    await soon(() => b.isActive(access_token)).toBe(true);
  });

  test('follow a secret that appears late, and then changes by a symlink swap as in Kubernetes', async () => {
    writeFileSync(a.file, withClients(machine('mounted', { client_secret: ['$', '{file:..data/secret}'].join('') })));
    await soon(() => a.output).toMatch(/not reloaded/);
    const mount = (name, secret) => {
      mkdirSync(join(a.folder, name));
      writeFileSync(join(a.folder, name, 'secret'), secret);
      symlinkSync(name, join(a.folder, '..tmp'));
      renameSync(join(a.folder, '..tmp'), join(a.folder, '..data'));
    };
    mount('..1', secretOf('mounted'));
    await soon(statusOf('mounted')).toEqual([200, 200]);
    mount('..2', 'another secret');
    await soon(statusOf('mounted')).toEqual([401, 401]);
  });

  test.each([
    ['is broken', () => withClients(machine('half'), { client_id: 'x', scoop: 'a' }), /scoop/],
    [
      'needs a restart',
      () => withClients(machine('half')).replace(a.issuer, 'https://new.example.com'),
      /issuer needs a restart/,
    ],
    [
      'has a demo secret',
      () => withClients(machine('half'), machine('x', { client_secret: 'demo-job-secret' })),
      /demo/,
    ],
  ])('log a file that %s, and apply none of it', async (_name, text, message) => {
    writeFileSync(a.file, text());
    await soon(() => a.output).toMatch(message);
    expect([await statusOf('half')(), await statusOf('job')()]).toEqual([
      [401, 401],
      [200, 200],
    ]);
  });

  test('read the file again at SIGHUP', async () => {
    const reloads = () => a.output.match(/was reloaded/g).length;
    const before = reloads();
    writeFileSync(a.file, withClients());
    await soon(reloads).toBe(before + 1);
    a.child.kill('SIGHUP');
    await soon(reloads).toBe(before + 2);
  });
});

describeWithTool('openssl', 'tls', () => {
  test('serves https, takes a renewed certificate, and refuses half a renewal', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'grantor-tls-'));
    const server = new TestServer();
    onTestFinished(() => server.stop().then(() => rmSync(folder, { recursive: true })));
    const make = (name) => {
      const tls = { cert_file: join(folder, `${name}.pem`), key_file: join(folder, `${name}.key`) };
      const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name}`.split(' ');
      execFileSync('openssl', [...args, '-out', tls.cert_file, '-keyout', tls.key_file], { stdio: 'ignore' });
      return tls;
    };
    const [first, second] = [make('first'), make('second')];
    await server.start((origin) => ({ issuer: origin.replace('http', 'https'), tls: first }));
    const health = async (servername, { cert_file }) => {
      const socket = connect({ ...server.server.addresses[0], servername, ca: readFileSync(cert_file) });
      socket.write('GET /readyz HTTP/1.0\r\n\r\n');
      return (await socket.toArray()).join('').split('\r\n')[0];
    };
    expect(await health('first', first)).toBe('HTTP/1.1 200 OK');

    await expect(parseConfig({ ...server.input, tls: { ...first, cert_file: second.cert_file } })).rejects.toThrow(
      /tls: needs/,
    );
    writeFileSync(join(folder, 'grantor.json'), JSON.stringify({ ...server.input, tls: second }));
    const { config, files } = await loadConfig(join(folder, 'grantor.json'));
    expect(files).toEqual(expect.arrayContaining(Object.values(second)));
    await server.server.reload(config);
    expect(await health('second', second)).toBe('HTTP/1.1 200 OK');
  });
});
