import { createServer } from 'node:http';
import { afterAll, expect, test } from 'vitest';
import { explanationOf } from '../support/explain.js';
import { useServer } from '../support/server.js';
import { leaveFor } from '../support/upstream.js';

const wrong = createServer((_, res) => res.writeHead(500).end());
await new Promise((resolve) => wrong.listen(0, '127.0.0.1', resolve));
afterAll(() => void wrong.close());
const url = `http://127.0.0.1:${wrong.address().port}/`;
const server = useServer({
  upstreams: [
    { id: 'adfs', type: 'saml', metadata_url: url },
    { id: 'legacy', type: 'http', url },
  ],
});

test.each([
  ['adfs', () => leaveFor('adfs', server.agent())],
  ['legacy', () => server.password({ username: 'ines', password: 'a password' }, {}, 'old-app')],
])('the advice for %s, which gives no usable answer, names it and no store', async (id, ask) => {
  const { reason, fix } = await explanationOf(server, await ask());
  expect(reason).toMatch(new RegExp(`^upstream ${id}: .*500`));
  expect(fix).toContain(`The upstream ${id} `);
  expect(fix).not.toMatch(/database_url|redis_url/);
});
