import { chmod, chown, lstat, mkdir, readdir, readFile, stat, symlink, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { addStored, setBlocked } from '../../src/core/clients/store.ts';
import { DEVICE_CODE } from '../../src/platform/config/built-ins.ts';
import { hashedForm } from '../../src/platform/config/secrets.ts';
import { addClient } from '../../src/tools/add-client/add.ts';
import { folder, ISSUER, ref, withClient } from '../config/fixtures.js';
import { grantor } from '../support/cli.js';
import { NOTES } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { useServer } from '../support/server.js';

const CALLBACK = 'https://app.example.com/cb';

async function saved(content = withClient(), files = {}) {
  const cwd = await folder({ 'grantor.yaml': content, ...files });
  return { cwd, file: join(cwd, 'grantor.yaml') };
}

describe('clients add', () => {
  test('prints the secret and the endpoints, stores the hash, and makes no database', async () => {
    const { cwd, file } = await saved();
    const { status, stdout, stderr } = await grantor(['clients', 'add', 'web', '--redirect-uri', CALLBACK], { cwd });
    expect([status, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(new RegExp(`^Authorization URL +${ISSUER}/authorize$`, 'm'));
    expect(stdout).toContain('within a second or two');
    const [, secret] = /^Client secret +(\w{64})$/m.exec(stdout);
    expect(await readFile(file, 'utf8')).toBe(
      `${withClient()}  - client_id: web\n    client_secret: ${hashedForm(secret)}\n    redirect_uris: [${CALLBACK}]\n`,
    );
    expect(await readdir(cwd)).toEqual(['grantor.yaml']);
  });

  test.each([
    [{}, { grant_types: ['client_credentials'] }],
    [{ redirectUri: [CALLBACK] }, { grant_types: ['authorization_code', 'refresh_token'], application_type: 'web' }],
    [
      { redirectUri: ['com.example.app:/cb'], public: true },
      { application_type: 'native', secret_hashes: [] },
    ],
    [{ grant: ['device_code'], public: true }, { grant_types: [DEVICE_CODE] }],
  ])('%j gives %j', async (wanted, client) => {
    expect((await addClient((await saved()).file, 'new', wanted)).client).toMatchObject(client);
  });

  test.each(['null', '007', 'a: b # c', ref('HOME'), ref('file:grantor.yaml')])(
    'the id %j stays that text',
    async (id) => {
      expect((await addClient((await saved()).file, id, {})).client.client_id).toBe(id);
    },
  );

  test.each([
    ['app', {}, /already has a client app/],
    ['', {}, /^The id: is empty/],
    ['new\nissuer: x', {}, /^The id: must be at most 255 printable/],
    ['new', { public: true }, /needs --redirect-uri/],
    ['new', { public: true, grant: ['client_credentials'] }, /^--grant client_credentials: a public client cannot/],
    ['new', { grant: ['authorization_code'] }, /^--redirect-uri: authorization_code needs/],
    ['new', { grant: ['implicit'] }, /^--grant implicit: /],
    ['new', { api: [NOTES] }, /^--api https:\S+ no API has this id/],
    ['new', { redirectUri: [`${CALLBACK}#a`] }, /must have no fragment/],
    ...['localhost:3000/cb', 'htps://a.example/cb', 'javascript:a', '/cb'].map((uri) => [
      'new',
      { redirectUri: [uri] },
      /must be a URL/,
    ]),
  ])('%j with %j is refused, and changes nothing', async (id, wanted, message) => {
    const { cwd, file } = await saved();
    await expect(addClient(file, id, wanted)).rejects.toThrow(message);
    expect([await readFile(file, 'utf8'), await readdir(cwd)]).toEqual([withClient(), ['grantor.yaml']]);
  });

  test("a file's own mistake is reported by its line", async () => {
    await expect(addClient((await saved(withClient('consnet: true'))).file, 'new', {})).rejects.toThrow(/yaml:5: /);
  });

  test.each([
    ['UTF-8 with a mark', (text) => Buffer.from(`\ufeff${text}`)],
    ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['big-endian UTF-16 with no mark', (text) => Buffer.from(text, 'utf16le').swap16()],
  ])('%s and CRLF are kept', async (_name, encode) => {
    const windows = (text) => encode(text.replaceAll('\n', '\r\n'));
    const before = withClient('client_name: Büro 🏠');
    const { file } = await saved(windows(before));
    await addClient(file, 'tv', { grant: ['password'], public: true });
    expect(await readFile(file)).toEqual(windows(`${before}  - client_id: tv\n    grant_types: [password]\n`));
  });

  test('a link, a mode, an owner and references are kept', async () => {
    const cwd = await folder({ secret: 'hunter2' });
    const [link, target] = [join(cwd, 'grantor.yaml'), join(cwd, 'real', 'a.yaml')];
    const before = withClient(`client_secret: ${ref('file:secret')}`);
    await mkdir(join(cwd, 'real'));
    await writeFile(target, before);
    await symlink(target, link);
    await chmod(target, 0o660);
    if (process.getuid() === 0) await chown(target, 1234, 2345);
    const { mode, uid, gid } = await stat(target);
    await addClient(link, 'new', {});
    expect((await lstat(link)).isSymbolicLink()).toBe(true);
    expect(await stat(target)).toMatchObject({ mode, uid, gid });
    expect(await readFile(target, 'utf8')).toContain(`${before}  - client_id: new\n`);
  });

  test('runs at once lose no client, and one id goes to one of them', async () => {
    const { file } = await saved();
    const results = await Promise.allSettled(['a', 'b', 'c', 'c'].map((id) => addClient(file, id, {})));
    const secrets = results.flatMap(({ value }) => value?.secret ?? []);
    expect((await readFile(file, 'utf8')).match(/sha256:\w+/g).sort()).toEqual(secrets.map(hashedForm).sort());
    expect(secrets).toHaveLength(3);
  });

  test('a lock that a killed run left is named', async () => {
    const { file } = await saved(withClient(), { 'grantor.yaml.lock': '' });
    await utimes(`${file}.lock`, 1, 1);
    await expect(addClient(file, 'new', {})).rejects.toThrow(/grantor.yaml.lock is in the way/);
  });

  test('a database that is down is only mentioned', async () => {
    const stores = `database_url: postgres://a@127.0.0.1:${await freePort()}/a\nmaster_key: ${'k1'.repeat(20)}\n`;
    const { notices } = await addClient((await saved(stores + withClient())).file, 'new', {});
    expect(notices).toEqual([expect.stringContaining('was not compared')]);
  });
});

describe('with a database', () => {
  const server = useServer();
  const entry = { client_secret: hashedForm('hunter2'), grant_types: ['client_credentials'] };
  const store = (client_id) => addStored(server.db, { client_id, origin: 'api', entry });
  const savedInput = () => saved(JSON.stringify(server.input, null, 2));

  test('the secret that --json prints gets a token', async () => {
    const { cwd, file } = await savedInput();
    const added = JSON.parse((await grantor(['clients', 'add', 'cron', '--api', NOTES, '--json'], { cwd })).stdout);
    expect(added).toMatchObject({ client_id: 'cron', issuer: server.issuer });
    await server.restart(JSON.parse(await readFile(file, 'utf8')));
    const answer = await fetch(added.token_endpoint, {
      method: 'POST',
      headers: { authorization: `Basic ${btoa(`cron:${added.client_secret}`)}` },
      body: new URLSearchParams({ grant_type: 'client_credentials' }),
    });
    expect(await answer.json()).toMatchObject({ scope: 'notes:read' });
  });

  test("the id of a stored client or of a user is refused, and an earlier client's grants are mentioned", async () => {
    const user = await server.addUser();
    await server.password(user, { scope: 'notes:read offline_access' });
    await store('taken');
    const { file } = await saved(JSON.stringify({ ...server.input, apis: [], clients: [] }));
    await expect(addClient(file, 'taken', {})).rejects.toThrow('The database already has a client taken');
    await expect(addClient(file, user.id, {})).rejects.toThrow('is the id of a user');
    expect((await addClient(file, 'web', {})).notices).toEqual([expect.stringContaining('clients revoke')]);
  });

  test("clients list has every stored client after the file's, and the file wins a clash", async () => {
    await server.db.query('DELETE FROM stored_clients');
    const ids = Array.from({ length: 1100 }, (_, index) => `customer-${1000 + index}`);
    await server.db.query(
      "INSERT INTO stored_clients (client_id, origin, entry, created_at) SELECT unnest($1::text[]), 'api', $2, now()",
      [ids, JSON.stringify(entry)],
    );
    await store('web');
    await setBlocked(server.db, ids[0], true);
    const { cwd } = await savedInput();
    const [table, json] = await Promise.all(
      [[], ['--json']].map((more) => grantor(['clients', 'list', ...more], { cwd })),
    );
    expect(JSON.parse(json.stdout).map(({ client_id }) => client_id)).toEqual([
      ...server.config.clients.keys(),
      ...ids,
    ]);
    expect(table.stdout).toMatch(/^customer-1000 .* never .* api, blocked$/m);
    expect(table.stdout + json.stdout).not.toMatch(/sha256|Buffer/);
  });
});
