// The presets with no `url`. HTTPS_PROXY leads to a proxy that ends every tunnel at the stand-ins, and dials nothing.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createDatabase } from '../support/database.js';
import { ServerProcess } from '../support/process.js';
import { Apple, CLIENT, GitHub, OpenIdProvider, signInAt, useAppleKeys } from '../support/providers.js';
import { describeWithTool, findTool } from '../support/tools.js';

const [OURS, PARTNER, STRANGER] = ['a', 'b', 'c'].map((digit) => `0b1f4c5e-0000-4000-8000-00000000000${digit}`);
const [openId, apple, hub] = [new OpenIdProvider(), new Apple(), new GitHub()];
const HOSTS = {
  'accounts.google.com': openId,
  'login.microsoftonline.com': openId,
  'gitlab.com': openId,
  'appleid.apple.com': apple,
  'github.com': hub,
  'api.github.com': hub,
};

describeWithTool(['openssl'], "the presets at their providers' own addresses", () => {
  const appleKeys = useAppleKeys();
  const proxy = createServer();
  let server, database, env;

  beforeAll(async () => {
    [server, database] = [new ServerProcess(), await createDatabase()];
    const names = Object.keys(HOSTS).map((host) => `DNS:${host}`);
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=stand-in -keyout key.pem -out cert.pem -addext subjectAltName=${names}`;
    execFileSync(findTool('openssl'), request.split(' '), { cwd: server.folder, stdio: 'pipe' });
    const [key, cert] = ['key.pem', 'cert.pem'].map((name) => readFileSync(join(server.folder, name)));
    const secure = createSecureServer({ key, cert }, (req, res) => HOSTS[req.headers.host].handle(req, res));
    proxy.on('connect', (_req, socket) =>
      socket.write('HTTP/1.1 200 OK\r\n\r\n', () => secure.emit('connection', socket)),
    );
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${proxy.address().port}`;
    env = {
      https_proxy: url,
      HTTPS_PROXY: url,
      no_proxy: '',
      NO_PROXY: '',
      NODE_EXTRA_CA_CERTS: join(server.folder, 'cert.pem'),
    };
    const upstreams = [
      ...['google', 'microsoft', 'github', 'gitlab'].map((type) => ({ id: type, type, ...CLIENT })),
      { id: 'apple', type: 'apple', ...appleKeys },
      {
        id: 'partners',
        type: 'microsoft',
        ...CLIENT,
        tenants: [OURS, PARTNER],
        roles: { [`${OURS}/Admins`]: 'staff' },
      },
    ];
    await (await server.configure({ database_url: database.url, upstreams })).start(env);
  });
  afterAll(async () => {
    await server?.close();
    proxy.close();
    await database?.drop();
  });

  const claimsAfter = async (page) =>
    decodeJwt((await server.redeem(page.location.searchParams.get('code'))).body.id_token);

  test.each([
    ['google', 'https://accounts.google.com/'],
    ['microsoft', 'https://login.microsoftonline.com/common/v2.0/'],
    ['github', 'https://github.com/login/oauth/authorize'],
    ['gitlab', 'https://gitlab.com/'],
    ['apple', 'https://appleid.apple.com/'],
  ])('%s needs only an id and a secret', async (id, start) => {
    const provider = HOSTS[new URL(start).host];
    const page = await signInAt(server, provider, id, { claims: { sub: '7', tid: STRANGER }, user: { id: 7 } });
    expect(provider.asked.href.slice(0, start.length)).toBe(start);
    expect((await claimsAfter(page)).preferred_username).toBe(`${id}:7`);
  });

  test("of several tenants, only those listed get in, and none can name another's group", async () => {
    const signIn = (tid) => signInAt(server, openId, 'partners', { claims: { sub: tid, tid, groups: ['Admins'] } });
    expect((await claimsAfter(await signIn(OURS))).roles).toEqual(['staff']);
    expect((await claimsAfter(await signIn(PARTNER))).roles).toEqual([]);
    expect((await signIn(STRANGER)).text).toContain('That Microsoft account has no access here');
    expect(openId.asked.pathname).toMatch(/^\/organizations\//);
  });

  test('check, doctor and the start name the apps that a preset with no limit opens', async () => {
    const warning =
      'The upstream github lets in anyone who has an account at github.com. That opens web, partner, spa, mobile.';
    for (const command of ['check', 'doctor']) {
      const { stdout, stderr } = await server.run([command], { env });
      expect((stdout + stderr).replace(/\s+/g, ' ')).toContain(warning);
    }
    expect(server.output).toContain(warning);
  });

  test('doctor names the provider that is down', async () => {
    onTestFinished(() => void delete apple.overrides['/.well-known/openid-configuration']);
    apple.overrides['/.well-known/openid-configuration'] = { status: 503 };
    const { stdout } = await server.run(['doctor'], { env });
    expect(stdout).toContain('No sign-in can begin at upstream apple: it answered 503');
    expect(stdout).toContain('The upstream github is ready');
  });
});
