import { execFileSync } from 'node:child_process';
import { chownSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Database } from '../../src/platform/store/database.ts';
import { Rejected } from '../../src/platform/store/errors.ts';
import { connectRedis } from '../../src/platform/store/redis/connection.ts';
import { startPostgres } from '../support/database.js';
import { freePort } from '../support/ports.js';
import { startRedis } from '../support/redis.js';
import { TestServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';

describeWithTool(['openssl', 'redis-server'], 'stores behind TLS', () => {
  let folder;
  let postgres;
  let redis;
  let tlsPort;
  const file = (name) => join(folder, name);

  function makeCertificate(name, ...args) {
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'.split(' ');
    const files = ['-subj', `/CN=${name}`, '-keyout', `${name}.key`, '-out', `${name}.crt`];
    execFileSync(findTool('openssl'), [...request, ...files, ...args], { cwd: folder, stdio: 'pipe' });
  }

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'grantor-test-tls-'));
    makeCertificate('ca');
    makeCertificate('stranger');
    makeCertificate('server', '-CA', 'ca.crt', '-CAkey', 'ca.key', '-addext', 'subjectAltName=DNS:localhost');
    makeCertificate('client', '-CA', 'ca.crt', '-CAkey', 'ca.key');

    postgres = await startPostgres();
    await postgres.stop();
    const { uid, gid } = statSync(postgres.cluster);
    const files = {
      'server.crt': readFileSync(file('server.crt')),
      'server.key': readFileSync(file('server.key')),
      'postgresql.auto.conf': 'ssl = on\n',
    };
    for (const [name, content] of Object.entries(files)) {
      writeFileSync(join(postgres.cluster, name), content, { mode: 0o600 });
      chownSync(join(postgres.cluster, name), uid, gid);
    }
    await postgres.start();

    tlsPort = await freePort();
    redis = await startRedis([
      ...['--tls-port', tlsPort, '--tls-auth-clients', 'optional', '--tls-ca-cert-file', file('ca.crt')],
      ...['--tls-cert-file', file('server.crt'), '--tls-key-file', file('server.key')],
    ]);
  });
  afterAll(async () => {
    await Promise.all([postgres?.close(), redis?.close()]);
    rmSync(folder, { recursive: true, force: true });
  });

  const trusting = (ca) => (ca ? `sslrootcert=${encodeURIComponent(file(ca))}` : '');
  const postgresUrl = (ca, hostname = 'localhost') =>
    Object.assign(new URL(postgres.url), { hostname, search: `sslmode=verify-full&${trusting(ca)}` }).href;
  const redisUrl = (ca, host = 'localhost') => `rediss://:${redis.password}@${host}:${tlsPort}/2?${trusting(ca)}`;

  function askPostgres(url) {
    const db = new Database(url);
    return db.query('SELECT 1').finally(() => db.close());
  }

  async function askRedis(url) {
    const store = await connectRedis(url);
    return store.call((client) => client.ping()).finally(() => store.close());
  }

  test('a user signs in with both stores behind TLS and passwords', async () => {
    const server = new TestServer();
    onTestFinished(() => server.stop());
    await server.start({ database_url: postgresUrl('ca.crt'), redis_url: redisUrl('ca.crt') });
    expect((await server.codeFlow(await server.addUser())).id_token).toBeTypeOf('string');
    // A connection is listed before its handshake.
    const open = "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE state <> 'starting'";
    expect(await server.db.query(open)).toEqual([{ ssl: true }]);
    expect(await redis.use((client) => client.info('keyspace'))).toContain('db2:keys=1');
  });

  test.each([
    ['from an unknown CA', [undefined], /unable to verify|self.signed/],
    ['from another CA than the trusted one', ['stranger.crt'], /unable to verify|self.signed/],
    ['for another host', ['ca.crt', '127.0.0.1'], /does not match/],
  ])('a certificate %s is refused', async (_name, args, reason) => {
    await expect(askRedis(redisUrl(...args))).rejects.toThrow(reason);
    await expect(askPostgres(postgresUrl(...args))).rejects.toThrow(reason);
  });

  test('a refused password or certificate can be told from an outage', async () => {
    const changed = (parts) => Object.assign(new URL(postgresUrl('ca.crt')), parts).href;
    await expect(askPostgres(changed({ password: 'hunter2' }))).rejects.toThrow(Rejected);
    await expect(askPostgres(postgresUrl())).rejects.toThrow(Rejected);
    await expect(askPostgres(changed({ port: await freePort() }))).rejects.not.toThrow(Rejected);
  });

  test('Redis gets a client certificate when the URL names one', async () => {
    await redis.use((client) => client.config('SET', 'tls-auth-clients', 'yes'));
    onTestFinished(() => redis.use((client) => client.config('SET', 'tls-auth-clients', 'optional')));
    const withKey = (key) =>
      `${redisUrl('ca.crt')}&${new URLSearchParams({ sslcert: file('client.crt'), sslkey: file(key) })}`;
    expect(await askRedis(withKey('client.key'))).toBe('PONG');
    await expect(askRedis(withKey('stranger.key'))).rejects.toThrow(/unavailable.*mismatch/);
    await expect(askRedis(redisUrl('ca.crt'))).rejects.toThrow(/unavailable/);
  });
});
