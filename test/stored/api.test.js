import fc from 'fast-check';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { newEntry } from '../../src/core/clients/managed/entry.ts';
import { addStored, getStored, setBlocked } from '../../src/core/clients/store.ts';
import { hashedForm } from '../../src/platform/config/secrets.ts';
import { parseConfig } from '../../src/server/config.ts';
import { Server } from '../../src/server/server.ts';
import { ADMIN, caller, tokenOf, withAdminClients } from '../admin/api-caller.js';
import { CALLBACK, confidential, NOTES, secretOf } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { basic, Remote } from '../support/remote.js';
import { useServer } from '../support/server.js';

const server = useServer(withAdminClients);
const machine = { grant_types: ['client_credentials'], apis: [NOTES] };
const DOCUMENT = 'https://app.example.com/mcp/client.json?v=1';
let api;
let second;
let replica;

beforeAll(async () => {
  api = caller(server, await tokenOf(server, 'ops'));
  const config = await parseConfig({ ...server.input, listen: `127.0.0.1:${await freePort()}` });
  second = new Server(config, { logger: pino({ level: 'silent' }) });
  await second.start();
  replica = new Remote(server.issuer, `http://127.0.0.1:${second.addresses[0].port}`);
});
afterAll(() => second.stop());

async function create(entry) {
  const { status, body } = await api('POST', '/clients', entry);
  expect(status, JSON.stringify(body)).toBe(201);
  return body;
}
const token = ({ client_id, client_secret }, at = server) =>
  at.post('/token', { grant_type: 'client_credentials' }, { authorization: basic(client_id, client_secret) });
const statusOf = async (...client) => (await token(...client)).status;
const fieldsOf = ({ status, body }) => [status, ...(body.errors ?? []).map(({ field }) => field)];
const eventsOf = async (id) =>
  (await api('GET', `/audit?client_id=${id}`)).body.events.filter(({ event }) => event.startsWith('client.')).reverse();

describe('making a client', () => {
  test('gives a secret once, which works at once and is kept nowhere', async () => {
    expect(await statusOf({ client_id: 'acme/1', client_secret: 'early' })).toBe(401);
    const answer = await api('POST', '/clients', { client_id: 'acme/1', ...machine });
    const { client_secret, ...shown } = answer.body;
    expect(answer.status).toBe(201);
    expect(answer.headers.get('location')).toBe(server.url('/admin/api/clients/acme%2F1'));
    expect(shown).toMatchObject({ origin: 'api', blocked: false, authentication: 'client_secret', apis: [NOTES] });
    expect((await api('GET', '/clients/acme%2F1')).body).toEqual(shown);
    expect(await statusOf(answer.body)).toBe(200);

    const events = await eventsOf('acme%2F1');
    expect(events).toMatchObject([{ event: 'client.created', actor: 'ops' }]);
    const row = await getStored(server.db, 'acme/1');
    expect(row.entry.client_secret).toEqual([hashedForm(client_secret)]);
    expect(JSON.stringify([row, events, server.log])).not.toContain(client_secret);
  });

  test('gives no secret to a public client, to one with keys, or to one that brought its own', async () => {
    const open = await create({ token_endpoint_auth_method: 'none', redirect_uris: [CALLBACK] });
    expect(open).toMatchObject({ client_id: expect.stringMatching(/^\w{32}$/), authentication: 'none' });

    const keys = await generateKeyPair('ES256');
    const signer = await create({ ...machine, jwks: { keys: [await exportJWK(keys.publicKey)] } });
    const claims = { iss: signer.client_id, sub: signer.client_id, aud: server.issuer, jti: 'one' };
    const jwt = new SignJWT(claims).setProtectedHeader({ alg: 'ES256' }).setExpirationTime('1m');
    const signed = await server.post('/token', {
      grant_type: 'client_credentials',
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: await jwt.sign(keys.privateKey),
    });
    expect(signed.status).toBe(200);

    const workload = { issuer: 'https://ci.example.com', subject: 'deploy' };
    const job = await create({ ...machine, workload });
    expect(job).toMatchObject({ authentication: 'workload', workload: [workload], response_types: ['code'] });

    const variable = ['$', '{A_VARIABLE_NOT_SET}'].join('');
    const own = await create({ ...machine, client_name: variable, client_secret: [variable, hashedForm('other')] });
    expect(own.client_name).toBe(variable);
    for (const client_secret of [variable, 'other']) expect(await statusOf({ ...own, client_secret })).toBe(200);
    for (const made of [open, signer, job, own]) expect(made).not.toHaveProperty('client_secret');
  });

  test.each([
    [{ grant_types: ['authorization_code'] }, 'redirect_uris'],
    [{ redirect_uris: [CALLBACK, 'javascript:alert(1)'], access_ttl: '5 minutes' }, 'access_ttl', 'redirect_uris.1'],
    [{ apis: ['https://nowhere.example.com'] }, 'apis.0'],
    [{ apis: [NOTES, ADMIN] }, 'apis.1'],
    [{ scope: 'admin:write' }, 'scope'],
    [{ roles: ['grantor:admin'] }, 'roles.0'],
    [{ client_id: 'HTTPS://app.example.com/client' }, 'client_id'],
    [{ client_id: 'urn:grantor:account' }, 'client_id'],
    [{ client_id: '..' }, 'client_id'],
    [{ client_id: null }, 'client_id'],
    [{ client_secret: null }, 'client_secret'],
    [{ logo_file: 'logo.svg' }, 'logo_file'],
    [{ client_uri: 'javascript:alert(1)' }, 'client_uri'],
    [{ client_secret_file: '/etc/hostname' }, 'client_secret_file'],
    [{ client_secret_hash: `$pbkdf2-sha512$310000$${'a'.repeat(30)}` }, 'client_secret_hash'],
    [{ jwks_uri: 'http://app.example.com/jwks' }, 'jwks_uri'],
    [{ tls_client_auth_subject_dn: 'CN=acme' }, 'tls_client_auth_subject_dn'],
    [{ tls_client_certificate_bound_access_tokens: true }, 'tls_client_certificate_bound_access_tokens'],
    [{ response_types: ['token'] }, 'response_types.0'],
    [{ origins: ['https://app.example.com'] }, 'origins'],
    [{ token_endpoint_auth_method: 'none' }, 'grant_types.0'],
    [{ token_endpoint_auth_method: 'none', client_secret: 'x' }, 'client_secret'],
    [{ token_endpoint_auth_method: 'private_key_jwt' }, 'token_endpoint_auth_method'],
    [{ token_endpoint_auth_method: 'client_secret_jwt' }, 'token_endpoint_auth_method'],
    [{ client_name: 'a\0b' }, 'client_name'],
    [{ client_name: 'x'.repeat(70_000) }, ''],
  ])('refuses wrong entry %#, and names the field', async (entry, ...fields) => {
    expect(fieldsOf(await api('POST', '/clients', { client_id: 'wrong', ...machine, ...entry }))).toEqual([
      400,
      ...fields,
    ]);
    expect(await getStored(server.db, 'wrong')).toBeUndefined();
  });

  test("refuses the id of the file's client, a user, a deleted user, or a client that left grants", async () => {
    const [user, gone] = [await server.addUser(), await server.addUser()];
    await api('DELETE', `/users/${gone.id}`);
    await server.db.query("INSERT INTO consents VALUES ($1, 'left', $2, '{}', now())", [user.id, NOTES]);
    for (const client_id of ['web', user.id, gone.id, 'left']) {
      expect((await api('POST', '/clients', { client_id, ...machine })).status).toBe(409);
      expect(await getStored(server.db, client_id)).toBeUndefined();
    }
  });

  test("takes a certificate's subject in place of a secret, where the file has a CA for clients", async () => {
    const entry = { ...machine, tls_client_auth_subject_dn: 'CN=acme' };
    const under = (client_certificates) => newEntry({ ...server.config, client_certificates }, entry);
    expect(await under({ trust: { authorities: [] } })).toMatchObject({ entry, secret: undefined });
    await expect(under({})).rejects.toThrow(/needs client_certificates.ca_file/);
  });

  test('lets one of many racers have an id', async () => {
    const racers = Array.from({ length: 5 }, () => api('POST', '/clients', { client_id: 'raced', ...machine }));
    expect((await Promise.all(racers)).map(({ status }) => status).sort()).toEqual([201, 409, 409, 409, 409]);
  });

  test('answers any JSON with 201 or 400, and what it stored can be shown and patched', async () => {
    const { paths } = (await api('GET', '/openapi.json')).body;
    const { properties } = paths['/clients'].post.requestBody.content['application/json'].schema;
    const value = fc.oneof(
      fc.jsonValue(),
      fc.constantFrom('\ud800', [CALLBACK], [[[[[[[[[[[[1]]]]]]]]]]]], '1h', true),
    );
    const keys = Object.keys(properties).filter((key) => key !== 'client_id');
    const patched = await create(machine);
    const property = fc.asyncProperty(fc.constantFrom(...keys, 'constructor'), value, async (key, item) => {
      expect([201, 400]).toContain((await api('POST', '/clients', { ...machine, [key]: item })).status);
      expect([200, 400]).toContain((await api('PATCH', `/clients/${patched.client_id}`, { [key]: item })).status);
    });
    await fc.assert(property, { seed: 2207, numRuns: 120 });
    for (const body of ['[]', 'null', '"text"'])
      expect(fieldsOf(await api('POST', '/clients', body))).toEqual([400, '']);
  });
});

describe('patching a client', () => {
  test('changes what is named, removes by null, and checks the whole', async () => {
    const made = await create({ ...machine, client_name: 'Old', access_ttl: '1m', roles: ['viewer'] });
    const patch = (body) => api('PATCH', `/clients/${made.client_id}`, body);
    const { body } = await patch({ client_id: made.client_id, client_name: null, access_ttl: '2m' });
    expect(body).toMatchObject({ client_name: made.client_id, access_ttl: 120, roles: ['viewer'] });
    expect(body).not.toHaveProperty('client_secret');
    expect((await token(made)).body.expires_in).toBe(120);

    expect(fieldsOf(await patch({ grant_types: null }))).toEqual([400, 'redirect_uris']);
    expect(fieldsOf(await patch({ apis: [ADMIN] }))).toEqual([400, 'apis.0']);
    expect(fieldsOf(await patch({ client_id: 'another' }))).toEqual([400, 'client_id']);
    expect(fieldsOf(await patch({ role: null }))).toEqual([400, 'role']);
    expect((await patch({})).status).toBe(200);
    expect((await eventsOf(made.client_id)).slice(1)).toMatchObject([
      { event: 'client.updated', details: { keys: ['access_ttl', 'client_name'] } },
    ]);
  });

  test('makes it public only when told to, and back', async () => {
    const { client_id } = await create({ redirect_uris: [CALLBACK] });
    const patch = (body) => api('PATCH', `/clients/${client_id}`, body);
    expect(fieldsOf(await patch({ client_secret: null }))).toEqual([400, 'client_secret']);
    expect((await patch({ token_endpoint_auth_method: 'none' })).body.authentication).toBe('none');
    expect(fieldsOf(await patch({ rotate_secret: true }))).toEqual([400, 'rotate_secret']);
    const back = await patch({ token_endpoint_auth_method: 'client_secret_post', ...machine });
    expect(await statusOf(back.body)).toBe(200);
    expect((await patch({ token_endpoint_auth_method: 'client_secret_basic' })).body.client_secret).toBeUndefined();
    expect(await statusOf(back.body)).toBe(200);
  });
});

test('another replica goes by a change within 2 seconds, and by a deletion at once', async () => {
  const soon = (client, status) =>
    vi.waitUntil(async () => (await statusOf(client, replica)) === status, { timeout: 2000, interval: 250 });
  expect(await statusOf({ client_id: 'shared', client_secret: 'early' }, replica)).toBe(401);
  const made = await create({ client_id: 'shared', ...machine });
  await soon(made, 200);
  const rotated = (await api('PATCH', '/clients/shared', { rotate_secret: true })).body;
  expect(await statusOf(made)).toBe(401);
  await soon(rotated, 200);
  expect(await statusOf(made, replica)).toBe(401);

  const deletion = api('DELETE', '/clients/shared');
  const meanwhile = await token(rotated, replica);
  expect((await deletion).status).toBe(204);
  expect(await statusOf(rotated, replica)).toBe(401);
  await create({ client_id: 'shared', ...machine });
  expect(meanwhile.status).toBe(200);
  expect(await server.isActive(meanwhile.body.access_token)).toBe(false);
});

test("a deleted client's grants and consents do not come back with its id", async () => {
  const entry = confidential('tenant', { redirect_uris: [CALLBACK], apis: [NOTES], consent: true });
  await create(entry);
  const tokens = await server.codeFlow(await server.addUser(), {
    client_id: 'tenant',
    scope: 'openid offline_access notes:read',
  });
  expect(await server.isActive(tokens.access_token)).toBe(true);
  const consents = () => server.db.query("SELECT FROM consents WHERE client_id = 'tenant'");
  expect(await consents()).not.toEqual([]);

  expect((await api('DELETE', '/clients/tenant')).status).toBe(204);
  for (const method of ['GET', 'PATCH', 'DELETE']) expect((await api(method, '/clients/tenant')).status).toBe(404);
  await create(entry);
  expect(await server.isActive(tokens.access_token)).toBe(false);
  const refresh = { grant_type: 'refresh_token', refresh_token: tokens.refresh_token };
  expect((await server.postAs('tenant', '/token', refresh)).body.error).toBe('invalid_grant');
  expect(await consents()).toEqual([]);
  const names = (await eventsOf('tenant')).map(({ event }) => event.slice('client.'.length));
  expect(names).toEqual(['created', 'blocked', 'revoked', 'deleted', 'created']);
});

test('unblocking revives no token, even if the blocking was cut short', async () => {
  const [whole, half] = [await create(machine), await create(machine)];
  const before = [await token(whole), await token(half)];
  expect((await api('POST', `/clients/${whole.client_id}/block`)).body.blocked).toBe(true);
  expect(await statusOf(whole)).toBe(401);
  await setBlocked(server.db, half.client_id, true);
  for (const made of [whole, half]) {
    expect((await api('POST', `/clients/${made.client_id}/unblock`)).body.blocked).toBe(false);
    expect(await server.isActive((await token(made)).body.access_token)).toBe(true);
  }
  for (const { body } of before) expect(await server.isActive(body.access_token)).toBe(false);
  expect((await eventsOf(whole.client_id)).at(-1).event).toBe('client.unblocked');
});

test("the file's client cannot be changed, even where it hides a stored one, and a stranger cannot be patched", async () => {
  await addStored(server.db, { client_id: 'job', origin: 'api', entry: { client_name: 'Hidden' } });
  for (const [method, step] of [
    ['PATCH', ''],
    ['DELETE', ''],
    ['POST', '/block'],
    ['POST', '/unblock'],
  ]) {
    for (const id of ['web', 'job']) expect((await api(method, `/clients/${id}${step}`)).status).toBe(409);
  }
  expect((await api('GET', '/clients/job')).body.origin).toBe('file');
  await addStored(server.db, { client_id: DOCUMENT, origin: 'document', entry: { redirect_uris: [CALLBACK] } });
  const path = `/clients/${encodeURIComponent(DOCUMENT)}`;
  expect((await api('GET', path)).body).toMatchObject({ client_id: DOCUMENT, origin: 'document' });
  expect((await api('PATCH', path, { consent: false })).status).toBe(409);
});

test('the list has each client once, by id, in pages and by filter', async () => {
  const idsOf = async (query) => {
    const ids = [];
    for (let cursor = ''; cursor !== null; ) {
      const { body } = await api('GET', `/clients?limit=4&cursor=${cursor}&${query}`);
      ids.push(...body.clients.map(({ client_id }) => client_id));
      cursor = body.next;
    }
    return ids;
  };
  const stored = await server.db.query('SELECT client_id FROM stored_clients');
  const all = new Set([...stored, ...server.input.clients].map(({ client_id }) => client_id));
  expect(await idsOf('')).toEqual([...all].sort());
  expect(await idsOf('origin=document')).toEqual([DOCUMENT]);
  expect(await idsOf('query=ACME')).toEqual(['acme/1']);
  expect(await idsOf('query=hidden')).toEqual([]);
  await setBlocked(server.db, 'raced', true);
  expect(await idsOf('blocked=true')).toEqual(['raced']);
  expect(fieldsOf(await api('GET', '/clients?cursor=AA'))).toEqual([400, 'cursor']);
});

test('the own tokens of a client that left the file do not pass to a stored client of its id', async () => {
  const { clients } = server.input;
  await server.restart({ clients: [...clients, confidential('moved', machine)] });
  const old = await token({ client_id: 'moved', client_secret: secretOf('moved') });
  await server.restart({ clients });
  vi.setSystemTime(Date.now() + 2000);
  const made = await create({ client_id: 'moved', ...machine });
  expect(await server.isActive(old.body.access_token)).toBe(false);
  expect(await server.isActive((await token(made)).body.access_token)).toBe(true);
});

test("a caller's own secret has at least 16 characters, alone or in a list", async () => {
  const [short, enough] = ['s'.repeat(15), 's'.repeat(16)];
  const { client_id } = await create({ ...machine, client_secret: enough });
  for (const [method, path] of [
    ['POST', '/clients'],
    ['PATCH', `/clients/${client_id}`],
  ]) {
    const send = async (client_secret) => fieldsOf(await api(method, path, { ...machine, client_secret }));
    expect(await send(short)).toEqual([400, 'client_secret']);
    expect(await send([enough, 'abc'])).toEqual([400, 'client_secret.1']);
  }
  expect(await statusOf({ client_id, client_secret: enough })).toBe(200);
});

describe('what GET gives', async () => {
  const jwks = { keys: [await exportJWK((await generateKeyPair('ES256')).publicKey)] };
  test.each([
    ['a machine', { ...machine, access_ttl: 90 }],
    ['a web app', { redirect_uris: [CALLBACK], scope: 'openid email' }],
    ['a public app', { redirect_uris: [CALLBACK], token_endpoint_auth_method: 'none' }],
    ['a signer', { ...machine, jwks_uri: 'https://app.example.com/jwks' }],
    ['a workload with keys', { ...machine, workload: { issuer: 'cluster', subject: 'pod', jwks } }],
  ])('of %s can be sent back whole, or as a copy', async (_name, entry) => {
    const { client_id } = await create(entry);
    const { body: shown } = await api('GET', `/clients/${client_id}`);
    expect(shown.access_ttl).toBe(entry.access_ttl ?? 600);
    expect((await api('PATCH', `/clients/${client_id}`, shown)).body).toEqual(shown);
    const { client_secret, ...copy } = await create({ ...shown, client_id: `${client_id}-2` });
    expect(copy).toEqual({ ...shown, client_id: `${client_id}-2`, created_at: copy.created_at });
  });

  test('does not block by its read-only member, or take just any number for seconds', async () => {
    const { client_id } = await create(machine);
    for (const patch of [{ blocked: true }, ...[0, -1, 1.5, 1e21].map((access_ttl) => ({ access_ttl }))]) {
      expect(fieldsOf(await api('PATCH', `/clients/${client_id}`, patch))).toEqual([400, ...Object.keys(patch)]);
    }
  });
});

test('a sent origin is ignored', async () => {
  const { client_id, origin } = await create({ ...machine, origin: 'file' });
  expect([origin, (await getStored(server.db, client_id)).origin]).toEqual(['api', 'api']);
});
