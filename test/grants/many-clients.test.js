import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterAll, expect, test } from 'vitest';
import { useServer } from '../support/server.js';

const { publicKey, privateKey } = await generateKeyPair('ES256');
const jwks = { keys: [await exportJWK(publicKey)] };
let fetches = 0;
const keyHost = createServer((_req, res) => {
  fetches++;
  res.end(JSON.stringify(jwks));
}).listen(0, '127.0.0.1');
await once(keyHost, 'listening');
afterAll(() => keyHost.close());

const grant_types = ['client_credentials'];
const others = Array.from({ length: 250 }, (_, index) => ({ client_id: `c${index}`, client_secret: `s${index}` }));
const server = useServer({
  apis: [],
  clients: [
    { client_id: 'keyed', jwks_uri: `http://127.0.0.1:${keyHost.address().port}/`, grant_types },
    ...others.map((client) => ({ ...client, grant_types })),
  ],
});

const statusFor = async (form) => (await server.post('/token', { grant_type: 'client_credentials', ...form })).status;
const withAssertion = async () => ({
  client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
  client_assertion: await new SignJWT({ iss: 'keyed', sub: 'keyed', aud: server.issuer, jti: randomUUID() })
    .setProtectedHeader({ alg: 'ES256' })
    .setExpirationTime('5m')
    .sign(privateKey),
});

test("a client's fetched keys are kept, however many other clients call in between", async () => {
  expect(await statusFor(await withAssertion())).toBe(200);
  for (const client of others) expect(await statusFor(client)).toBe(200);
  expect(await statusFor(await withAssertion())).toBe(200);
  expect(fetches).toBe(1);
});
