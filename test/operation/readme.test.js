import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { expect, onTestFinished, test } from 'vitest';
import { environment, GRANTOR } from '../support/cli.js';
import { NOTES } from '../support/fixture.js';
import { Remote } from '../support/remote.js';
import { freePort } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';

describeWithTool('curl', 'the README', () => {
  test('gives a token by each grant, which verifies against the JWKS and by introspection', async () => {
    const listen = `127.0.0.1:${await freePort()}`;
    const readme = readFileSync('README.md', 'utf8').replaceAll('127.0.0.1:8080', listen);
    const cwd = mkdtempSync(join(tmpdir(), 'grantor-readme-'));
    const env = environment({ GRANTOR_LISTEN: listen, no_proxy: '127.0.0.1' });
    const demo = spawn(process.execPath, [GRANTOR, 'dev'], { cwd, env, stdio: 'ignore' });
    onTestFinished(async () => {
      demo.kill();
      await once(demo, 'exit');
      rmSync(cwd, { recursive: true });
    });
    const remote = new Remote(`http://${listen}`);
    await expect.poll(async () => (await remote.request('/readyz')).status, { timeout: 45_000 }).toBe(200);

    const run = async (line, extra) =>
      JSON.parse((await promisify(execFile)('sh', ['-c', line], { env: { ...env, ...extra } })).stdout);
    const [password, machine, introspect] = readme.match(/^curl .*/gm);
    const [, link, username, typed] = /Open <(.*?)>, and sign in as `(.*?)` with `(.*?)`/.exec(readme);
    const page = await remote.agent().authorize(link, { username }, { password: typed });
    const fromBrowser = /id="access-token"[^>]*>([^<]+)/.exec(page.text)[1];

    const keys = createRemoteJWKSet(new URL(remote.url('/jwks')));
    for (const token of [fromBrowser, (await run(password)).access_token, (await run(machine)).access_token]) {
      const { payload } = await jwtVerify(token, keys, { issuer: remote.issuer, audience: NOTES });
      expect(await run(introspect, { ACCESS_TOKEN: token })).toMatchObject({ active: true, sub: payload.sub });
    }
  });
});
