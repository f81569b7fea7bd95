import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { checkRedis } from '../../src/tools/doctor/redis.ts';
import { grantor } from '../support/cli.js';
import { freePort } from '../support/ports.js';
import { hostsOf, startCluster, startRedis, startSentinel } from '../support/redis.js';
import { useServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';

const server = useServer();

async function doctor(url) {
  const findings = await Array.fromAsync(checkRedis(url, server.issuer));
  return findings.map(({ status, message, advice }) => `${status}: ${message} ${advice ?? ''}`).join('\n');
}

async function expectFit(redis_url) {
  expect(await doctor(redis_url)).toMatch(/^ok: Redis answers(?!.*fault)/s);
  await server.restart({ redis_url });
  expect((await server.request('/readyz')).status).toBe(200);
  expect((await server.codeFlow(await server.addUser())).id_token).toBeTypeOf('string');
}

/** `doctor`, the start's log and `/readyz` all give the cause and the fix. */
async function expectUnfit(redis_url, words) {
  const report = await doctor(redis_url);
  expect(report).toMatch(/^fault: /);
  expect(report).toMatch(words);
  server.log.length = 0;
  await server.restart({ redis_url });
  expect(server.log.find(({ msg }) => msg.includes('until Redis is mended'))?.reason).toMatch(words);
  const { status, body } = await server.request('/readyz');
  const text = body.detail;
  expect([status, text]).toEqual([503, expect.stringMatching(words)]);
  expect(text).not.toContain('127.0.0.1');
  const password = /:(\w+)@/.exec(redis_url)[1];
  expect(report + text + JSON.stringify(server.log)).not.toContain(password);
}

async function forTest(starting) {
  const started = await starting;
  onTestFinished(started.close);
  return started;
}

for (const tool of ['redis-server', 'valkey-server']) {
  describeWithTool(tool, tool, () => {
    let redis;
    let sentinel;
    let cluster;
    beforeAll(async () => {
      [redis, cluster] = await Promise.all([startRedis([], { tool }), startCluster(3, { tool })]);
      sentinel = await startSentinel(redis, { tool });
    }, 60_000);
    afterAll(() => Promise.all([redis, sentinel, cluster].map((each) => each?.close())));
    const through = (sentinels, rest) => `redis+sentinel://:${redis.password}@${hostsOf(sentinels)}${rest}`;

    test('one server signs a user in', () => expectFit(redis.url));

    test('Sentinels with a password of their own lead to the primary, though one is down', async () => {
      await expectFit(
        through([{ port: await freePort() }, sentinel], `/main/2?sentinel_password=${sentinel.password}`),
      );
      expect(await redis.use((client) => client.info('keyspace'))).toContain('db2:');
    });

    test("Sentinels may have no password, or the nodes'", async () => {
      for (const password of ['', redis.password]) {
        await expectFit(through([await forTest(startSentinel(redis, { tool, password }))], '/main'));
      }
    });

    test('a frozen Sentinel is passed over', async () => {
      const frozen = await forTest(startSentinel(redis, { tool }));
      frozen.freeze();
      await expectFit(through([frozen, sentinel], `/main?sentinel_password=${sentinel.password}`));
    });

    test('a cluster is found from one node, and the documented rights are enough', async () => {
      const rights = '~grantor:* +get +set +getdel +eval +ping +select +cluster|slots +asking'.split(' ');
      for (const node of cluster.nodes) await node.use((client) => client.acl('SETUSER', 'id', 'on', '>pw', ...rights));
      await expectFit(`redis+cluster://id:pw@${hostsOf([{ port: await freePort() }, cluster.nodes[1]])}`);
    });

    test('the command `doctor` passes and ends', async () => {
      const cwd = mkdtempSync(join(tmpdir(), 'grantor-test-doctor-'));
      onTestFinished(() => rmSync(cwd, { recursive: true }));
      for (const redis_url of [cluster.url, through([sentinel], `/main?sentinel_password=${sentinel.password}`)]) {
        writeFileSync(join(cwd, 'grantor.yaml'), JSON.stringify({ ...server.input, redis_url }));
        const stdout = expect.stringContaining('Redis answers');
        expect(await grantor(['doctor'], { cwd })).toMatchObject({ status: 0, stdout, stderr: '' });
      }
    });

    test('a cluster with any one node full is unfit', async () => {
      for (const node of cluster.nodes) {
        await node.use((client) => client.config('SET', 'maxmemory', '1'));
        const report = await doctor(cluster.url);
        await node.use((client) => client.config('SET', 'maxmemory', '0'));
        expect(report).toMatch(/^fault: Redis is full/);
      }
    });

    test('each node of a cluster is unfit under a plain URL', async () => {
      for (const { url } of cluster.nodes) await expectUnfit(url, /one node of a Redis Cluster.*redis\+cluster:/);
    });

    test.each([
      ["a Sentinel's port", () => sentinel.url, /Sentinel's port.*redis\+sentinel:/],
      ["a Sentinel's port with a database", () => `${sentinel.url}/1`, /Sentinel's port/],
      ['a cluster node with a database', () => `${cluster.nodes[0].url}/1`, /redis\+cluster:/],
      ['a wrong password', () => redis.url.replace(redis.password, 'hunter2'), /refuses the user or the password/],
      ["a cluster's wrong password", () => cluster.url.replace(cluster.password, 'hunter2'), /refuses the user or/],
      ['a server named as a cluster', () => redis.url.replace('redis', 'redis+cluster'), /not a cluster.*redis:\/\//],
      ['a server named as a Sentinel', () => through([redis], '/main'), /node as a Sentinel.*26379/],
      ["no Sentinels' password", () => through([sentinel], '/main'), /Sentinels refuse.*sentinel_password/],
      ["a wrong Sentinels' password", () => through([sentinel], '/main?sentinel_password=no'), /Sentinels refuse/],
      [
        "the nodes' wrong password",
        () => `redis+sentinel://:hunter2@${hostsOf([sentinel])}/main?sentinel_password=${sentinel.password}`,
        /Redis refuses the user or the password/,
      ],
      [
        'an unknown primary',
        () => through([sentinel], `/other?sentinel_password=${sentinel.password}`),
        /no primary of that name.*sentinel monitor/,
      ],
    ])('%s is unfit', (_name, url, words) => expectUnfit(url(), words));

    test.each(['-get', '-set', '-getdel', '-eval', '-ping', 'resetkeys'])('an ACL with %s is unfit', async (rule) => {
      await redis.use((client) => client.acl('SETUSER', 'id', 'reset', 'on', '>hunter2', '~*', '+@all', rule));
      await expectUnfit(`redis://id:hunter2@${hostsOf([redis])}`, /ACL lacks a right.*\+getdel/);
    });

    test.each([
      [['--rename-command', 'GETDEL', ''], /no GETDEL.*6\.2/],
      [['--rename-command', 'EVAL', ''], /turned off.*EVAL/],
      [['--min-replicas-to-write', 1], /too few replicas/],
    ])('a server with %j is unfit', async (settings, words) => {
      await expectUnfit((await forTest(startRedis(settings, { tool }))).url, words);
    });

    test.each([
      ['full', ['config', 'SET', 'maxmemory', 1], ['config', 'SET', 'maxmemory', 0], /is full.*maxmemory/],
      ['a replica', ['replicaof', '127.0.0.1'], ['replicaof', 'NO', 'ONE'], /read-only replica.*the primary/],
    ])('a server that is %s is unfit, and is used once mended', async (name, harm, mend, words) => {
      const own = await forTest(startRedis([], { tool }));
      await own.use((client) => client.call(...harm, ...(name === 'full' ? [] : [redis.port])));
      await expectUnfit(own.url, words);
      await own.use((client) => client.call(...mend));
      await vi.waitUntil(async () => (await server.request('/readyz')).status === 200, 10_000);
      expect(await own.use((client) => client.dbsize())).toBe(0);
    });

    test('a cluster that was never set up is unfit', async () => {
      const node = await forTest(
        startRedis(['--cluster-enabled', 'yes', '--cluster-port', await freePort()], { tool }),
      );
      await expectUnfit(node.url.replace('redis', 'redis+cluster'), /Cluster is down, or not set up/);
    });

    test('a cluster of one node signs a user in', async () => {
      await expectFit((await forTest(startCluster(1, { tool }))).url);
    });
  });
}

describeWithTool(['openssl', 'redis-server'], 'behind TLS', () => {
  const folder = mkdtempSync(join(tmpdir(), 'grantor-test-tls-'));
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(folder, name));
  const trust = `sslrootcert=${encodeURIComponent(cert)}`;
  const tlsOn = (port) => [
    ...['--tls-port', port, '--tls-auth-clients', 'no', '--tls-replication', 'yes', '--tls-cluster', 'yes'],
    ...['--tls-cert-file', cert, '--tls-key-file', key, '--tls-ca-cert-file', cert],
  ];
  beforeAll(() => {
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=redis'.split(' ');
    const rest = ['-addext', 'subjectAltName=DNS:localhost', '-keyout', key, '-out', cert];
    execFileSync(findTool('openssl'), [...request, ...rest], { stdio: 'pipe' });
    return () => rmSync(folder, { recursive: true });
  });

  async function expectChecked(url) {
    await expectFit(`${url}?${trust}`);
    expect(await doctor(url)).toMatch(/^fault: .*self.signed/);
    expect(await doctor(`${url.replace('localhost', '127.0.0.1')}?${trust}`)).toMatch(/^fault: .*does not match/);
  }

  test('Sentinels and their primary have their certificates checked', async () => {
    const [port, sentinelPort] = [await freePort(), await freePort()];
    const { password } = await forTest(startRedis(tlsOn(port)));
    await forTest(startSentinel({ port, password }, { password, settings: tlsOn(sentinelPort) }));
    await expectChecked(`rediss+sentinel://:${password}@localhost:${sentinelPort}/main`);
  });

  test("a cluster's nodes have their certificates checked", async () => {
    let port;
    const settings = async () => {
      port = await freePort();
      return tlsOn(port);
    };
    const { password } = await forTest(startCluster(2, { settings }));
    await expectChecked(`rediss+cluster://:${password}@localhost:${port}`);
  });
});
