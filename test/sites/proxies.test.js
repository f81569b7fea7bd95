import { hash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { request } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { PASSWORD } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { TestServer } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';
import { Visitor } from '../support/visitor.js';
import { HOST, PROXIES, startProxy } from './proxies.js';
import { send } from './visitor.js';

/** It knows nothing of signing in, and shows what it was sent. A WebSocket is told the user's name. */
function plainApp() {
  return createServer(async (req, res) => {
    const { length } = await buffer(req);
    res.setHeader('Content-Type', 'text/plain');
    res.end(JSON.stringify({ ...req.headers, url: req.url, bytes: length }));
  }).on('upgrade', ({ headers }, socket) => {
    const accept = hash('sha1', `${headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`, 'base64');
    const lines = ['HTTP/1.1 101 Switching Protocols', 'Upgrade: websocket', 'Connection: Upgrade'];
    const name = Buffer.from(headers['x-auth-user'] ?? '');
    if (headers.upgrade !== 'websocket') return socket.end('HTTP/1.1 418 Tunnel\r\nContent-Length: 0\r\n\r\n');
    socket.on('error', () => {}).once('data', () => socket.end(Buffer.from([0x81, name.length, ...name])));
    socket.write(`${lines.join('\r\n')}\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`);
  });
}

const seenIn = async (page) => JSON.parse(await page.locator('pre').innerText());
const statusOfFetch = (page) => page.evaluate(() => fetch('/data').then(({ status }) => status));
const overWebSocket = (page) =>
  page.evaluate(
    () =>
      new Promise((resolve) => {
        const socket = new WebSocket(`wss://${location.host}/live`);
        socket.onopen = () => socket.send('who am I?');
        socket.onmessage = ({ data }) => resolve(data);
        socket.onclose = () => resolve('refused');
      }),
  );

async function signIn(page, user) {
  await page.locator('[name=username]').fill(user.username);
  await page.locator('[name=password]').fill(PASSWORD);
  await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
}

for (const name of PROXIES) {
  describeWithTool([name, 'chromium', 'font'], `a site behind ${name}, as the docs set it up`, () => {
    const [server, app] = [new TestServer(), plainApp()];
    let proxy, browser, port, site;

    /** The path goes out as it is written. */
    const raw = (path, headers, options) =>
      send(
        `https://127.0.0.1:${port}`,
        {
          path,
          servername: HOST,
          rejectUnauthorized: false,
          headers: { host: `${HOST}:${port}`, ...headers },
          ...options,
        },
        request,
      );

    beforeAll(async () => {
      port = await freePort();
      site = `https://${HOST}:${port}`;
      const wiki = { id: 'wiki', name: 'Wiki', url: site, require_roles: ['staff'], public_paths: ['/health'] };
      const beside = { id: 'beside', url: `https://${HOST}:1`, public_paths: ['/secret'] };
      await server.start({ trusted_proxies: ['127.0.0.1'], sites: [wiki, beside] });
      await once(app.listen(0, '127.0.0.1'), 'listening');
      const behind = { grantor: new URL(server.origin).host, app: `127.0.0.1:${app.address().port}` };
      proxy = await startProxy(name, port, behind);
      // Traefik listens before it has read its routes.
      await vi.waitFor(async () => expect((await raw('/health')).status, proxy.output).toBe(200), { timeout: 20_000 });
      browser = await launchChromium();
    });
    afterAll(async () => {
      await browser?.close();
      await proxy?.stop();
      await server.stop();
      app.close();
    });

    async function newPage() {
      const context = await browser.newContext({ ignoreHTTPSErrors: true, viewport: { width: 360, height: 740 } });
      onTestFinished(() => context.close());
      return context.newPage();
    }

    test('signs in, comes back, serves scripts and WebSockets, and signs out', async () => {
      const user = await server.addUser({ roles: ['staff'], attributes: { name: 'Zoë Smith' } });
      await server.db.query('UPDATE users SET email_verified = false WHERE id = $1', [user.id]);
      const page = await newPage();
      await page.goto(`${site}/health`);
      expect([await statusOfFetch(page), await overWebSocket(page)]).toEqual([401, 'refused']);

      const target = `/pages/caf%C3%A9?redirect=false&q=a%26b+c&long=${'x'.repeat(4500)}`;
      await page.goto(site + target);
      await signIn(page, user);
      expect(page.url()).toBe(site + target);
      expect(await seenIn(page)).toMatchObject({
        url: target,
        host: `${HOST}:${port}`,
        'x-auth-subject': user.id,
        'x-auth-user': user.username,
        'x-auth-name': 'Zo%C3%AB Smith',
        'x-auth-roles': 'staff',
      });
      expect((await seenIn(page)).cookie ?? '').toBe('');
      expect([await statusOfFetch(page), await overWebSocket(page)]).toEqual([200, user.username]);
      const posted = await page.evaluate(async () => {
        const headers = { 'X-Auth-User': 'root', 'X-Auth-Email': 'root@example.com' };
        return (await fetch('/upload', { method: 'POST', headers, body: 'x'.repeat(500_000) })).json();
      });
      expect(posted).toMatchObject({ bytes: 500_000, 'x-auth-user': user.username });
      expect(posted['x-auth-email'] ?? '').toBe('');

      const other = await page.context().newPage();
      await other.goto(`${site}/_grantor/sign-out`);
      expect([await statusOfFetch(page), await overWebSocket(page)]).toEqual([401, 'refused']);
      await new Visitor(other).press('Sign out');
      await page.reload();
      expect(await page.locator('h1').innerText()).toContain('Sign in');
    });

    test('lets in every tab of several that open at once', async () => {
      const user = await server.addUser({ roles: ['staff'] });
      const first = await newPage();
      const tabs = [first, await first.context().newPage(), await first.context().newPage()];
      await Promise.all(tabs.map((tab, number) => tab.goto(`${site}/${number}`)));
      for (const [number, tab] of tabs.entries()) {
        await signIn(tab, user);
        expect(await seenIn(tab)).toMatchObject({ url: `/${number}`, 'x-auth-user': user.username });
      }
    });

    test("shows Grantor's own page to whoever lacks the role, or loses it", async () => {
      const user = await server.addUser();
      const visitor = new Visitor(await newPage());
      const { page } = visitor;
      await page.goto(`${site}/page`);
      await signIn(page, user);
      await visitor.sees('No access', name);
      expect(
        await page
          .locator('a.button')
          .first()
          .evaluate((link) => getComputedStyle(link).display),
      ).not.toBe('inline');
      await server.db.query("INSERT INTO user_roles (user_id, role) VALUES ($1, 'staff')", [user.id]);
      await visitor.press('Try again');
      expect(await seenIn(page)).toMatchObject({ url: '/page' });

      await server.db.query('DELETE FROM user_roles WHERE user_id = $1', [user.id]);
      expect(await statusOfFetch(page)).toBe(403);
      expect((await page.reload()).status()).toBe(403);
      await visitor.sees('No access', name);
    });

    test("keeps Grantor's cookies from the app, and no others", async () => {
      const cookie = 'a=1; __Host-grantor_site_wiki=x; b="c d"; grantor_start_a=y; e=grantor_site_f';
      expect(JSON.parse((await raw('/health', { cookie })).text).cookie).toBe('a=1; b="c d"; e=grantor_site_f');
      const large = `a=${'x'.repeat(7000)}`;
      expect(JSON.parse((await raw('/health', { cookie: large })).text).cookie).toBe(large);
    });

    test('keeps from the app what it could read as an identity', async () => {
      const headers = { X_Auth_User: 'forged', 'X-Auth_Roles': 'forged', 'X_Auth-Email': 'forged' };
      expect(await raw('/health', headers)).toMatchObject({ status: 200, text: expect.not.stringContaining('forged') });
    });

    test('keeps from the app what it could read as another path', async () => {
      for (const header of ['x-original-url', 'x-rewrite-url']) {
        expect((await raw('/health', { [header]: '/secret' })).text, header).not.toContain('/secret');
      }
    });

    test('keeps from the app a tunnel, whose requests nobody would check', async () => {
      for (const upgrade of ['h2c', 'H2C', 'websocket, h2c', ['h2c', 'websocket']]) {
        expect([200, 404], String(upgrade)).toContain(
          (await raw('/health', { connection: 'Upgrade', upgrade })).status,
        );
      }
    });

    test("keeps from the app a visitor who names another site's port", async () => {
      expect([401, 404]).toContain((await raw('/secret', { host: `${HOST}:1` })).status);
      const unset = { connection: 'X-Forwarded-Uri', 'x-original-url': `${site}/health` };
      expect((await raw('/secret', unset)).status).toBeGreaterThanOrEqual(400);
    });

    test('opens a public path to nobody in particular, and no other path through it', async () => {
      const seen = JSON.parse((await raw('/health', { 'x-auth-user': 'root', 'x-auth-roles': 'staff' })).text);
      expect([seen['x-auth-user'] ?? '', seen['x-auth-roles'] ?? '']).toEqual(['', '']);
      for (const path of [
        '/health/../a',
        '/health/%2e%2e/a',
        '/health/..%2Fa',
        '/health/..;/a',
        '/health//../a',
        '/healthy',
      ]) {
        expect([400, 401], path).toContain((await raw(path)).status);
      }
      for (const headers of [{ 'x-forwarded-uri': '/health' }, { 'x-original-url': `${site}/health` }]) {
        expect((await raw('/secret', headers)).status).toBeGreaterThanOrEqual(400);
      }
      const script = await raw('/secret', {}, { method: 'POST', body: 'a=1' });
      expect(script).toMatchObject({ status: 401, location: undefined, cookies: [] });
    });
  });
}
