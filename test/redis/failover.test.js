import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../support/ports.js';
import { hostsOf, startCluster, startRedis, startSentinel } from '../support/redis.js';
import { useServer } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';

const keys = await generateKeyPair('ES256');
const jwks = { keys: [await exportJWK(keys.publicKey)] };
const server = useServer((_origin, { clients }) => ({
  clients: [...clients, { client_id: 'signer', grant_types: ['client_credentials'], jwks }],
}));
const until = (check) => vi.waitUntil(check, { timeout: 45_000, interval: 50 });
const says = (redis, words, ...command) =>
  until(async () => words.test(await redis.use((client) => client.call(...command)).catch(String)));

async function assertionForm() {
  const jwt = new SignJWT({ iss: 'signer', sub: 'signer', aud: server.issuer, jti: randomUUID() });
  return {
    grant_type: 'client_credentials',
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    client_assertion: await jwt.setProtectedHeader({ alg: 'ES256' }).setExpirationTime('5m').sign(keys.privateKey),
  };
}

/** Each request of the load writes to Redis. What was begun and spent before `failOver` must stand after it. */
async function expectToSurvive(redis_url, { primary, replica }, failOver) {
  await server.restart({ redis_url });
  await until(async () => (await server.request('/readyz')).status === 200);
  const [user, agent, spent] = [await server.addUser(), server.agent(), await assertionForm()];
  const form = await agent.open(server.authorizeUrl());
  expect((await server.post('/token', spent)).status).toBe(200);
  const offset = (info, name) => Number(RegExp(`${name}_repl_offset:(\\d+)`).exec(info)[1]);
  const written = offset(await primary.use((client) => client.info()), 'master');
  await until(async () => offset(await replica.use((client) => client.info()), 'slave') >= written);

  const statuses = [];
  let loading = true;
  const load = Array.from({ length: 8 }, async () => {
    for (; loading; await sleep(20)) statuses.push((await server.post('/token', await assertionForm())).status);
  });
  try {
    await until(() => statuses.length > 40);
    await failOver();
    const before = statuses.length;
    await until(() => statuses.length > before + 60 && statuses.slice(-60).every((status) => status === 200));
  } finally {
    loading = false;
    await Promise.all(load);
  }
  expect(statuses.filter((status) => status !== 200 && status !== 503)).toEqual([]);
  expect((await server.post('/token', spent)).status).toBe(401);
  expect((await agent.signIn(form, user)).status).toBeLessThan(400);
  expect((await server.codeFlow(user)).id_token).toBeTypeOf('string');
}

describeWithTool('redis-server', 'under load', () => {
  const QUICK_SYNC = ['--repl-diskless-sync-delay', 0];

  test.each([
    ['killed with a Sentinel', (primary, [first]) => Promise.all([primary.kill(), first.kill()])],
    ['frozen', (primary) => primary.freeze()],
    ['replaced on purpose', (_primary, [first]) => says(first, /^OK|INPROG/, 'SENTINEL', 'FAILOVER', 'main')],
  ])('Sentinels lead on from a primary that is %s', { timeout: 120_000 }, async (_name, harm) => {
    const primary = await startRedis(QUICK_SYNC);
    const { password } = primary;
    const replica = await startRedis(['--replicaof', '127.0.0.1', primary.port, '--masterauth', password], {
      password,
    });
    await says(replica, /master_link_status:up/, 'INFO');
    const lines = ['sentinel down-after-milliseconds main 1500', 'sentinel failover-timeout main 4000'];
    const sentinels = [];
    onTestFinished(() => Promise.all([primary, replica, ...sentinels].map((each) => each.close())));
    while (sentinels.length < 3) sentinels.push(await startSentinel(primary, { quorum: 2, lines, password: 'theirs' }));
    for (const sentinel of sentinels) await says(sentinel, /slaves=1,sentinels=3/, 'INFO');

    const url = `redis+sentinel://:${password}@${hostsOf(sentinels)}/main/1?sentinel_password=theirs`;
    await expectToSurvive(url, { primary, replica }, async () => {
      await harm(primary, sentinels);
      await says(sentinels[2], RegExp(`,${replica.port}$`), 'SENTINEL', 'GET-MASTER-ADDR-BY-NAME', 'main');
    });
    expect(await replica.use((client) => client.client('LIST', 'TYPE', 'normal'))).toContain('db=1');
  });

  test.each(['kill', 'freeze'])('a cluster goes on after a %s of one primary', { timeout: 120_000 }, async (harm) => {
    const settings = () => [...QUICK_SYNC, '--cluster-node-timeout', 1500];
    const { nodes, password, url, close } = await startCluster(3, { settings });
    const [primary] = nodes;
    const joining = ['--cluster-enabled', 'yes', '--cluster-port', await freePort(), '--masterauth', password];
    const replica = await startRedis([...joining, ...settings()], { password });
    onTestFinished(() => Promise.all([close(), replica.close()]));
    const id = await primary.use((client) => client.cluster('MYID'));
    await replica.use((client) => client.cluster('MEET', '127.0.0.1', primary.port, primary.bus));
    await says(replica, /^OK/, 'CLUSTER', 'REPLICATE', id);
    await says(replica, /master_link_status:up/, 'INFO');
    for (const node of nodes) await says(node, /slave/, 'CLUSTER', 'NODES');

    await expectToSurvive(url, { primary, replica }, async () => {
      await primary[harm]();
      await says(replica, /role:master/, 'INFO');
    });
  });
});
