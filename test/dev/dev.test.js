import { exec } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { Database } from '../../src/platform/store/database.ts';
import { send } from '../http/wire.js';
import { outcome } from '../login/pages.js';
import { linkOf } from '../support/agent.js';
import { environment, grantor } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { freePort } from '../support/ports.js';
import { basic, Remote } from '../support/remote.js';
import { describeWithTool } from '../support/tools.js';
import { newFolder, startDev, startGrantor } from './running.js';

const cwd = newFolder();
afterAll(() => rmSync(cwd, { recursive: true, force: true }));

const claimsShown = ({ text }) => decodeJwt(/id="access-token">(.*?)</.exec(text)[1]);
const keysOf = async ({ issuer }) => (await new Remote(issuer).request('/jwks')).body;
let firstKeys;

describe('grantor dev', () => {
  let dev;
  beforeAll(async () => {
    dev = await startDev(cwd);
    firstKeys = await keysOf(dev);
  });
  afterAll(() => dev?.stop());

  describeWithTool('curl', 'in a shell', () => {
    test('prints curl lines that give a token each', async () => {
      const clients = [];
      for (const line of dev.output.match(/curl .*/g)) {
        const { stdout } = await promisify(exec)(line, { env: { ...process.env, no_proxy: '*' } });
        clients.push(decodeJwt(JSON.parse(stdout).access_token).client_id);
      }
      expect(clients).toEqual(['old-app', 'job']);
    });
  });

  test('prints a link at which each printed login sees its claims and signs out', async () => {
    const logins = [...dev.output.matchAll(/^ {2}(\w+) +(\S+) +role: (\S+)$/gm)];
    expect(logins).toHaveLength(3);
    const agent = new Remote(dev.issuer).agent();
    for (const [, username, password, role] of logins) {
      const page = await agent.authorize(/http\S+\/demo/.exec(dev.output)[0], { username }, { password });
      expect(claimsShown(page).roles).toContain(role);
      expect(outcome(await agent.submit(await agent.open(linkOf(page.text))))).toBe('The demo is running');
    }
  });

  test('prints its mail, with a link that works', async () => {
    const agent = new Remote(dev.issuer).agent();
    await agent.submit(await agent.open(`${dev.issuer}/account/forgot`), { username: 'viewer' });
    const [link] = await vi.waitUntil(() => /http\S+\/account\/reset\S+/.exec(dev.output), 5000);
    expect(dev.output).toContain('To: viewer@example.com');
    expect((await agent.open(link)).text).toContain('Choose a new password');
  });

  test('prints a command that manages its users while it runs', async () => {
    const { stdout } = await promisify(exec)(/node .* users list .*/.exec(dev.output)[0], { cwd, env: environment() });
    expect(stdout).toContain('editor@example.com');
    expect((await send(dev.issuer, '/readyz')).status).toBe(200);
  });

  test.each([
    ['localhost:1', 200],
    ['[::1]:8080', 200],
    ['demo.example.com', 403],
    ['127.0.0.1.example.com', 403],
  ])('answers the Host %s with %i', async (host, status) => {
    expect((await send(dev.issuer, '/jwks', { headers: { host } })).status).toBe(status);
  });

  test('refuses a listener that is not loopback', async () => {
    const { status, stderr } = await grantor(['dev'], { cwd, env: { GRANTOR_LISTEN: '0.0.0.0:0' } });
    expect([status, stderr]).toEqual([1, expect.stringContaining('only on loopback')]);
  });

  test('refuses --as for a user that does not exist', async () => {
    const { status, stderr } = await grantor(['dev', '--as', 'nobody'], {
      cwd,
      env: { GRANTOR_LISTEN: '127.0.0.1:0' },
    });
    expect([status, stderr]).toEqual([1, expect.stringContaining('--as names no enabled user')]);
  });
});

describe('grantor dev --as, with a database and a master key in both the file and the environment,', () => {
  let dev;
  let database;
  beforeAll(async () => {
    database = await createDatabase();
    const real = { database_url: database.url, master_key: 'k'.repeat(40), data_dir: join(cwd, 'real') };
    writeFileSync(join(cwd, 'real.yaml'), JSON.stringify({ issuer: 'https://id.example.com', ...real }));
    const env = Object.fromEntries(Object.entries(real).map(([key, value]) => [`GRANTOR_${key.toUpperCase()}`, value]));
    dev = await startDev(cwd, ['--as', 'viewer', '--config', 'real.yaml'], { ...env, DATABASE_URL: database.url });
  });
  afterAll(async () => {
    await dev?.stop();
    await database?.drop();
  });

  test('signs in with no password', async () => {
    const page = await new Remote(dev.issuer).agent().open(`${dev.issuer}/demo`);
    expect(claimsShown(page)).toMatchObject({ iss: dev.issuer, roles: ['viewer'], amr: [] });
  });

  test('keeps to its own database and keys', async () => {
    const db = new Database(database.url);
    onTestFinished(() => db.close());
    expect(await db.query('SELECT relname FROM pg_stat_user_tables')).toEqual([]);
    expect(await keysOf(dev)).toEqual(firstKeys);
  });
});

describe('grantor serve', () => {
  test('refuses the demo config, and has no --as', async () => {
    const demo = fileURLToPath(new URL('../../config/demo.yaml', import.meta.url));
    const { status, stderr } = await grantor(['serve', '--config', demo], { cwd });
    expect([status, stderr]).toEqual([1, expect.stringContaining('has a demo secret')]);
    expect((await grantor(['serve', '--as', 'admin'], { cwd })).status).toBe(2);
  });

  test('gives a token with the file that init wrote, and has no demo app', async () => {
    await grantor(['init'], { cwd });
    const listen = `127.0.0.1:${await freePort()}`;
    const running = await startGrantor(['serve'], { cwd, env: { GRANTOR_LISTEN: listen }, ready: '"ready"' });
    onTestFinished(() => running.stop());
    const { issuer, clients } = parse(readFileSync(join(cwd, 'grantor.yaml'), 'utf8'));
    const { client_id, client_secret } = clients.find(({ grant_types }) => grant_types?.includes('client_credentials'));
    const remote = new Remote(issuer, `http://${listen}`);
    const authorization = basic(client_id, client_secret);
    const { body } = await remote.post('/token', { grant_type: 'client_credentials' }, { authorization });
    expect(decodeJwt(body.access_token)).toMatchObject({ iss: issuer, client_id });
    expect((await remote.request('/demo')).status).toBe(404);
  });
});
