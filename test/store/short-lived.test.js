import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import { pino } from 'pino';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Refusal, Unavailable } from '../../src/platform/refusal.ts';
import { Database } from '../../src/platform/store/database.ts';
import { connectRedis } from '../../src/platform/store/redis/connection.ts';
import { ensureSchema } from '../../src/platform/store/schema.ts';
import { openShortLived } from '../../src/platform/store/short-lived.ts';
import { createDatabase } from '../support/database.js';
import { startRedis } from '../support/redis.js';
import { travel } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';

const issuer = 'https://id.example.com';
const VALUE = Buffer.from([0, 255, 13, 10, 0xc3, 0x28]);

afterEach(() => void vi.useRealTimers());

/** What both stores promise. `a` and `b` are two replicas' views of one store. */
function contract(open) {
  let a;
  let b;
  beforeAll(async () => {
    [a, b] = await Promise.all([open(), open()]);
    return () => Promise.all([a.close(), b.close()]);
  });
  const race = (run) => Promise.all(Array.from({ length: 20 }, (_, index) => run(index % 2 ? a : b)));

  test.each([VALUE, Buffer.alloc(0), Buffer.alloc(200_000, 7)])(
    'a value comes back byte for byte (%#)',
    async (value) => {
      const key = `é *${randomUUID()}`;
      expect(await b.get(key)).toBeUndefined();
      await a.set(key, value, 60);
      expect((await b.get(key)).equals(value)).toBe(true);
      expect((await b.take(key)).equals(value)).toBe(true);
      expect(await a.get(key)).toBeUndefined();
    },
  );

  test('a value lasts as long as its latest set says, by our clock', async () => {
    await a.set('value', Buffer.from('first'), 600);
    await a.set('value', VALUE, 60);
    travel(50, 'seconds');
    expect(await b.get('value')).toEqual(VALUE);
    travel(10, 'seconds');
    expect([await b.get('value'), await b.take('value')]).toEqual([undefined, undefined]);
  });

  test('a value with no life is gone at once', async () => {
    await a.set('brief', VALUE, 0);
    expect(await a.get('brief')).toBeUndefined();
  });

  test('of racing takers one gets the value', async () => {
    await a.set('prize', VALUE, 60);
    expect((await race((store) => store.take('prize'))).filter(Boolean)).toEqual([VALUE]);
  });

  test('of racing claims one wins, a loser does not prolong the mark, and after it expires one wins again', async () => {
    const winners = async () => (await race((store) => store.claim('mark', 60))).filter(Boolean).length;
    expect(await winners()).toBe(1);
    travel(50, 'seconds');
    expect(await winners()).toBe(0);
    travel(10, 'seconds');
    expect(await winners()).toBe(1);
  });

  test('a claim neither replaces a live value nor revives an expired one', async () => {
    await a.set('held', VALUE, 60);
    expect([await b.claim('held', 60), await b.get('held')]).toEqual([false, VALUE]);
    travel(60, 'seconds');
    expect([await b.claim('held', 60), await b.get('held')]).toEqual([true, Buffer.alloc(0)]);
  });

  test('it answers a ping', () => expect(a.ping()).resolves.toBeUndefined());
}

describe('in Postgres', () => {
  let db;
  beforeAll(async () => {
    const database = await createDatabase();
    db = new Database(database.url);
    await ensureSchema(db, { upgrade: true });
    return () => db.close().then(database.drop);
  });
  contract(() => openShortLived({ issuer }, db));
});

describeWithTool('redis-server', 'with Redis', () => {
  let redis;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.close());

  describe('in Redis', () => contract(() => openShortLived({ issuer, redis_url: redis.url })));

  async function connect(url = redis.url) {
    const lines = [];
    const store = await connectRedis(url, pino({}, { write: (line) => lines.push(line) }));
    onTestFinished(() => store.close());
    return { store, lines, ping: () => store.call((client) => client.ping()) };
  }
  const eventually = (check) => vi.waitFor(check, { timeout: 10_000 });

  test('two issuers share nothing, and Redis itself expires every key', async () => {
    const open = (issuer) => openShortLived({ issuer, redis_url: `${redis.url}/3` });
    const stores = await Promise.all([open(issuer), open(`${issuer}/other`)]);
    onTestFinished(() => Promise.all(stores.map((store) => store.close())));
    expect(await Promise.all(stores.map((store) => store.claim('mark', 60)))).toEqual([true, true]);
    await stores[0].set('value', VALUE, 60);
    expect(await stores[1].get('value')).toBeUndefined();
    expect(await redis.use((client) => client.info('keyspace'))).toContain('db3:keys=3,expires=3');
  });

  test('a user with the documented rights and a password with symbols is enough', async () => {
    const rights = '~grantor:* +get +set +getdel +eval +ping +select'.split(' ');
    await redis.use((client) => client.acl('SETUSER', 'grantor', 'on', '>p@ss/w%rd', ...rights));
    const url = `redis://grantor:${encodeURIComponent('p@ss/w%rd')}@127.0.0.1:${redis.port}/1`;
    const store = await openShortLived({ issuer, redis_url: url });
    onTestFinished(() => store.close());
    await store.set('value', VALUE, 60);
    expect([await store.take('value'), await store.claim('mark', 60)]).toEqual([VALUE, true]);
  });

  test.each([
    ['a wrong password', () => `redis://:hunter2@127.0.0.1:${redis.port}`, /WRONGPASS/],
    ['no password', () => `redis://127.0.0.1:${redis.port}`, /NOAUTH/],
    ['a database that does not exist', () => `${redis.url}/99`, /out of range/],
  ])('%s is reported, without the password', async (_name, url, reason) => {
    const { ping, lines } = await connect(url());
    const error = await ping().catch((error) => error);
    expect(error).toBeInstanceOf(Unavailable);
    expect(error.message).toMatch(reason);
    expect(lines).toEqual([expect.stringMatching(reason)]);
    expect(inspect([error, lines], { depth: null, showHidden: true })).not.toMatch(RegExp(`hunter2|${redis.password}`));
  });

  test('a server that quotes the password back does not get it into the log', async () => {
    const quoting = await startRedis(['--rename-command', 'AUTH', 'HIDDEN']);
    onTestFinished(quoting.close);
    const { lines } = await connect(quoting.url);
    expect(lines).toEqual([expect.stringContaining('unknown command')]);
    expect(lines.join()).not.toContain(quoting.password);
  });

  test.each([
    ['redis://127.0.0.1:1?enableOfflineQueue=true', /takes only/],
    ['redis://127.0.0.1:1?sslrootcert=ca.pem', /only with rediss/],
    ['rediss://127.0.0.1:1?sslrootcert=missing.pem', /sslrootcert.*ENOENT/],
    ['redis://:50%off@127.0.0.1:1', /%25/],
    ['redis://127.0.0.1:1/first', /must be a URL/],
  ])('%s is refused', async (url, message) => {
    const error = await connectRedis(url).catch((error) => error);
    expect(error).toBeInstanceOf(Refusal);
    expect(error.message).toMatch(message);
  });

  test('it opens while Redis is down, and a call that failed then is never sent', async () => {
    await redis.kill();
    const { store, ping } = await connect();
    await expect(store.call((client) => client.incr('late'))).rejects.toThrow(/unavailable.*ECONNREFUSED/);
    await redis.start();
    await eventually(ping);
    expect(await store.call((client) => client.get('late'))).toBeNull();
  });

  test('a frozen Redis times out, does not hold up closing, and gets no call twice', async () => {
    const [busy, idle] = await Promise.all([connect(), connect()]);
    const idOf = () => busy.store.call((client) => client.client('ID'));
    const before = await idOf();
    redis.freeze();
    onTestFinished(redis.thaw);
    await expect(busy.store.call((client) => client.incr('count'))).rejects.toThrow(/no answer in 1.5 s/);
    await idle.store.close();
    await expect(idle.ping()).rejects.toThrow(Unavailable);
    redis.thaw();
    expect(await eventually(idOf)).not.toBe(before);
    expect(Number(await busy.store.call((client) => client.get('count')))).toBeLessThan(2);
  });

  test('closing leaves no connection', async () => {
    const { store } = await connect(`${redis.url}/5`);
    const clients = () => redis.use((client) => client.client('LIST'));
    expect(await clients()).toContain('db=5');
    await store.close();
    await eventually(async () => expect(await clients()).not.toContain('db=5'));
  });
});
