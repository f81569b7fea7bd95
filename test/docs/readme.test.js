import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { afterAll, expect } from 'vitest';
import { isInstalled } from '../../scripts/checkout.js';
import { createDatabase } from '../support/database.js';
import { NOTES } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { Remote } from '../support/remote.js';
import { describeWithTool } from '../support/tools.js';
import { testBlocks } from './blocks.js';
import { ROOT } from './markdown.js';
import { Terminal, useClone } from './terminal.js';

const listen = `127.0.0.1:${await freePort()}`;
const remote = new Remote(`http://${listen}`);
const moved = (text) => text.replaceAll('127.0.0.1:8080', listen);

describeWithTool(['curl', 'script'], 'the README', () => {
  const clone = useClone();
  const [first, second] = [new Terminal(), new Terminal()];
  const env = { GRANTOR_LISTEN: listen, GRANTOR_ISSUER: remote.issuer };
  const tokens = [];
  let database;
  afterAll(async () => {
    await Promise.all([first.close(), second.close()]);
    await database?.drop();
  });

  testBlocks('readme', {
    async 'README.md#grantor sh'(text) {
      const [start, ...rest] = text.trim().split('\n');
      // That one is running now.
      expect(rest).toEqual(['npm test']);
      // Or `npm start` would replace node_modules under the other tests.
      expect(isInstalled(ROOT)).toBe(true);
      await Promise.all([first.open(clone.path, env), second.open(clone.path, env)]);
      expect(await first.run(start, 'Ctrl-C')).toContain(`running at ${remote.issuer}`);
    },

    async 'README.md#try-it sh'(text) {
      const readme = moved(readFileSync(join(ROOT, 'README.md'), 'utf8'));
      const [, link, username, password] = /Open <(.*?)>, and sign in as `(.*?)` with `(.*?)`/.exec(readme);
      const page = await remote.agent().authorize(link, { username }, { password });
      tokens.push(/id="access-token"[^>]*>([^<]+)/.exec(page.text)[1]);
      for (const line of moved(text).trim().split('\n')) tokens.push(JSON.parse(await second.run(line)).access_token);
      expect(tokens).toEqual(Array(3).fill(expect.any(String)));
    },

    async 'README.md#try-it sh 2'(text) {
      const keys = createRemoteJWKSet(new URL(remote.url('/jwks')));
      expect(tokens).toHaveLength(3);
      for (const token of tokens) {
        const { payload } = await jwtVerify(token, keys, { issuer: remote.issuer, audience: NOTES });
        const answer = await second.run(`ACCESS_TOKEN=${token}\n${moved(text)}`);
        expect(JSON.parse(answer)).toMatchObject({ active: true, sub: payload.sub });
      }
    },

    async 'README.md#a-server-of-your-own sh'(text) {
      await first.close();
      // The set-up page's test takes the same steps with the embedded database.
      database = await createDatabase();
      await second.run(`export GRANTOR_DATABASE_URL=${database.url}`);
      await second.run(text, 'Grantor is running at');
      const page = await remote.agent().authorize(remote.url('/account'), { username: 'me' });
      expect([page.status, page.url]).toEqual([200, remote.url('/account')]);
    },
  });
});
