import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { DEMO_PASSWORD } from '../../src/tools/dev/start.ts';
import { newFolder, startDev } from '../dev/running.js';
import { launchChromium } from '../support/browser.js';
import { environment } from '../support/cli.js';
import { freePort } from '../support/ports.js';
import { describeWithTool } from '../support/tools.js';

const MARKUP = '<b>bold</b> & "quoted"';

describeWithTool(['chromium', 'font'], 'the examples', () => {
  const folder = newFolder();
  const programs = [];
  // The clocks of other processes cannot be moved. Tokens this short expire, and are renewed, while the tests run.
  const env = { DEMO_ACCESS_TTL: '6s' };
  let dev;
  let browser;
  let api;
  let cms;
  let spa;
  let cli;
  let watcher;

  /** Resolves at the program's first output. */
  async function run(file, ...args) {
    const path = fileURLToPath(new URL(`../../examples/${file}`, import.meta.url));
    const child = spawn(process.execPath, [path, ...args], { env: environment(env) });
    const program = { child, stdout: '', stderr: '', exited: once(child, 'close').then(([status]) => status) };
    programs.push(program);
    await new Promise((resolve) => {
      for (const name of ['stdout', 'stderr']) {
        child[name].on('data', (chunk) => {
          program[name] += chunk;
          resolve();
        });
      }
      program.exited.then(resolve);
    });
    return program;
  }

  async function tokenOf(username, scope = 'notes:read notes:write') {
    const form = { grant_type: 'password', client_id: 'old-app', username, password: DEMO_PASSWORD, scope };
    const response = await fetch(`${dev.issuer}/token`, { method: 'POST', body: new URLSearchParams(form) });
    return (await response.json()).access_token;
  }

  const post = (token, body) =>
    fetch(`${api}/notes`, {
      method: 'POST',
      headers: { Authorization: `Bearer ${token}`, 'Content-Type': 'application/json' },
      body,
    });

  const connect = (token) => new WebSocket(`${api.replace('http', 'ws')}/live`, ['bearer', token]);

  async function watch(token) {
    const socket = connect(token);
    const closed = new Promise((resolve) => socket.on('close', (code) => resolve({ code, at: Date.now() })));
    await once(socket, 'open');
    return { socket, closed, token };
  }

  async function open(url) {
    const context = await browser.newContext();
    context.setDefaultTimeout(15_000);
    const page = await context.newPage();
    const errors = [];
    page.on('pageerror', (error) => errors.push(error.message));
    onTestFinished(async () => {
      await context.close();
      expect(errors).toEqual([]);
    });
    await page.goto(url);
    return page;
  }

  const press = (page, name) => page.getByRole('button', { name }).click();
  const see = (page, text) => page.getByText(text).waitFor();

  async function signIn(page, username) {
    await page.getByLabel('Password').fill(DEMO_PASSWORD);
    expect(new URL(page.url()).origin).toBe(dev.issuer);
    await page.getByLabel('Username or e-mail').fill(username);
    await press(page, 'Sign in');
  }

  async function add(page, text) {
    await page.getByLabel('New note').fill(text);
    await press(page, 'Add');
  }

  async function signOut(page, app) {
    await press(page, 'Sign out');
    await see(page, 'Sign out?');
    await press(page, 'Sign out');
    await page.waitForURL(`${app}/`);
  }

  async function cmsAs(username) {
    const page = await open(cms);
    await page.getByRole('link', { name: 'Sign in' }).click();
    await signIn(page, username);
    await see(page, 'Welcome to the notes API');
    return page;
  }

  beforeAll(async () => {
    const names = ['API_PORT', 'CMS_PORT', 'SPA_PORT'];
    for (const name of names) env[name] = String(await freePort());
    [api, cms, spa] = names.map((name) => `http://127.0.0.1:${env[name]}`);
    dev = await startDev(folder, [], env);
    env.ISSUER = dev.issuer;
    const servers = Promise.all(['notes-api', 'cms', 'spa'].map((name) => run(`${name}/server.js`)));
    browser = await launchChromium();
    for (const { stdout, stderr } of await servers) expect(stdout, stderr).toContain('is running');
    // Begun here, so that the polling interval and the token's life pass during the other tests.
    cli = await run('cli/notes.js', 'From', 'the\u001bterminal');
    watcher = await watch(await tokenOf('viewer'));
  });

  afterAll(async () => {
    for (const { child } of programs) child.kill();
    await Promise.all([browser?.close(), dev?.stop(), ...programs.map(({ exited }) => exited)]);
    rmSync(folder, { recursive: true, force: true });
  });

  test('the API wants a token, the scope and a well-formed note', async () => {
    expect((await fetch(`${api}/notes`)).status).toBe(401);
    expect((await post(await tokenOf('editor', 'notes:read'), '{"text":"no"}')).status).toBe(403);
    const token = await tokenOf('editor');
    for (const body of ['{', '{}', '{"text":7}']) expect((await post(token, body)).status).toBe(400);
    const [error] = await once(connect('forged'), 'error');
    expect(error.message).toContain('401');
  });

  test('the command-line app signs in by the device flow, adds a note and lists it', async () => {
    expect(cli.stderr).toMatch(/^Open /);
    const [, url, code] = /Open (\S+) and enter the code (\S+)/.exec(cli.stderr);
    const page = await open(url);
    await page.getByRole('textbox').fill(code);
    await press(page, 'Continue');
    await see(page, 'Connect Notes command line?');
    await press(page, 'Confirm');
    await signIn(page, 'editor');
    await see(page, 'Your device is connected');
    expect(await cli.exited, cli.stderr).toBe(0);
    expect(cli.stdout).toBe('- Welcome to the notes API\n- From the terminal\n');
  });

  test('the CMS signs in, shows a note as text, and signs out of Grantor too', async () => {
    const page = await cmsAs('editor');
    await see(page, 'Signed in as Demo Editor');
    await add(page, `CMS ${MARKUP}`);
    await see(page, `CMS ${MARKUP}`);
    await signOut(page, cms);
    await page.getByRole('link', { name: 'Sign in' }).click();
    await page.getByLabel('Password').waitFor();
  });

  test("the CMS shows a viewer the API's refusal, refuses a forged form, and learns of a sign-out by refreshing", async () => {
    const page = await cmsAs('viewer');
    await add(page, 'Not allowed');
    await see(page, 'The notes API refused');
    expect((await page.request.post(`${cms}/logout`, { form: { csrf: 'guess' } })).status()).toBe(403);
    expect((await page.request.get(`${cms}/callback?code=x&state=y`)).status()).toBe(400);
    await page.goto(cms);
    await see(page, 'Signed in as Demo Viewer');

    await page.goto(`${dev.issuer}/logout`);
    await press(page, 'Sign out');
    await see(page, 'You are signed out');
    await page.goto(cms);
    await see(page, 'to see the notes');
  });

  test('oidc-client-ts signs in, calls the API, renews, hears of new notes and signs out', async () => {
    const page = await open(spa);
    await press(page, 'Sign in');
    await signIn(page, 'editor');
    await see(page, 'Signed in as Demo Editor');
    expect(page.url()).toBe(`${spa}/`);

    const stored = () => page.evaluate(() => JSON.parse(Object.values(sessionStorage)[0]));
    const first = await stored();
    await press(page, 'Renew the token');
    await expect.poll(async () => (await stored()).refresh_token, { timeout: 15_000 }).not.toBe(first.refresh_token);
    expect((await stored()).access_token).not.toBe(first.access_token);

    await add(page, `SPA ${MARKUP}`);
    await see(page, `SPA ${MARKUP}`);
    expect(await page.locator('#problem').textContent()).toBe('');

    await signOut(page, spa);
    await press(page, 'Sign in');
    await page.getByLabel('Password').waitFor();
  });

  test('the WebSocket sends new notes, and closes when its token expires', async () => {
    const token = await tokenOf('editor');
    const { socket } = await watch(token);
    const [[message]] = await Promise.all([once(socket, 'message'), post(token, '{"text":"Live"}')]);
    socket.close();
    expect(JSON.parse(message)).toMatchObject({ text: 'Live', author: decodeJwt(token).sub });

    const { code, at } = await watcher.closed;
    expect(code).toBe(4401);
    expect(Math.round(at / 1000)).toBeGreaterThanOrEqual(decodeJwt(watcher.token).exp);
  });
});
