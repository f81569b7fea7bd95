import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { afterAll, expect } from 'vitest';
import { freePort } from '../support/ports.js';
import { Remote } from '../support/remote.js';
import { describeWithTool } from '../support/tools.js';
import { testBlocks } from './blocks.js';
import { Terminal, useClone } from './terminal.js';

const ME = { username: 'me' };
const [listen, apiPort] = [`127.0.0.1:${await freePort()}`, await freePort()];
const remote = new Remote(`http://${listen}`);
const moved = (text) => text.replace(/127\.0\.0\.1:8080|\b4000\b/g, (found) => (found === '4000' ? apiPort : listen));

describeWithTool(['curl', 'script'], 'the set-up page', () => {
  const clone = useClone();
  const terminal = new Terminal();
  const run = (text) => terminal.run(moved(text));
  const claimsOf = async (variable) => decodeJwt((await run(`echo "$${variable}"`)).trim());
  afterAll(() => terminal.close());

  testBlocks('setup', {
    async 'docs/setup.md#the-command sh'(text) {
      // The clone's `prepare` would build it again under the other tests.
      const env = { GRANTOR_LISTEN: listen, GRANTOR_ISSUER: remote.issuer, npm_config_ignore_scripts: 'true' };
      await terminal.open(clone.path, env);
      expect(await run(text)).toBe('');
    },

    async 'docs/setup.md#a-server sh'(text) {
      expect(await run(text)).toContain('{"status":"ok"}');
    },

    async 'docs/setup.md#a-user sh'(text) {
      await run(text);
      const page = await remote.agent().authorize(remote.url('/admin'), ME);
      expect([page.status, page.url]).toEqual([200, remote.url('/admin')]);
    },

    async 'docs/setup.md#a-client sh'(text) {
      expect(await run(text)).toContain('is valid');
      const log = () => readFileSync(join(clone.parent, 'my-server', 'grantor.log'), 'utf8');
      await expect.poll(log, { timeout: 20_000 }).toContain('the config was reloaded');
    },

    async 'docs/setup.md#tokens sh'(text) {
      await run(text);
      expect(await claimsOf('APP_TOKEN')).toMatchObject({ sub: 'my-app', scope: 'notes:read' });
    },

    async 'docs/setup.md#tokens sh 2'(text) {
      const browser = remote.agent();
      const link = new URL((await run(text)).trim());
      const entered = await browser.submit(await browser.open(link), Object.fromEntries(link.searchParams));
      expect((await browser.signIn(await browser.submit(entered), ME)).text).toContain('Your device is connected');
    },

    async 'docs/setup.md#tokens sh 3'(text) {
      await run(text);
      expect(await claimsOf('USER_TOKEN')).toMatchObject({ scope: 'notes:read notes:write' });
    },

    async 'docs/setup.md#a-protected-api sh'(text) {
      expect(await run(text)).toContain('added 1 package');
    },

    // The next block starts it.
    'docs/setup.md#a-protected-api js'(text) {
      writeFileSync(join(clone.parent, 'my-api', 'api.mjs'), moved(text));
    },

    async 'docs/setup.md#a-protected-api sh 2'(text) {
      const { sub } = await claimsOf('USER_TOKEN');
      expect((await run(text)).trim().split('\n')).toEqual([
        'Hello, my-app 200',
        `Hello, ${sub} 200`,
        expect.stringMatching(/insufficient_scope.* 403$/),
        expect.stringMatching(/invalid_token.* 401$/),
      ]);
    },

    async 'docs/setup.md#a-protected-api sh 3'(text) {
      await run(`${text}\nwait`);
      await expect(remote.request('/healthz')).rejects.toThrow();
      await expect(fetch(`http://127.0.0.1:${apiPort}`)).rejects.toThrow();
    },
  });
});
