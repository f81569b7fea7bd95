import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, afterEach, beforeAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { Rejected } from '../../src/platform/store/errors.ts';
import { createDatabase, startPostgres } from '../support/database.js';
import { freePort } from '../support/ports.js';
import { describeWithTool, findTool } from '../support/tools.js';
import { ask, command, install, serve } from './services.js';

const PASSWORD = 'p@ss/w:rd %+é';
const HBA = `hostssl all only_tls 127.0.0.1/32 scram-sha-256
hostnossl all only_plain 127.0.0.1/32 scram-sha-256
hostssl all client 127.0.0.1/32 cert
host all trusted 127.0.0.1/32 trust
host all grantor,either 127.0.0.1/32 scram-sha-256
`;
const HOW = "SELECT CASE WHEN ssl THEN 'tls' ELSE 'plain' END AS value FROM pg_stat_ssl WHERE pid = pg_backend_pid()";

describeWithTool(['openssl', 'psql'], 'a connection URL', () => {
  let folder;
  let postgres;
  const file = (name) => join(folder, name);
  const openssl = (line) => execFileSync(findTool('openssl'), line.split(' '), { cwd: folder, stdio: 'pipe' });
  const certify = (name, more = '') =>
    openssl(
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} -keyout ${name}.key -out ${name}.crt${more}`,
    );

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'grantor-test-url-'));
    certify('ca');
    certify('stranger');
    certify('server', ' -CA ca.crt -CAkey ca.key -addext subjectAltName=DNS:localhost');
    certify('client', ' -CA ca.crt -CAkey ca.key');
    openssl('pkey -in client.key -aes256 -passout pass:open -out locked.key');
    writeFileSync(file('index'), '');
    writeFileSync(
      file('ca.cnf'),
      '[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\ndefault_crl_days=2\n',
    );
    const ca = 'ca -config ca.cnf -cert ca.crt -keyfile ca.key';
    openssl(`${ca} -gencrl -out empty.crl`);
    openssl(`${ca} -revoke server.crt`);
    openssl(`${ca} -gencrl -out revoked.crl`);

    postgres = await startPostgres();
    for (const role of ['either', 'only_tls', 'only_plain', 'client', 'trusted']) {
      await ask(postgres.url, `CREATE ROLE ${role} LOGIN PASSWORD '${PASSWORD}'`);
    }
    await postgres.stop();
    install(postgres, {
      ...Object.fromEntries(['server.crt', 'server.key', 'ca.crt'].map((name) => [name, readFileSync(file(name))])),
      'postgresql.auto.conf': "ssl = on\nssl_ca_file = 'ca.crt'\n",
      'pg_hba.conf': HBA,
    });
    await postgres.start();
  });
  afterAll(async () => {
    await postgres?.close();
    rmSync(folder, { recursive: true, force: true });
  });
  beforeEach(() => void vi.stubEnv('HOME', mkdtempSync(file('home-'))));
  afterEach(() => void vi.unstubAllEnvs());

  const urlOf = (query, { user = 'either', host = `localhost:${postgres.port}` } = {}) =>
    `postgres://${user}:${encodeURIComponent(PASSWORD)}@${host}/postgres?${query.replaceAll('~', folder)}`;
  const ours = (url, sql = HOW) =>
    ask(url, sql).then(
      ([{ value }]) => value,
      (error) => (error instanceof Rejected ? 'refused' : error.message),
    );
  const psql = (url, sql = HOW) =>
    promisify(execFile)(findTool('psql'), ['-XwAt', '-c', sql, url]).then(
      ({ stdout }) => stdout.trim(),
      () => 'refused',
    );
  const expectBoth = async (url, expected, sql) =>
    expect({ ours: await ours(url, sql), psql: await psql(url, sql) }).toEqual({ ours: expected, psql: expected });

  async function listen(onSocket, ...address) {
    const server = createServer(onSocket);
    await once(server.listen(...address), 'listening');
    onTestFinished(() => void server.close());
    return server.address().port;
  }

  function relay(socket) {
    const upstream = connect(postgres.port, '127.0.0.1').on('error', () => socket.destroy());
    socket
      .on('error', () => upstream.destroy())
      .pipe(upstream)
      .pipe(socket);
  }

  test.each([
    ['', 'either', 'tls'],
    ['sslmode=disable', 'either', 'plain'],
    ['sslmode=disable', 'only_tls', 'refused'],
    ['sslmode=allow', 'either', 'plain'],
    ['sslmode=allow', 'only_tls', 'tls'],
    ['sslmode=prefer', 'only_plain', 'plain'],
    ['sslmode=prefer&sslrootcert=~/stranger.crt', 'either', 'plain'],
    ['sslmode=require', 'either', 'tls'],
    ['sslmode=require', 'only_plain', 'refused'],
    ['sslmode=require&sslrootcert=~/stranger.crt', 'either', 'refused'],
    ['ssl=true', 'either', 'tls'],
    ['sslmode=verify-ca', 'either', 'refused'],
    ['sslmode=verify-ca&sslrootcert=~/ca.crt&host=127.0.0.1', 'either', 'tls'],
    ['sslmode=verify-ca&sslrootcert=~/stranger.crt', 'either', 'refused'],
    ['sslmode=verify-full&sslrootcert=~/ca.crt', 'either', 'tls'],
    ['sslmode=verify-full&sslrootcert=~/ca.crt&hostaddr=127.0.0.1', 'either', 'tls'],
    ['sslmode=verify-full&sslrootcert=~/ca.crt&host=127.0.0.1', 'either', 'refused'],
    ['sslmode=verify-full&sslrootcert=~/ca.key', 'either', 'refused'],
    ['sslmode=verify-full&sslrootcert=~/ca.crt&sslcrl=~/empty.crl', 'either', 'tls'],
    ['sslmode=verify-full&sslrootcert=~/ca.crt&sslcrl=~/revoked.crl', 'either', 'refused'],
    ['sslmode=require', 'client', 'refused'],
    ['sslmode=require&sslcert=~/client.crt&sslkey=~/client.key', 'client', 'tls'],
    ['sslmode=require&sslcert=~/client.crt&sslkey=~/locked.key&sslpassword=open', 'client', 'tls'],
    ['sslmode=require&sslcert=~/client.crt&sslkey=~/stranger.key', 'client', 'refused'],
    ['sslmode=require&sslcert=~/stranger.crt&sslkey=~/stranger.key', 'client', 'refused'],
    ['sslmode=require&channel_binding=require', 'either', 'tls'],
    ['sslmode=require&channel_binding=require', 'trusted', 'refused'],
    ['sslmode=disable&channel_binding=require', 'either', 'refused'],
    ['options=-cno_such_setting%3D1', 'either', 'refused'],
  ])('means what it means to psql: "%s" as %s is %s', (query, user, expected) =>
    expectBoth(urlOf(query, { user }), expected),
  );

  test.each([
    ['sslmode=no-verify&sslrootcert=~/stranger.crt', 'tls'],
    ['ssl=no-verify', 'tls'],
    ['ssl=0', 'plain'],
    ['ssl=1', 'refused'],
    ['uselibpqcompat=true&sslmode=require&pgbouncer=true', 'tls'],
    ['sslmode=require&sslnegotiation=direct', 'tls'],
    ['require_auth=scram-sha-256', 'tls'],
    ['require_auth=!scram-sha-256', 'refused'],
    ['sslrootcert=system', 'refused'],
  ])('with the words of the driver or of a newer libpq, "%s" is %s', async (query, expected) => {
    expect(await ours(urlOf(query))).toBe(expected);
  });

  test("sslrootcert=system trusts the system's CAs, and checks the name", async () => {
    vi.stubEnv('SSL_CERT_FILE', file('ca.crt'));
    expect(await ours(urlOf('sslrootcert=system'))).toBe('tls');
    expect(await ours(urlOf('sslrootcert=system&host=127.0.0.1'))).toBe('refused');
  });

  test('falls back to plain on a server with no TLS, unless it is required', async () => {
    await expectBoth(`${process.env.TEST_POSTGRES_URL}?sslmode=prefer`, 'plain');
    await expectBoth(`${process.env.TEST_POSTGRES_URL}?sslmode=require`, 'refused');
  });

  test('takes what it leaves out from the variables and the files in the home folder', async () => {
    const home = (name) => join(process.env.HOME, name);
    const variables = { PGHOST: 'localhost', PGPORT: postgres.port, PGUSER: 'either', PGDATABASE: 'postgres' };
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, String(value));
    await expectBoth('postgres://', 'refused');
    const passwords = `other:*:*:*:no\nlocalhost:*:*:either:${PASSWORD.replace(':', '\\:')}\n`;
    writeFileSync(home('.pgpass'), passwords, { mode: 0o600 });
    await expectBoth('postgres://', 'tls');
    vi.stubEnv('PGSSLMODE', 'verify-full');
    await expectBoth('postgres://', 'refused');
    await expectBoth('postgres://?sslmode=disable', 'plain');
    cpSync(file('ca.crt'), home('.postgresql/root.crt'));
    await expectBoth('postgres://', 'tls');
    writeFileSync(home('.pg_service.conf'), '[other]\nuser=nobody\n[mine]\n# Local.\nsslmode=disable\n');
    await expectBoth('postgres://?service=mine', 'plain');
  });

  test('passes on options and application_name', () => {
    const sql = "SELECT current_setting('application_name') || current_setting('work_mem') AS value";
    return expectBoth(urlOf('application_name=a+b%20c&options=-c%20work_mem%3D7MB'), 'a+b c7MB', sql);
  });

  test('reaches a socket, where TLS does not apply', async () => {
    await listen(relay, file('.s.PGSQL.6543'));
    await expectBoth(urlOf('sslmode=require', { host: `${encodeURIComponent(folder)}:6543` }), 'plain');
  });

  test('reaches an IPv6 address', async ({ skip }) => {
    const port = await listen(relay, 0, '::1').catch(() => skip('This machine has no IPv6.'));
    await expectBoth(urlOf('', { host: `[::1]:${port}` }), 'tls');
  });

  test('goes past a closed host, and past a silent one after connect_timeout', async () => {
    const silent = await listen((socket) => socket.resume(), 0, '127.0.0.1');
    const host = [await freePort(), silent, postgres.port].map((port) => `127.0.0.1:${port}`).join();
    await expectBoth(urlOf('connect_timeout=1', { host }), 'tls');
  });

  test.each([
    ['sslmode=verify-full&sslrootcert=~/stranger.crt', /certificate/],
    ['sslmode=require&sslrootcert=~/absent.crt', /sslrootcert.*absent\.crt/],
    ['password=hunter2', /password authentication failed/],
  ])('with %s ends every command with the cause', async (query, cause) => {
    const commands = [['serve'], ['doctor'], ['migrate'], ['backup', 'copy']];
    for (const { status, output } of await Promise.all(commands.map((args) => command(urlOf(query), args)))) {
      expect({ status, output }).toEqual({ status: 1, output: expect.stringMatching(cause) });
      expect(output).not.toMatch(/hunter2|p%40ss|\n\s+at /);
    }
  });

  test('with sslmode=require serves, and the log and doctor advise verify-full', async () => {
    const url = `${(await createDatabase(postgres.url)).url}?sslmode=require`;
    const server = await serve(url);
    expect(server.log.find(({ check }) => check === 'postgres').msg).toMatch(/sslmode=require.*checked more/);
    expect(await command(url, ['doctor'])).toEqual({
      status: 0,
      output: expect.stringMatching(/Use sslmode=verify-full/),
    });
  });
});
