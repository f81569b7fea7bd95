import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UnauthorizedError } from '@modelcontextprotocol/sdk/client/auth.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { serverCertificate } from '../support/certificates.js';
import { environment } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { PASSWORD } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { ServerProcess } from '../support/process.js';

const example = (file) => fileURLToPath(new URL(`../../examples/mcp/${file}`, import.meta.url));

// Nothing listens there: the browser of the tests stops at the redirect.
const CALLBACK = 'http://127.0.0.1:4999/callback';
const METADATA = {
  client_name: 'Test assistant',
  redirect_uris: [CALLBACK],
  grant_types: ['authorization_code', 'refresh_token'],
  response_types: ['code'],
  token_endpoint_auth_method: 'none',
};

const grantor = new ServerProcess();
let database;
let documents;
let documentUrl;
let mcp;
let mcpUrl;

beforeAll(async () => {
  const { cert, key } = await serverCertificate();
  documents = createServer({ cert, key }, (_req, res) => {
    res.setHeader('Content-Type', 'application/json').end(JSON.stringify({ client_id: documentUrl, ...METADATA }));
  });
  await once(documents.listen(0, '127.0.0.1'), 'listening');
  documentUrl = `https://127.0.0.1:${documents.address().port}/client.json`;
  const authority = join(grantor.folder, 'documents.pem');
  writeFileSync(authority, cert);

  database = await createDatabase();
  const { apis, client_registration } = parse(readFileSync(example('grantor.yaml'), 'utf8'));
  await grantor.configure({
    database_url: database.url,
    apis,
    clients: [],
    client_registration: { ...client_registration, allowed_hosts: [new URL(documentUrl).host] },
  });
  const env = { MCP_PORT: await freePort(), ISSUER: grantor.issuer, NODE_EXTRA_CA_CERTS: authority };
  mcpUrl = `http://127.0.0.1:${env.MCP_PORT}/mcp`;
  mcp = spawn(process.execPath, [example('server.js')], {
    env: environment(env),
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  await Promise.all([once(mcp.stdout, 'data'), grantor.start(env)]);

  const run = async (line) =>
    expect(await grantor.run(line.split(' '), { env, input: PASSWORD })).toMatchObject({ status: 0 });
  await run('roles add editor');
  await Promise.all([run('users add ed --role editor --password-stdin'), run('users add vi --password-stdin')]);
});

afterAll(async () => {
  mcp?.kill();
  documents?.close().closeAllConnections();
  await grantor.close();
  await database?.drop();
});

/** What an app gives the SDK: a place to keep things, and a way to open the browser. */
function newApp(clientMetadataUrl) {
  const kept = {};
  const requests = [];
  const authProvider = {
    clientMetadataUrl,
    redirectUrl: CALLBACK,
    clientMetadata: METADATA,
    clientInformation: () => kept.client,
    saveClientInformation: (client) => void Object.assign(kept, { client }),
    tokens: () => kept.tokens,
    saveTokens: (tokens) => void Object.assign(kept, { tokens }),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: (verifier) => void Object.assign(kept, { verifier }),
    redirectToAuthorization: (opened) => void Object.assign(kept, { opened }),
  };
  async function recorded(url, init) {
    const response = await fetch(url, init);
    requests.push(`${init?.method ?? 'GET'} ${new URL(url).pathname} ${response.status}`);
    return response;
  }
  const newTransport = () => new StreamableHTTPClientTransport(new URL(mcpUrl), { authProvider, fetch: recorded });
  return { kept, requests, newTransport };
}

async function connect({ kept, newTransport }, username) {
  const newClient = () => new Client({ name: 'test', version: '1.0.0' });
  const refused = newTransport();
  await expect(newClient().connect(refused)).rejects.toThrow(UnauthorizedError);

  const browser = grantor.agent();
  const consent = await browser.signIn(await browser.open(kept.opened), { username });
  for (const words of ['name="decision"', 'Test assistant', 'Read your notes']) expect(consent.text).toContain(words);
  const { location } = await browser.submit(consent);
  expect(location.origin + location.pathname).toBe(CALLBACK);
  await refused.finishAuth(location.searchParams.get('code'));

  const client = newClient();
  onTestFinished(() => client.close());
  await client.connect(newTransport());
  return client;
}

const call = async (client, name, input) => (await client.callTool({ name, arguments: input })).content[0].text;

test.each([
  ['registering', false],
  ['its metadata document', true],
])("the SDK's client gets in by %s, calls a tool and refreshes", async (way, byDocument) => {
  const app = newApp(byDocument ? documentUrl : undefined);
  const { kept, requests } = app;
  const client = await connect(app, 'ed');
  expect(requests.slice(0, 2)).toEqual(['POST /mcp 401', 'GET /.well-known/oauth-protected-resource/mcp 200']);
  expect(requests.includes('POST /reg 201')).toBe(!byDocument);
  expect(kept.client.client_id === documentUrl).toBe(byDocument);
  expect(decodeJwt(kept.tokens.access_token)).toMatchObject({
    aud: mcpUrl,
    client_id: kept.client.client_id,
    scope: 'notes:read notes:write',
  });
  expect(await call(client, 'add_note', { text: way })).toBe('Added.');

  // The SDK refreshes at a 401, whatever its reason. The example's clock cannot be moved, so the token is spoiled.
  await expect.poll(() => requests).toContain('GET /mcp 405');
  const spent = kept.tokens.refresh_token;
  kept.tokens.access_token = 'spoiled';
  requests.length = 0;
  expect(JSON.parse(await call(client, 'list_notes'))).toContain(way);
  expect(requests.filter((line) => line.startsWith('POST'))).toEqual([
    'POST /mcp 401',
    'POST /token 200',
    'POST /mcp 200',
  ]);
  expect(kept.tokens.refresh_token).not.toBe(spent);
});

test("a user without the role has no tool that writes, and sees nobody else's notes", async () => {
  const client = await connect(newApp(), 'vi');
  expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(['list_notes']);
  expect(await call(client, 'add_note', { text: 'mine' })).toContain('not found');
  expect(await call(client, 'list_notes')).toBe('[]');
});
