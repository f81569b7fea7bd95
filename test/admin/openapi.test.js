import { Validator } from '@seriousme/openapi-schema-validator';
import fc from 'fast-check';
import { decodeJwt, decodeProtectedHeader, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, expect, test } from 'vitest';
import { OPERATIONS } from '../../src/features/admin/api/operations.ts';
import { EXPLANATIONS } from '../../src/features/explain/operations.ts';
import { WEBHOOKS } from '../../src/features/webhooks/operations.ts';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { caller, tokenOf, withAdminClients } from './api-caller.js';

const server = useServer(withAdminClients);
let document;
let routes;
let token;

beforeAll(async () => {
  document = (await caller(server)('GET', '/openapi.json')).body;
  routes = Object.entries(document.paths).flatMap(([pattern, methods]) =>
    Object.entries(methods).map(([method, about]) => ({ method: method.toUpperCase(), pattern, ...about })),
  );
  token = await tokenOf(server, 'ops');
});

const filled = (pattern, value = () => 'x') => pattern.replace(/{(\w+)}/g, (_, name) => value(name));

test('the document is valid OpenAPI 3.1, and needs no token', async () => {
  const validator = new Validator();
  expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
  expect(validator.version).toBe('3.1');
  expect(document.servers).toEqual([{ url: server.url('/admin/api') }]);
});

test('the document has every operation, and each of its routes is served', async () => {
  expect([...new Set(routes.map((route) => route.operationId))].sort()).toEqual(
    [...OPERATIONS, ...EXPLANATIONS, ...WEBHOOKS].map(({ id }) => id).sort(),
  );
  for (const { method, pattern, parameters, responses } of routes) {
    const inPath = parameters.filter((one) => one.in === 'path').map(({ name }) => `{${name}}`);
    expect(inPath).toEqual(pattern.match(/{\w+}/g) ?? []);
    const answer = await caller(server, token)(method, filled(pattern));
    expect(Object.keys(responses), `${method} ${pattern}`).toContain(String(answer.status));
    expect((await server.logOf(answer)).path).toBe(`/admin/api${pattern}`);
  }
});

test('every route refuses no token and foreign ones, and a read-only one unless it is a GET', async () => {
  const header = decodeProtectedHeader(token);
  const { privateKey } = await generateKeyPair(header.alg);
  const forged = await new SignJWT(decodeJwt(token)).setProtectedHeader(header).sign(privateKey);
  const [otherApi, readOnly] = [await tokenOf(server, 'job'), await tokenOf(server, 'watcher')];
  const unknown = [
    { method: 'POST', pattern: '/nothing' },
    { method: 'PUT', pattern: '' },
    { method: 'OPTIONS', pattern: '/users' },
    { method: 'DELETE', pattern: '/users/%ff' },
    { method: 'POST', pattern: '/openapi.json' },
  ];
  for (const { method, pattern } of [...routes, ...unknown]) {
    const send = (as) => caller(server, as)(method, filled(pattern), method === 'GET' ? undefined : '{broken');
    for (const stranger of [undefined, otherApi, forged]) {
      const { status, headers } = await send(stranger);
      expect([method, pattern, status]).toEqual([method, pattern, 401]);
      expect(headers.get('www-authenticate')).toMatch(/^Bearer /);
    }
    expect(method === 'GET' ? [200, 404] : [403], `${method} ${pattern}`).toContain((await send(readOnly)).status);
  }
});

test('hostile input gets a documented status, and a refused request stores nothing', async () => {
  const user = await server.addUser();
  const awkward = ['\0', 'a\0b', '\ud800', '', ' ', '%', '-1', '1e99', 'PgA', '__proto__', 'x'.repeat(3000)];
  const texts = fc.oneof(fc.constantFrom(...awkward, '0000-01-01T00:00:00Z'), fc.string({ unit: 'binary' }));
  const keys = fc.oneof(texts, fc.constantFrom('address', 'address.x', 'sub'));
  const values = fc.oneof(texts, fc.array(texts), fc.dictionary(keys, fc.oneof(texts, fc.jsonValue())), fc.jsonValue());
  const good = { username: 'new', password: PASSWORD, name: 'new', includes: [], token: 'x' };
  const escaped = (text) => encodeURIComponent(text.toWellFormed()).replace(/^\.*$/, '%ff');
  const stored = () =>
    server.db.query(`SELECT ARRAY(SELECT u::text FROM users u ORDER BY id) AS users,
      ARRAY(SELECT r::text FROM roles r ORDER BY name) AS roles, (SELECT count(*) FROM user_roles) AS given`);
  // A rotation waits for the replicas, and no user would be left after a deletion.
  const quick = routes.filter(({ operationId }) => !['rotateKeys', 'deleteUser'].includes(operationId));

  const property = fc.asyncProperty(
    fc.constantFrom(...quick),
    fc.nat(),
    texts,
    values,
    async (route, n, text, value) => {
      const schema = route.requestBody?.content['application/json'].schema;
      const fields = [
        ...route.parameters,
        ...Object.keys(schema?.properties ?? {}).map((name) => ({ name, in: 'body' })),
      ];
      const spoilt = fields[n % fields.length] ?? { name: 'other', in: 'query' };
      const path = filled(route.pattern, (name) =>
        name === spoilt.name ? escaped(text) : name === 'id' ? user.id : 'staff',
      );
      const query = spoilt.in === 'query' ? `?${spoilt.name}=${escaped(text)}` : '';
      const body = schema && Object.fromEntries((schema.required ?? []).map((name) => [name, good[name]]));
      if (spoilt.in === 'body') body[spoilt.name] = value;
      const before = await stored();
      const { status } = await caller(server, token)(route.method, path + query, body);
      expect(Object.keys(route.responses)).toContain(String(status));
      expect(status).toBeLessThan(500);
      if (status >= 400) expect(await stored()).toEqual(before);
    },
  );
  await fc.assert(property, { seed: 6013, numRuns: Number(process.env.FUZZ_RUNS ?? 300) });
});
